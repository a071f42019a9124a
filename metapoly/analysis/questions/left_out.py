"""Rows that are left out and perhaps need not be, and rows that perhaps should be."""

import re
from collections.abc import Iterator

from metapoly.analysis.questions.survey import Levels, Survey
from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.sheets.guess.arms import arm_offers
from metapoly.inputs.sheets.guess.rivals import offers_for_rows, shared_spread
from metapoly.inputs.sheets.sheet import ReadSheet
from metapoly.inputs.tree import squash
from metapoly.inputs.values import truth
from metapoly.wording import argument, count, join, quote

# By their codes: the designs that a column may name, what each is, and what to do about it.
_DESIGNS = {
    "looks_selected": (
        "cc|.*casecontrol.*",
        "a case-control study, whose ρ depends on how many cases and controls were taken",
        "Give the population's proportions, as 'population'.",
    ),
    "looks_paired": (
        "paired.*|within(subjects?|participants?)?|repeatedmeasures|prepost",
        "a comparison within the same people, which was taken as one of separate groups",
        "Leave it out with --where.",
    ),
    "person_time": (
        "ir|incidencerates?|person(time|years?)",
        "an incidence rate, whose totals are person-time and not people",
        "Give the numbers of people, or leave it out with --where.",
    ),
}


def _against_inclusion(levels: Levels) -> list[str]:
    """The labels that say that a row does not belong in the review."""
    said = [x for x in levels.filled if re.fullmatch("exclude?d?", x.casefold())]
    if levels.hint not in ("inclusion", "exclusion"):
        return said if len(levels.filled) < 4 else []
    keeps = levels.hint == "inclusion"
    return said or [x for x in levels.filled if (truth(x) is False) == keeps]


def _inclusion(survey: Survey) -> Iterator[Doubt]:
    for levels in survey.columns if "exclude" not in survey.sheet.reading.roles else ():
        if marked := _against_inclusion(levels):
            rules = [f"{levels.name}={label}" for label in marked]
            if len(marked) > 2:  # reasons, each in its own words
                rules = [f"{levels.name}!={x}" for x in ("", *levels.filled) if x not in marked]
            rows = f"{count(levels.rows(marked), 'row')} marked {join(map(quote, marked), 'or', 2)}"
            offer = Offer(f"Leave out the {rows}", {"exclude": tuple(rules)})
            fix = f"If it should, use {offer.typed}. If not, use --ignore {argument(levels.name)}."
            message = f"{quote(levels.name)} leaves no study out, though it has {rows}."
            yield Doubt(
                "column_has_no_effect",
                "left_out",
                message,
                (levels.name,),
                (offer,),
                fix,
                keep_label="Pool them all",
            )


def _designs(survey: Survey) -> Iterator[Doubt]:
    latent = (x for x in survey.studies if (own := x.table or x.groups) and not own.population)
    unweighted = {study.id for study in latent}
    for levels in (levels for levels in survey.columns if levels.hint == "design"):
        for code, (pattern, what, fix) in _DESIGNS.items():
            marked = [label for label in levels.filled if re.fullmatch(pattern, squash(label))]
            message = f"{quote(levels.name)} marks {{studies}} as {what}."
            fix += f" If not, use --ignore {argument(levels.name)}."
            ids = survey.ids(levels, marked) & unweighted
            yield Doubt(code, "numbers", message, (levels.name,), (), fix, ids)


def _unread_numbers(sheet: ReadSheet) -> Iterator[Doubt]:
    rows, columns = sheet.unread
    if offers := offers_for_rows(sheet.body, sheet.reading, rows, columns):
        names = tuple(sheet.body.names[at] for at in columns)
        where = join(map(quote, names), most=4)
        message = f"There are numbers in {where} for {count(len(rows), 'row')} with no estimate."
        yield Doubt(
            "unread_numbers", "left_out", message, names, offers, keep_label="Leave those rows out"
        )


def _lone_spreads(sheet: ReadSheet) -> Iterator[Doubt]:
    rows = [x.sample.id.spot[0] for x in sheet.drafts if x.sample.id.text in sheet.tally.lacking]
    if rows and (found := shared_spread(sheet.body, sheet.reading, rows)):
        message = f"There is an SD for only one of the two groups in {count(found[1], 'row')}."
        yield Doubt("one_sd", "left_out", message, (), found[:1], keep_label="Leave those rows out")


def about_bad_rows(sheet: ReadSheet) -> Iterator[Doubt]:
    """Ways to go on from a sheet in which some studies have problems."""
    bad = [draft for draft in sheet.drafts if draft.problems]
    problems = [problem for draft in bad for problem in draft.problems]
    names = tuple(dict.fromkeys(x.place.column for x in problems if x.place.column))
    if any(problem.code == "given_twice" for problem in problems) and not sheet.options.control:
        arms = arm_offers(sheet.body, sheet.options, sheet.reading.naming.study)
        message = "A study has one category twice. Does it hold several comparisons?"
        yield Doubt("arms", "numbers", message, names, tuple(offer for _, offer in arms))
    if bad:
        message = (
            f"{count(len(bad), 'study has', 'studies have')} a problem. Correct the sheet, or go "
            "on without."
        )
        offer = Offer("Leave out what has a problem", {"bad_rows": "skip"})
        yield Doubt("bad_rows", "left_out", message, names, (offer,))


def about_left_out(survey: Survey) -> Iterator[Doubt]:
    """A column of inclusion or of designs, and numbers in columns that are not read."""
    yield from (*_inclusion(survey), *_designs(survey), *_unread_numbers(survey.sheet))
    yield from _lone_spreads(survey.sheet)
