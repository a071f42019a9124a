"""From doubts to warnings and questions. A question is asked only where a choice matters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from metapoly.analysis.entries import bare_entries
from metapoly.analysis.questions.left_out import about_bad_rows, about_left_out
from metapoly.analysis.questions.numbers import about_numbers, about_spreads
from metapoly.analysis.questions.order import about_order
from metapoly.analysis.questions.pairs import about_pairs
from metapoly.analysis.questions.samples import about_samples
from metapoly.analysis.questions.sides import about_columns
from metapoly.analysis.questions.survey import Survey
from metapoly.analysis.questions.trial import Result, difference, result_of, try_offer
from metapoly.analysis.subsets import Value
from metapoly.core.normal import numpy_defaults
from metapoly.inputs.doubt import Doubt, Offer, Topic
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheet_options import SheetOptions, arguments
from metapoly.inputs.sheets.sheet import ReadSheet
from metapoly.inputs.tree import fold
from metapoly.notes import Note
from metapoly.wording import count, join, p_value, quote

_WAYS_ON = ("arms", "bad_rows", "other_numbers")  # from a sheet that has problems


@dataclass(frozen=True)
class ReviewResult:
    """One of the separate reviews that a choice would give."""

    where: Mapping[str, Value]
    rho: float
    k: int


@dataclass(frozen=True)
class Answer:
    """One of a question's choices, as the arguments to add and the result that they give.

    `rho` is None where it gives several `reviews`, or leads to a further question.
    """

    label: str
    args: tuple[str, ...]
    rho: float | None
    k: int | None
    reviews: tuple[ReviewResult, ...]
    keywords: Mapping[str, object]  # the same as `args`, for Python and for a study file


@dataclass(frozen=True)
class Question:
    """Something that only the sheet's author knows, and that changes the result."""

    code: str
    topic: Topic
    message: str
    columns: tuple[str, ...]
    choices: tuple[Answer, ...]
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
    reviews = tuple(ReviewResult(x.where, x.pooled.rho, x.pooled.k) for x in result if several)
    rho = result[0].pooled.rho if len(result) == 1 else None
    k = sum(part.pooled.k for part in result) or None
    return Answer(offer.label, tuple(arguments(offer.changes)), rho, k, reviews, offer.changes)


def _other_way(result: Result) -> str:
    if len(result) != 1:
        return ""
    pooled = result[0].pooled
    limits = f"[{pooled.ci_low:.3f}, {pooled.ci_high:.3f}]"
    return f" Read the other way, ρ = {pooled.rho:.3f} {limits}, {p_value(pooled.p)}."


def _distinct(tried: Sequence[tuple[Offer, Result]]) -> list[tuple[Offer, Result]]:
    """Of several offers that come to the very same result, the first."""
    found: dict[object, tuple[Offer, Result]] = {}
    for offer, result in tried:
        numbers = tuple(round(x, 9) for part in result for x in (part.pooled.rho, part.pooled.se))
        found.setdefault(numbers or offer.label, (offer, result))
    return list(found.values())


def _clashes(offer: Offer, options: SheetOptions) -> bool:
    """Whether it would give a name a second column, which a command refuses."""
    pairs = ((offer.changes.get(key, {}), getattr(options, key)) for key in ("columns", "fallback"))
    return any(old.get(name, new[name]) != new[name] for new, old in pairs for name in new)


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

    def _doubts(self, sheet: ReadSheet, survey: Survey) -> Iterator[Doubt]:
        yield from (*sheet.doubts, *about_numbers(sheet, self.asked), *about_bad_rows(sheet))
        if survey.studies:
            yield from (*about_order(sheet), *about_samples(survey), *about_spreads(survey))
            yield from (pairs := [*about_pairs(survey)])
            yield from about_columns(
                survey, [*sheet.options.pair, *(pairs[0].columns if pairs else ())]
            )
        yield from about_left_out(survey)

    def _borne_out(self, doubt: Doubt, used: set[str]) -> Doubt | None:
        """With the studies that it is about named, or None if there are none."""
        if doubt.studies is None:
            return doubt
        if doubt.when == "used" and not (self.every_moderator or fold(doubt.columns[0]) in used):
            return None
        among = (x.id for x in self.review.studies) if doubt.when == "entered" else self.pooled
        if not (ids := [name for name in among if name in doubt.studies]):
            return None
        names = join(map(quote, ids), most=3)
        names = f"{count(len(ids), 'study', 'studies')} ({names})" if len(ids) > 3 else names
        return replace(doubt, message=doubt.message.replace("{studies}", names))

    def _weigh(self, doubt: Doubt, options: SheetOptions, lead: str) -> tuple[float, Question]:
        """How much the doubt matters, and its question. Any warning joins the notes."""
        offers = (offer for offer in doubt.offers if not _clashes(offer, options))
        tried = [x for offer in offers if (x := try_offer(self.review, self.given, offer))]
        tried = _distinct(tried)
        warning = None
        if doubt.fix:
            warning = f"{lead}{doubt.message} {doubt.fix}{_other_way(tried[0][1]) if tried else ''}"
            self.notes.append(Note(doubt.code, warning))
        size = max((difference(self.result, result) for _, result in tried), default=0)
        size = max(size, 1) if tried and doubt.always else size
        if tried and self.result:
            tried.append((Offer(doubt.keep_label, {"keep": (doubt.key,)}), self.result))
        message = doubt.message[0].upper() + doubt.message[1:]
        choices = tuple(_answer(*each) for each in tried)
        return size, Question(doubt.code, doubt.topic, message, doubt.columns, choices, warning)

    def ask(
        self, doubts: Sequence[Doubt], options: SheetOptions, used: set[str], lead: str = ""
    ) -> list[Question]:
        """Those of the doubts that matter, the largest first."""
        open_ones = (self._borne_out(x, used) for x in doubts if x.key not in options.keep)
        weighed = [self._weigh(doubt, options, lead) for doubt in open_ones if doubt]
        ranked = sorted(weighed, key=lambda pair: -pair[0])
        return [question for size, question in ranked if size >= 1]

    def about_sheet(self, sheet: ReadSheet) -> list[Question]:
        survey = Survey(sheet, self.review, self.asked, self.entries)
        doubts = [*self._doubts(sheet, survey)]
        if self.review.problems:  # there is no result yet, by which to judge the other doubts
            doubts = [x if x.code in _WAYS_ON else replace(x, offers=()) for x in doubts]
        return self.ask(doubts, sheet.options, survey.used, f"{sheet.body.where}: ")


@numpy_defaults()
def inquire(review: ReviewInput, asked: Settings, every_moderator: bool = False) -> Inquiry:
    """The warnings and questions of a review that has been prepared.

    With `every_moderator`, a doubt about a moderator counts even if no analysis uses it.
    """
    if not (review.sheets or review.unread or review.doubts):
        return Inquiry()
    inquirer = _Inquirer(review, asked, every_moderator)
    questions = [inquirer.about_sheet(sheet) for sheet in review.sheets]
    questions += [
        inquirer.ask([x.doubt] if x.doubt else [], x.options, set()) for x in review.unread
    ]
    inquirer.ask(review.doubts, SheetOptions(), set())
    return Inquiry(inquirer.notes, questions)


def warning_of(question: Question) -> str | None:
    """The message of the note that says what the question does."""
    return question._warning
