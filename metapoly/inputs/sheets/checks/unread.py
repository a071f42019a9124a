"""Numbers in a sheet that has been read which give no estimate, and ways to read them."""

from collections.abc import Iterator

import numpy as np

from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.sheets.apply.sheet import ReadSheet
from metapoly.inputs.sheets.checks.named_offers import (
    named_offers,
)
from metapoly.inputs.sheets.checks.series import arm_offers, series_columns
from metapoly.inputs.sheets.checks.unread_ratios import about_ratios
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.roles import RELIABILITIES, per_side
from metapoly.inputs.sheets.slots import heading_of
from metapoly.inputs.sheets.vocabulary import meanings
from metapoly.inputs.tree import squash
from metapoly.wording import count, join, quote

_TESTS = ("t", "f", "p", "odds_ratio", "phi", "point_biserial")  # may be only a test of the result
_MOST_OFFERS = 3
_LEAVE = "Leave those rows out"


def _beside(plan: Plan, offer: Offer) -> Offer:
    """Return an offer as an addition to the reading: a role that has a column gets a fallback."""
    changes: dict[str, dict[str, str]] = {}
    for role, name in offer.changes["columns"].items():
        if name not in (plan.body.names[at] for at in plan.roles.get(role, ())):
            changes.setdefault("fallback" if role in plan.roles else "columns", {})[role] = name
    return Offer(f"Read {offer.label[0].lower()}{offer.label[1:]}", changes)


def _in_other_columns(sheet: ReadSheet) -> Iterator[Doubt]:
    """Yield a doubt if the rows with no estimate have numbers that other columns could give."""
    rows, names = sheet.unread.rows, [sheet.body.names[at] for at in sheet.unread.columns]
    if names and sheet.plan.layout == "effects":
        theirs = Plan(sheet.body.without(dict(sheet.body.rows).keys() - rows), sheet.reading)
        using = (
            x for x in named_offers(theirs) if next(iter(x.changes["columns"].values())) in names
        )
        offers = [_beside(sheet.plan, offer) for offer in using][:_MOST_OFFERS]
        where = f"{join(map(quote, names), most=4)} for {count(len(rows), 'row')}"
        message = f"There are numbers in {where} with no estimate."
        yield Doubt("unread_numbers", message, names, offers, keep=_LEAVE)


def _lone_spreads(sheet: ReadSheet) -> Iterator[Doubt]:
    roles = per_side("mean", "sd")
    firsts = (draft.sample.records[0] for draft in sheet.drafts if draft.lacks_numbers)
    filled = [[x.cell(role).number is not None for role in roles] for x in firsts]
    for has, (given, other) in (([True, False], roles[2:]), ([False, True], roles[:1:-1])):
        if (alone := filled.count([True, True, *has])) and other in sheet.plan.roles:
            name = sheet.plan.name(given)
            offer = Offer(f"There, {quote(name)} is the pooled SD", {"fallback": {other: name}})
            message = f"There is an SD for only one of the two groups in {count(alone, 'row')}."
            yield Doubt("one_sd", message, [], [offer], keep=_LEAVE)
            return


def _only_tests(sheet: ReadSheet) -> Iterator[Doubt]:
    """Yield a doubt if only tests were read, and only by their names, beside likelier results."""
    leads = {(form.partition(".")[2], columns[0]) for form, columns in sheet.tally.forms}
    by_name = all(lead in _TESTS and squash(name) in meanings("effects") for lead, name in leads)
    if by_name and sheet.plan.layout == "effects" and not sheet.reading.use:
        names = [name for name in sheet.body.names if name in sheet.tally.used]
        read = (
            f"{join(map(quote, names), most=6)} were read" if names else "No row gives an estimate"
        )
        message = f"{read}, but other columns look more like the results."
        yield Doubt("other_numbers", message, names, named_offers(sheet.plan)[:_MOST_OFFERS])


def _quantiles(sheet: ReadSheet) -> Iterator[Doubt]:
    """Yield a doubt for a number of quantiles beside counts or means. Only ratios take one."""
    for at in sheet.plan.positions(["quantiles"]) - {*sheet.data, *sheet.plan.ignored}:
        samples = (draft.sample for draft in sheet.drafts if sheet.plan.layout == "categories")
        ids = {x.id.text for x in samples if (x.records[0].at(at).number or 0) > len(x.records)}
        name = sheet.body.names[at]
        message = (
            f"{quote(name)} is not read for {{studies}}, so the groups are taken as everybody."
        )
        fix = "Say where each lies, in columns called 'percentile_from' and 'percentile_to'."
        yield Doubt("column_has_no_effect", message, [name], [], fix, ids)


def about_reliabilities(sheet: ReadSheet) -> Iterator[Doubt]:
    """Yield a doubt if no column is read as a reliability, with those whose names suggest one."""
    columns = [x for x in sheet.plan.free if x.is_numeric and 0.6 < np.median(x.values) < 1]
    names = [x.name for x in columns if heading_of(x.name).quantity == "reliability"]
    choices = dict.fromkeys([tuple(names[:2]), *zip(names[:_MOST_OFFERS], strict=True)])
    offers = [
        Offer(
            f"Correct by {join(map(quote, x))}",
            {"columns": dict(zip(RELIABILITIES, x, strict=False))},
        )
        for x in choices
    ]
    if names and not {*RELIABILITIES} & {*sheet.data.values()}:
        message = "No column is known to hold reliabilities, so nothing is corrected."
        yield Doubt("reliability_columns", message, names[:2], offers, keep="Correct nothing")


def about_bad_rows(sheet: ReadSheet) -> Iterator[Doubt]:
    """Yield ways to go on from a sheet in which some studies have problems."""
    bad = [draft.problems for draft in sheet.drafts if draft.problems]
    problems = [problem for each in bad for problem in each]
    names = [*dict.fromkeys(filter(None, (problem.place.column for problem in problems)))]
    if "given_twice" in (problem.code for problem in problems):
        yield _repeated_categories(sheet.plan, names)
    if bad:
        message = (
            f"{count(len(bad), 'study has', 'studies have')} a problem. Correct the sheet, or "
        )
        offer = Offer("Leave out what has a problem", {"bad_rows": "skip"})
        yield Doubt("bad_rows", message + "go on without.", names, [offer])


def _repeated_categories(plan: Plan, names: list[str]) -> Doubt:
    offers = [] if plan.reading.control else [*arm_offers(plan)]
    for name in series_columns(plan, with_arms=True)[:4]:
        offers.append(Offer(f"Each {quote(name)} is an effect of its own", {"match": (name,)}))
    message = "A study has one category twice. Does it hold several comparisons?"
    return Doubt("arms", message, names, offers)


def about_unread(sheet: ReadSheet) -> Iterator[Doubt]:
    """Yield the doubts about numbers that give no estimate."""
    for check in (_only_tests, about_ratios, _quantiles, _in_other_columns, _lone_spreads):
        yield from check(sheet)
