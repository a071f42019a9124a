"""What the numbers in a column are, where its heading or its neighbours say more than its role."""

import math
import re
from collections import Counter
from collections.abc import Iterator

from metapoly.inputs.sheets.body import Column
from metapoly.inputs.sheets.checks.kinds import (
    already_converted,
    group_words,
    lone_spread,
    speaks_of_coefficients,
)
from metapoly.inputs.sheets.detect.match import Match, level_in
from metapoly.inputs.sheets.numbers import slack
from metapoly.inputs.sheets.plan import GROUP_TYPES, VALUE_TYPES, Plan
from metapoly.inputs.sheets.statistics import CENTRES, UNSTATED
from metapoly.inputs.sheets.tidy import COUNTED
from metapoly.inputs.sheets.vocabulary import value_statistics
from metapoly.inputs.tree import squash
from metapoly.inputs.values import is_missing, parse_number

# Where the kind of a correlation is kept, in sheets that have no column called 'kind'.
_KIND_COLUMNS = re.compile(
    "(effect|es|r|cor|corr|correlation|coef|coefficient)?(size)?(type|kind|measure|metric|statistic|"
    "coefficient)|(type|kind)of(effect|cor).*"
)
_COEFFICIENT = re.compile(r"spearman|kendall|fisher|(point|rank)?.?biserial|[a-z]*(choric|serial)")
_TAILS = re.compile(r"(?i)(1|2|one|two)\W*(tail(ed|s)?|sided?)")
_OF_PRECISION = {"r", "n", "z", "se", "variance", "z_se", "z_variance", "ci_low", "ci_high"}
_Row = dict[str, str]  # a row's cells, by role


def said_by_headings(match: Match) -> Iterator[tuple[int, str]]:
    """Yield the columns whose headings give a level, a percent sign or a kind of coefficient."""
    for role, columns in match.roles.items():
        for at, heading in ((at, match.body.headings[at]) for at in columns):
            yield at, level_in(heading) or ""
            yield at, "percent" * bool("%" in heading and COUNTED.fullmatch(role))
            if role in ("r", "z", "t", "p") and (word := _COEFFICIENT.search(heading.casefold())):
                yield at, word[0].strip() * bool(value_statistics(word[0]))


def tails_column(match: Match) -> Iterator[int]:
    """Yield a column of words such as 'one-tailed', whatever it is called."""
    for column in match.free if "p" in match.roles and "tails" not in match.roles else ():
        if column.counts and all(map(_TAILS.fullmatch, column.words.values())):
            yield column.at


def _type_columns(match: Match, plan: Plan, named: set[int]) -> Iterator[tuple[int, str]]:
    free = [column for column in plan.free if column.at not in named]
    for column in free if any(form.lead.name in CENTRES for form in match.forms) else ():
        if (said := group_words(plan, column)) and already_converted(plan, column, said) is False:
            yield column.at, GROUP_TYPES
    if any(form.block == "correlation" for form in match.forms):
        kinds = [plan.body.column(at) for at in match.roles.get("kind", ()) if at not in named]
        yield from ((x.at, VALUE_TYPES) for x in (*kinds, *free) if _names_kinds(match, x))


def _names_kinds(match: Match, column: Column) -> bool:
    by_name = _KIND_COLUMNS.fullmatch(squash(match.known[column.at]))
    if squash(match.known[column.at]) == "kind" and not column.counts:
        return True  # for the rows that are added after the reading is saved
    return bool(by_name) and speaks_of_coefficients(column, by_name=True)


def said_by_cells(match: Match, plan: Plan) -> Iterator[tuple[int, str]]:
    """Yield the columns whose cells say outright what each row's numbers are."""
    named = {each.column for each in plan.row_types() if each.named}
    yield from (found := [*_type_columns(match, plan, named)])
    role, heading = lone_spread(plan)
    if role and not heading and (found or named):  # as under a heading such as 'Error'
        yield plan.roles[role][0], UNSTATED


