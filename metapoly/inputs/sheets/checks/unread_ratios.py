"""Ratios that stand beside counts which were read in their place. They may be adjusted."""

from collections.abc import Iterable, Iterator

import numpy as np

from metapoly.inputs.doubt import Doubt, advice
from metapoly.inputs.sheets.apply.drafts import StudyDraft
from metapoly.inputs.sheets.apply.sheet import ReadSheet
from metapoly.inputs.sheets.body import Column
from metapoly.inputs.sheets.checks.named_offers import (
    ratio_offers,
    ratios_with_limits,
)
from metapoly.inputs.sheets.vocabulary import is_ratio, words_in
from metapoly.inputs.study import Study
from metapoly.messages import flag
from metapoly.wording import join, quote

_OF_A_RESULT = {"or", "rr", "hr", "effect", "estimate", "es"}  # words of a heading


def _of_categories(sheet: ReadSheet) -> Iterator[Doubt]:
    """Yield a doubt if counts by category were read, beside ratios that may be adjusted."""
    plan = sheet.plan
    unread = plan.layout == "categories" and not any(x.block == "ratios" for x in plan.allowed())
    counts = any(form.startswith("table") for form, _ in sheet.tally.forms)
    if unread and counts and not plan.reading.use and (offers := ratio_offers(plan)):
        name = next(iter(offers[0].changes["columns"].values()))
        message = f"{quote(name)} seems to hold ratios, but only the crude counts were read."
        fix = "To read the ratios, use " + advice(**offers[0].changes)
        fix += ". To keep the counts, use " + flag("use", "table") + "."
        yield Doubt(
            "unread_ratios", message, [name], offers, fix, keep="Use the counts", always=True
        )


def _is_crude(ratio: float, study: Study | None) -> bool:
    """Return whether a ratio is near the odds ratio or a risk ratio of a study's 2×2 table."""
    if not (study and study.table):
        return False
    counts = np.array(study.table.to_counts(), dtype=float)
    counts += 0.5 * (not counts.all())
    first, second = np.log(counts / counts.sum(axis=1, keepdims=True))
    risks = second - first
    crude = np.abs([*risks, risks[1] - risks[0]])  # either group may be the reference
    return bool(np.abs(crude - abs(np.log(ratio))).min() < 0.15)


def _is_named_as_result(heading: str) -> bool:
    return is_ratio(heading) or not _OF_A_RESULT.isdisjoint(words_in(heading))


def _often_not_crude(ratios: Column, drafts: Iterable[StudyDraft]) -> bool:
    typed = ((x.sample.records[0].at(ratios.at).number or 0, x.study) for x in drafts)
    crude = [_is_crude(number, study) for number, study in typed if number > 0]
    return crude.count(False) > len(crude) / 4


def _of_two_groups(sheet: ReadSheet) -> Iterator[Doubt]:
    """Yield a doubt if 2×2 counts were read, beside ratios that those do not give."""
    counts = any(form in ("table.counts", "table.events") for form, _ in sheet.tally.forms)
    if not counts or sheet.plan.layout != "effects" or sheet.reading.use:
        return
    drafts = [draft for draft in sheet.drafts if not draft.ruled_out]
    columns = sheet.plan.columns
    # Only these have their cells read as numbers, which is slow in a wide sheet.
    likely = (at for at, column in enumerate(columns) if _is_named_as_result(column.name))
    named = (three[0] for at in likely for three in ratios_with_limits(columns[at : at + 3]))
    if names := [column.name for column in named if _often_not_crude(column, drafts)]:
        message = f"the ratios in {join(map(quote, names))} are not those that the counts give."
        fix = (
            "They may be adjusted. Only the crude counts were read, since a ratio needs a row for "
            "each of its categories, or a column 'exposed_percent' beside it. To go on with the "
            "counts, use " + flag("use", "table") + "."
        )
        yield Doubt("unread_ratios", message, names, [], fix)


def about_ratios(sheet: ReadSheet) -> Iterator[Doubt]:
    """Yield a doubt if only the crude counts of a sheet with ratios were read."""
    yield from (*_of_categories(sheet), *_of_two_groups(sheet))
