"""Columns that speak of leaving rows out or of a design, and spreads that cannot be SDs."""

import re
from collections.abc import Iterator

from metapoly.analysis.beyond_one import beyond_one, is_past_chance
from metapoly.analysis.questions.survey import Levels, Survey
from metapoly.inputs.doubt import Doubt, Offer, remedy
from metapoly.inputs.tree import squash
from metapoly.inputs.values import truth
from metapoly.messages import flag, term
from metapoly.wording import count, join, quote

_OFTEN = 0.2  # of the rows; a few such are slips in those rows, which each get a warning
# By their codes: the designs that a column may name, what each is, and what to do about it.
_DESIGNS = {
    "looks_selected": (
        "cc|.*casecontrol.*",
        "a case-control study, whose ρ depends on how many cases and controls were taken",
        "Give the population's proportions" + term(", as 'population'", "") + ".",
    ),
    "looks_paired": (
        "paired.*|within(subjects?|participants?)?|repeatedmeasures|prepost",
        "a comparison within the same people, which was taken as one of separate groups",
        "Leave it out with " + flag("where") + ".",
    ),
    "person_time": (
        "ir|incidencerates?|person(time|years?)",
        "an incidence rate, whose totals are person-time and not people",
        "Give the numbers of people, or leave it out with " + flag("where") + ".",
    ),
}


def _against_inclusion(levels: Levels) -> list[str]:
    """Return the labels that say that a row does not belong in the review."""
    said = [x for x in levels.filled if re.fullmatch("exclude?d?", x.casefold())]
    if levels.hint not in ("inclusion", "exclusion"):
        return said if len(levels.filled) < 4 else []
    return said or [x for x in levels.filled if (truth(x) is False) == (levels.hint == "inclusion")]


def _inclusion(levels: Levels) -> Iterator[Doubt]:
    if marked := _against_inclusion(levels):
        rules = [f"{levels.name}={label}" for label in marked]
        if len(marked) > 2:  # reasons, each in its own words
            rules = [f"{levels.name}!={x}" for x in ("", *levels.filled) if x not in marked]
        rows = f"{count(levels.rows(marked), 'row')} marked {join(map(quote, marked), 'or', 2)}"
        offer = Offer(f"Leave out the {rows}", {"exclude": tuple(rules)})
        message = f"{quote(levels.name)} leaves no study out, though it has {rows}."
        fix = remedy("it should", offer, levels.name)
        yield Doubt(
            "column_has_no_effect", message, [levels.name], [offer], fix, keep="Pool them all"
        )


def _designs(survey: Survey, levels: Levels) -> Iterator[Doubt]:
    latent = {x.id for x in survey.studies if (own := x.table or x.groups) and not own.population}
    for code, (pattern, what, fix) in _DESIGNS.items():
        marked = [label for label in levels.filled if re.fullmatch(pattern, squash(label))]
        message = f"{quote(levels.name)} marks {{studies}} as {what}."
        fix += " If not, use " + flag("ignore", levels.name) + "."
        yield Doubt(code, message, [levels.name], [], fix, survey.ids(levels, marked) & latent)


def about_spreads(survey: Survey) -> Iterator[Doubt]:
    """Yield a doubt if groups lie impossibly far apart, as they do where SEs are read as SDs."""
    used = (role for role in ("sd", "sd_low", "sd_high") if role in survey.sheet.data.values())
    columns = {f"se{role[2:]}": survey.sheet.plan.name(role) for role in used}
    beyond, rows = beyond_one(survey.entries), len(survey.entries)
    if columns and len(beyond) >= _OFTEN * rows and is_past_chance(beyond):
        message = f"In {len(beyond):,} of {rows:,} rows the groups lie further apart than a "
        message += f"correlation allows. Are {join(map(quote, columns.values()))} standard errors?"
        offer = Offer("Read them as standard errors", {"columns": columns})
        yield Doubt("spreads", message, [*columns.values()], [offer], keep="They are SDs")


def about_marks(survey: Survey) -> Iterator[Doubt]:
    """Yield a doubt for each column that marks rows as excluded, or as of an unfit design."""
    for levels in survey.columns if "exclude" not in survey.sheet.plan.roles else ():
        yield from _inclusion(levels)
    yield from (
        x for levels in survey.columns if levels.hint == "design" for x in _designs(survey, levels)
    )
