"""From doubts to warnings and questions. A question is asked only where a choice matters."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import starmap
from typing import NamedTuple

from metapoly.analysis.entries import bare_entries
from metapoly.analysis.questions import columns, order, pairs, samples, signs
from metapoly.analysis.questions.survey import Survey
from metapoly.analysis.questions.trial import Result, difference, result_of, try_offer
from metapoly.analysis.subsets import Value
from metapoly.core.normal import numpy_defaults
from metapoly.inputs.doubt import TOPICS, Doubt, Offer, Topic, is_kept
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.apply.sheet import ReadSheet
from metapoly.inputs.sheets.checks import headings, kinds, missing_codes, rows, unread, wide
from metapoly.inputs.sheets.checks.slot_questions import about_layout, next_slot
from metapoly.inputs.sheets.file import UnreadSheet
from metapoly.inputs.sheets.reading import Reading, typed_flags
from metapoly.inputs.tree import fold
from metapoly.messages import flag
from metapoly.notes import Note
from metapoly.tabular import Rows, Tabular
from metapoly.wording import count, join, p_value, quote

_WAYS_ON = ("arms", "bad_rows", "other_numbers", "slot")  # from a sheet that has problems
# Offers that rest on headings which we do not know. A result this strong shows a wrong column.
_UNSURE, _TOO_STRONG = ("no_layout", "other_numbers", "which_is_high", "several_pairs"), 0.95


@dataclass(frozen=True)
class ReviewResult(Tabular):
    """One of the separate reviews that a choice would give."""

    where: Mapping[str, Value]
    rho: float
    k: int


@dataclass(frozen=True)
class Answer(Tabular):
    """One of a question's choices, as the arguments to add and the result that they give.

    `rho` is None where it gives several `reviews`, or leads to a further question.
    """

    label: str
    args: tuple[str, ...]
    rho: float | None
    k: int | None
    reviews: Rows[ReviewResult]
    keywords: Mapping[str, object]  # the same as `args`, for Python and for a study file


@dataclass(frozen=True)
class Question(Tabular, rows="choices"):
    """Something that only the sheet's author knows, and that changes the result."""

    code: str
    topic: Topic
    message: str
    columns: tuple[str, ...]
    choices: Rows[Answer]
    _warning: str | None = field(default=None, repr=False)  # the note that says the same


class Inquiry(NamedTuple):
    """The warnings about a review's sheets, and each sheet's questions: read ones, then unread."""

    notes: Sequence[Note] = ()
    questions: Sequence[Sequence[Question]] = ()

    @property
    def is_open(self) -> bool:
        """Whether any question waits for an answer."""
        return any(self.questions)


def _answer(offer: Offer, result: Result) -> Answer:
    several = any(part.where for part in result)
    reviews = Rows(ReviewResult(x.where, x.pooled.rho, x.pooled.k) for x in result if several)
    rho = result[0].pooled.rho if len(result) == 1 else None
    k = sum(part.pooled.k for part in result) or None
    return Answer(offer.label, tuple(_arguments(offer)), rho, k, reviews, offer.changes)


def _arguments(offer: Offer) -> Iterator[str]:
    for name, value in typed_flags(offer.changes):
        yield from [str(flag(name, value))] if isinstance(value, bool) else [str(flag(name)), value]


def _other_way(result: Result) -> str:
    if len(result) != 1:
        return ""
    pooled = result[0].pooled
    limits = f"[{pooled.ci_low:.3f}, {pooled.ci_high:.3f}]"
    return f" Read the other way, ρ = {pooled.rho:.3f} {limits}, {p_value(pooled.p)}."


def _distinct(tried: Sequence[tuple[Offer, Result]]) -> list[tuple[Offer, Result]]:
    """Keep only the first of several offers that come to the very same result."""
    found: dict[object, tuple[Offer, Result]] = {}
    for offer, result in tried:
        numbers = tuple(round(x, 9) for part in result for x in (part.pooled.rho, part.pooled.se))
        found.setdefault(numbers or offer.label, (offer, result))
    return list(found.values())


def _clashes(offer: Offer, flags: Reading) -> bool:
    """Return whether it would give a name a second column, which a command refuses."""
    pairs = ((offer.changes.get(key, {}), getattr(flags, key)) for key in ("columns", "fallback"))
    return any(old.get(name, new[name]) != new[name] for new, old in pairs for name in new)


def _doubts(sheet: ReadSheet, survey: Survey) -> Iterator[Doubt]:
    """Yield every doubt about a sheet: from its cells, and then from its estimates."""
    plan = sheet.plan
    yield from (*next_slot(plan, sheet.given), *headings.new_columns(plan), *rows.about_rows(sheet))
    yield from (*kinds.about_kinds(plan), *headings.about_headings(plan, {*sheet.data.values()}))
    yield from (*missing_codes.about_codes(sheet), *unread.about_bad_rows(sheet))
    if survey.asked.correct_reliability:
        yield from unread.about_reliabilities(sheet)
    if survey.studies:
        yield from (*order.about_order(sheet), *samples.about_samples(survey))
        yield from (*columns.about_spreads(survey), *(paired := [*pairs.about_pairs(survey)]))
        spoken_of = [*sheet.reading.pair, *(name for doubt in paired for name in doubt.columns)]
        yield from (*signs.about_columns(survey, spoken_of), *columns.about_marks(survey))
    yield from (*unread.about_unread(sheet), *wide.about_pair_columns(plan))