def _only(on_z: bool, on_r: bool) -> str | None:
    return None if on_z == on_r else "z" if on_z else "r"


def _by_limits(row: _Row, r: float) -> str | None:
    low, high = (parse_number(row.get(role, "")) for role in ("ci_low", "ci_high"))
    if low is None or high is None:
        return None
    margin = min(max(slack(row["r"]), 1e-4), 0.005) / (1 - r * r) + slack(row["ci_low"])
    centres = [(low + high) / 2]
    if max(abs(low), abs(high)) < 1:
        centres.append(math.tanh((math.atanh(low) + math.atanh(high)) / 2))
    on_z = abs(centres[0] - math.atanh(r)) <= margin
    return _only(on_z, any(abs(centre - r) <= margin for centre in centres))


def _by_size(text: str, power: int, r: float, n: float) -> str | None:
    def near(se: float) -> bool:
        return bool(abs((parse_number(text) or 0) - se**power) <= slack(text) + 0.01 * se**power)

    of_r = [(1 - r * r) / math.sqrt(n - lost) for lost in range(4)]
    return _only(near((n - 3) ** -0.5), any(map(near, [*of_r, math.sqrt((1 - r * r) / (n - 2))])))


def _vote(row: _Row, role: str, beside_z: str) -> str | None:
    """Return the one scale that a row's precision fits; `beside_z` if it has no n, but a z."""
    r, n, value, of_z, z = (
        parse_number(row.get(x, "")) for x in ("r", "n", role, f"z_{role}", "z")
    )
    if r is None or value is None or abs(r) >= 1:
        return None
    if role == "ci_low":
        return _by_limits(row, r)
    if (n or 0) > 3:
        return _by_size(row[role], 1 + (role == "variance"), r, n or 0)
    if of_z is not None:
        return _only(math.isclose(value, of_z), not math.isclose(value, of_z))
    is_its_z = z is not None and abs(z - math.atanh(r)) <= 0.006 / (1 - r * r)
    return beside_z if is_its_z and abs(math.atanh(r) - r) >= 0.012 else None


def _pearson_rows(plan: Plan, yi: list[int]) -> Iterator[_Row]:
    types, roles = plan.row_types(), {"z": yi} | dict(plan.roles)
    wanted = roles.keys() & _OF_PRECISION
    for _, cells in plan.body.rows:
        if all(_is_pearson(each.statistics.get(cells[each.column], ())) for each in types):
            yield {x: _first_filled(cells, roles[x]) for x in wanted}


def _is_pearson(said: tuple[str, ...]) -> bool:
    return said[:1] != ("r",) or said[1:2] in ((), ("pearson",))


def _first_filled(cells: list[str], columns: "list[int] | tuple[int, ...]") -> str:
    return next((cells[at] for at in columns if not is_missing(cells[at])), "")


def precision_scales(match: Match, plan: Plan) -> Iterator[tuple[int, str]]:
    """Yield each SE, variance or interval beside r that is, or may be, that of Fisher's z."""
    roles = [x for x in ("se", "variance", "ci_low") if plan.roles.keys() >= {x, "r"}]
    yi = match.called(["yi"])[:1] * ("z" not in plan.roles)
    rows = [*_pearson_rows(plan, yi)] if roles else []
    for role in roles:
        at = plan.roles[role][0]
        # metafor's sei and vi always belong to its yi.
        beside_z = "z" if yi and squash(plan.name(role)) in ("sei", "vi") else "unclear"
        yield at, _verdict(rows, role, beside_z, squash(match.known[at]) in ("ser", "rse"))


def _verdict(rows: list[_Row], role: str, beside_z: str, named_as_r: bool) -> str:
    votes = Counter(_vote(row, role, beside_z) for row in rows)
    tenth = sum(bool(row[role]) for row in rows) / 10
    if votes["z"] > max(10 * votes["r"], tenth):
        return "z"
    doubtful = votes["unclear"] or votes["z"] > max(votes["r"] / 4, tenth)
    return "unclear" * bool(doubtful and not named_as_r)
