"""The layout with a row per effect, in which kinds of summary may be mixed."""

import re
from typing import get_args

from metapoly.errors import refusal
from metapoly.inputs.correlation import fix_for_other_kind
from metapoly.inputs.sheets.columns import CELLS, METAFOR, Header, squash
from metapoly.inputs.sheets.records import Cell, Record, block, listed
from metapoly.inputs.tree import PlacedDict, PlacedList
from metapoly.inputs.values import parse_number
from metapoly.options import Kind
from metapoly.wording import join

_STATISTICS = {"t": "t", "cohens_d": "d", "point_biserial": "point_biserial"}
# Where the kind of a correlation is kept, in sheets that have no column called 'kind'.
_KIND_COLUMNS = re.compile(
    "(effect|es|r|cor|corr|correlation|coefficient)?(size)?(type|kind|measure|metric|statistic|"
    "coefficient)|(type|kind)of(effect|cor).*"
)


def _pair(record: Record, quantity: str) -> list[Cell]:
    return [record.cell(f"{quantity}_low"), record.cell(f"{quantity}_high")]


def _counts_follow_metafor(header: Header) -> bool:
    return header.spelled.get("count11") in ("ai", "a")


def _table(record: Record) -> PlacedDict | None:
    cells, events = [record.cell(role) for role in CELLS], _pair(record, "events")
    header, metafor = record.header, _counts_follow_metafor(record.header)
    labels = list(header.family or ())
    if metafor and header.family == METAFOR and not (cells[1] or cells[3]) and not any(events):
        events = [cells[2], cells[0]]
    elif any(cells):
        # metafor lists the high group and the event first; a study file runs from low to high.
        ordered, counts = cells[::-1] if metafor else cells, PlacedList()
        for row in (ordered[:2], ordered[2:]):
            counts.add(listed(row), row[0].spot)
        rows, columns = (list(METAFOR), ["no event", "event"]) if metafor else (None, None)
        # In a sheet with correlations, n is theirs, and may count other units than the table.
        total = None if n_disagrees(record) else record.cell("n")
        return block(record.row, rows=rows, columns=columns, counts=counts, n=total)
    if not any(events):
        return None
    return block(record.row, rows=labels, events=listed(events), totals=listed(_pair(record, "n")))


def _groups(record: Record) -> PlacedDict | None:
    labels, sizes = list(record.header.family or ()), listed(_pair(record, "n"))
    if any(means := _pair(record, "mean")):
        spread = next((key for key in ("sd", "se") if any(_pair(record, key))), "sd")
        spreads = {spread: listed(_pair(record, spread))}
        return block(record.row, labels=labels, n=sizes, mean=listed(means), **spreads)
    for role, key in _STATISTICS.items():
        if record.cell(role) and (any(_pair(record, "n")) or not record.cell("r")):
            return block(record.row, labels=labels, n=sizes, **{key: record.cell(role)})
    return None


def _kind(record: Record) -> Cell | None:
    """What the sheet says this correlation is, if that is a kind we know, good or bad."""
    names = record.header.names
    others = [record.at(i) for i, name in enumerate(names) if _KIND_COLUMNS.fullmatch(squash(name))]
    for cell in (record.cell("kind"), *others):
        if fix_for_other_kind(cell.text):
            return cell
        if known := [kind for kind in get_args(Kind) if kind in cell.text.casefold()]:
            return cell._replace(text=known[0])
    return None


def _correlation(record: Record) -> PlacedDict | None:
    r, kind = record.cell("r"), _kind(record)
    if not r and (phi := record.cell("phi")):
        r, kind = phi, phi._replace(text="phi")
    if not r:
        return None
    interval, se = [record.cell("ci_low"), record.cell("ci_high")], record.cell("se")
    ci = listed(interval) if any(interval) and not se else None
    level = record.cell("ci_level") if ci else None
    return block(record.row, r=r, n=record.cell("n"), se=se, ci=ci, ci_level=level, kind=kind)


def from_effect(record: Record) -> PlacedDict:
    """The row's summary. Counts and means are preferred to a correlation worked out from them."""
    table, groups = _table(record), _groups(record)
    if table and groups:
        raise refusal(
            "The row has both counts and a comparison of means.",
            "Keep one, or give each a row of its own.",
            record.header.grid.at(record.row),
        )
    correlation = None if table or groups else _correlation(record)
    if not (table or groups or correlation or record.cell("exclude")):
        raise refusal(
            "The row has no counts, means or correlation.",
            "Fill them in, or remove the row, or give the reason in a column called 'exclude'.",
            record.header.grid.at(*record.cell("study").spot),
        )
    return block(record.row, table=table, groups=groups, correlation=correlation)


def n_disagrees(record: Record) -> bool:
    """Whether an n that is not used differs from the sum of the counts or group sizes that are."""
    parts = [record.cell(role) for role in CELLS]
    checked = all(parts) and "r" not in record.header.roles
    parts = parts if all(parts) else _pair(record, "n")
    total, *sizes = (parse_number(cell.text) for cell in (record.cell("n"), *parts))
    if checked or total is None or None in sizes:
        return False
    return abs(total - sum(size or 0 for size in sizes)) > 0.5


def direction(header: Header) -> str | None:
    """Which way the sign runs, in the sheet's own column names."""
    name = {role: f"'{header.names[index]}'" for role, index in header.roles.items()}
    rules = []
    if "mean_high" in name and "mean_low" in name:
        rules.append(f"{name['mean_high']} is above {name['mean_low']}")
    if name.keys() >= set(CELLS):
        rules.append(f"people gather in {name['count11']} and {name['count22']}")
    events = "events_high" in name or ("count11" in name and "count12" not in name)
    if "n_high" in name and events:
        rules.append(f"events are more common in the group of {name['n_high']}")
    if "n_high" in name:
        rules += [f"{name[role]} is positive" for role in _STATISTICS if role in name]
    if not rules:
        return None
    high = f"The high group is {header.family[1]}" if header.family else ""
    high += (", as in metafor. " if header.family == METAFOR else ". ") if high else ""
    return f"{high}A correlation is positive when {join(rules, 'or')}."