class _Inquirer:
    def __init__(self, review: ReviewInput, asked: Settings, every_moderator: bool) -> None:
        self.review, self.asked, self.every_moderator = review, asked, every_moderator
        self.given = asked.model_dump(exclude_unset=True)
        self.entries = bare_entries(review, asked)
        self.pooled = [x.study.id for x in self.entries if x.is_pooled(asked, one_stage=True)]
        self.notes: list[Note] = []

    @cached_property
    def result(self) -> Result:
        return [] if self.review.problems else result_of(self.review, self.asked)

    def _borne_out(self, doubt: Doubt, used: set[str]) -> Doubt | None:
        """Return a doubt with the studies that it is about named, or None if there are none."""
        if doubt.studies is None:
            return doubt
        if doubt.when == "used" and not (self.every_moderator or fold(doubt.columns[0]) in used):
            return None
        among = (x.id for x in self.review.studies) if doubt.when == "entered" else self.pooled
        ids = [*filter(doubt.studies.__contains__, among)]
        names = join(map(quote, ids), most=3)
        names = f"{count(len(ids), 'study', 'studies')} ({names})" if len(ids) > 3 else names
        return doubt._replace(message=doubt.message.replace("{studies}", names)) if ids else None

    def _tried(self, doubt: Doubt, flags: Reading) -> list[tuple[Offer, Result]]:
        offers = (offer for offer in doubt.offers if not _clashes(offer, flags))
        tried = filter(None, (try_offer(self.review, self.given, offer) for offer in offers))
        limit = _TOO_STRONG if doubt.code in _UNSURE else math.inf
        return _distinct([x for x in tried if all(abs(part.pooled.rho) < limit for part in x[1])])

    def _weigh(self, doubt: Doubt, flags: Reading, lead: str) -> tuple[float, Question]:
        """Return how much the doubt matters, and its question. Any warning joins the notes."""
        tried, warning = self._tried(doubt, flags), None
        if doubt.fix:
            other = _other_way(tried[0][1]) if tried else ""
            warning = f"{lead}{doubt.message} " + doubt.fix + other
            self.notes.append(Note(doubt.code, warning))
        size = max((max(difference(self.result, x), doubt.always) for _, x in tried), default=0)
        if tried and self.result and doubt.code != "slot":
            tried.append((Offer(doubt.keep, {"keep": (doubt.key,)}), self.result))
        message = doubt.message[0].upper() + doubt.message[1:]
        choices, names = Rows(starmap(_answer, tried)), tuple(doubt.columns)
        return size, Question(doubt.code, TOPICS[doubt.code], message, names, choices, warning)

    def ask(
        self,
        doubts: Iterable[Doubt],
        given: Reading,
        flags: Reading,
        used: set[str],
        lead: str = "",
    ) -> list[Question]:
        """Return the questions of the doubts that matter, the largest first."""
        open_ones = (self._borne_out(doubt, used) for doubt in doubts if not is_kept(doubt, given))
        weighed = [self._weigh(doubt, flags, lead) for doubt in open_ones if doubt]
        return [question for size, question in sorted(weighed, key=lambda x: -x[0]) if size >= 1]

    def about_sheet(self, sheet: ReadSheet) -> list[Question]:
        doubts = _doubts(sheet, survey := Survey(sheet, self.review, self.asked, self.entries))
        if self.review.problems:  # there is no result yet, by which to judge the other doubts
            doubts = (x if x.code in _WAYS_ON else x._replace(offers=()) for x in doubts)
        return self.ask(doubts, sheet.given, sheet.flags, survey.used, f"{sheet.body.where}: ")

    def about_unread(self, sheet: UnreadSheet) -> list[Question]:
        unsettled = sheet.problems[0].code in (*_UNSURE, "looks_paired")
        # An author who has begun to fill the slots is not led back to the headings.
        filling = unsettled and sheet.given.layout and any(next_slot(sheet.plan, sheet.given))
        asked = (
            [] if filling else self.ask(filter(None, [sheet.doubt]), Reading(), sheet.flags, set())
        )
        doubts = about_layout(sheet.plan, sheet.given, sheet.other_tabs) if unsettled else ()
        return asked or self.ask(doubts, Reading(), sheet.flags, set())


@numpy_defaults()
def inquire(review: ReviewInput, asked: Settings, every_moderator: bool = False) -> Inquiry:
    """Return the warnings and questions of a review that has been prepared.

    With `every_moderator`, a doubt about a moderator counts even if no analysis uses it.
    """
    if not (review.sheets or review.unread or review.doubts):
        return Inquiry()
    inquirer = _Inquirer(review, asked, every_moderator)
    questions = [
        *map(inquirer.about_sheet, review.sheets),
        *map(inquirer.about_unread, review.unread),
    ]
    inquirer.ask(review.doubts, Reading(), Reading(), set())
    return Inquiry(inquirer.notes, questions)


def warning_of(question: Question) -> str | None:
    """Return the message of the note that says what the question does."""
    return question._warning
