"""Cells as their author meant them, and without the rows that can be no study."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping

from metapoly.inputs import limits
from metapoly.inputs.cells.grid import Percent, Row
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.numbers import number_reader
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.roles import PLACING, TEXT_ROLES, roles_of
from metapoly.inputs.values import is_missing, parse_number
from metapoly.notes import Note
from metapoly.wording import count, join, plain, quote

# The roles in which a cell that shows 20% must not be taken for 0.2.
COUNTED = re.compile(
    r"(n|(non)?events|count|percent|event_percent|.*percentile_(from|to))[\d_]*(low|high)?"
)
_STARRED = re.compile(r"([-+−]?[\d.,]*\d)\s?[*†]+")  # as a paper marks significance
_TREND = re.compile(r"(?i)(p\W*(value )?(for )?)?(linear )?trend( test)?")
_SLOPE = re.compile(
    r"(?i)(per|for (each|every)) .*(\d|\bsd\b|unit|incre|doubl).*|(per )?doubling|dose.response"
    r"|(\d|one|sd\b).*\b(increase|increment)|continuous( \(.*\))?"
)


def has_numbers(cells: Iterable[str]) -> bool:
    """Return whether any of the cells is a number."""
    return any(parse_number(cell) is not None for cell in cells)


def _units_row(plan: Plan, rows: list[Row]) -> list[int]:
    """Find the line of explanations that often stands between the headings and the numbers."""
    if len(rows) < 2 or has_numbers(rows[0][1]) or not has_numbers(rows[1][1]):
        return []
    number, cells = rows[0]
    explained = [cells[at] for at in sorted(plan.numeric) if not is_missing(cells[at])]
    labels = not all(cells[at] for at in plan.roles.get("category", ()))  # of a printed table
    return [number] * (len(explained) > 1 and not labels and not explained[0][0].isdigit())


def _remarks(rows: list[Row]) -> list[int]:
    """Find lone cells near the end that are footnotes, rather than studies left unfinished."""

    def is_remark(number: int, cells: list[str]) -> bool:
        wordy = len(cells[0].split()) > 4 or ":" in cells[0] or cells[0][:1] in ("#", "*", "(")
        return number > rows[-1][0] - 5 and wordy and not any(cells[1:])

    found = [number for number, cells in rows[-5:] if is_remark(number, cells)]
    return found if len(found) < len(rows) else []


def _empty_rows(plan: Plan, rows: list[Row]) -> list[int]:
    """Find rows with no name and no data, such as those that only a formula reaches."""
    if plan.study is None:
        return []
    data = [at for at, role in plan.role_at.items() if role != "source"]
    nameless = (row for row in rows if not row[1][plan.study])
    found = [number for number, cells in nameless if all(is_missing(cells[at]) for at in data)]
    return found if len(found) < len(rows) else []


def _slopes(plan: Plan, body: Body) -> list[int]:
    """Find rows such as 'Per 5 units' and 'p for trend', which stand among the categories."""
    columns = (*plan.roles.get("category", ()), *plan.roles.get("category_label", ()))
    labels = {cells[at][:99] for at in columns for _, cells in body.rows}
    slopes = (
        {*filter(_SLOPE.fullmatch, labels)} if {"ratio", "log_ratio"} & plan.roles.keys() else set()
    )
    if re.search("(?i)intermittent|sequential|cyclic", " ".join(labels)):  # as of a treatment
        slopes = {label for label in slopes if label.casefold() != "continuous"}
    named = {label.casefold() for label in plan.reading.order}
    found = {x for x in (*slopes, *filter(_TREND.fullmatch, labels)) if x.casefold() not in named}
    return [number for at in columns for number, cells in body.rows if cells[at] in found]


def _empty_code(body: Body, entry: str, spared: Collection[int | None]) -> Iterator[int]:
    """Empty the cells that hold a code for 'missing', and yield the column of each."""
    name, _, code = (part.strip() for part in entry.rpartition("="))
    wanted = {code, parse_number(code)} - {None}
    for at in body.find(name) if name else sorted({*range(len(body.names))} - {*spared}):
        coded = {x for x in {cells[at] for _, cells in body.rows} if {x, parse_number(x)} & wanted}
        for cells in (cells for _, cells in body.rows if cells[at] in coded):
            cells[at] = ""
            yield at


def _missing_codes(plan: Plan, body: Body, notes: list[Note]) -> set[int]:
    """Empty the cells with a code for 'missing'. Return the rows whose category was one."""
    placing = [at for at, role in plan.role_at.items() if role in PLACING[plan.layout]]

    def placed() -> set[int]:
        return {number for number, cells in body.rows if all(cells[at] for at in placing)}

    before, spared = placed(), {*plan.ignored, plan.study}
    found = Counter(at for code in plan.reading.missing for at in _empty_code(body, code, spared))
    lost = before - placed()
    where = join(f"{times:,} in {quote(body.names[at])}" for at, times in found.items())
    message = f"codes were taken as missing values: {where}."
    message += f" That leaves out {count(len(lost), 'row')}." * bool(lost)
    notes.append(body.note("missing_codes", message if found else "no cell has a missing code."))
    return lost


def _rewrite(plan: Plan, rows: list[list[str]], at: int, changed: Mapping[str, str]) -> None:
    if not COUNTED.fullmatch(plan.role_at.get(at, "")):
        for cells in rows if changed else ():
            cells[at] = changed.get(cells[at], cells[at])
        return
    unit = "%" * ("percent" in plan.holds.get(at, ()))
    for cells in rows:
        if isinstance(cells[at], Percent):
            cells[at] = f"{plain(100 * float(cells[at]))}%"
        else:
            text = changed.get(cells[at], cells[at])
            cells[at] = text + unit if unit and parse_number(text) is not None else text


def _decimal_evidence(plan: Plan, rows: list[list[str]]) -> set[str]:
    """Return the cells that show the mark for decimals: those of the first forms, if they do."""
    first = {role for form in plan.first_forms for role in roles_of(plan.layout, form)}
    trusted = [at for at in plan.numeric if plan.role_at[at] in first - {*plan.reading.last_choice}]
    for columns in (trusted, plan.numeric):
        if found := {x for at in columns for x in {c[at] for c in rows} if re.search("[.,]", x)}:
            break
    return found


def _tidy_numbers(plan: Plan, body: Body, columns: Iterable[int]) -> None:
    rows = [cells for _, cells in body.rows]
    read = number_reader(_decimal_evidence(plan, rows))
    for at in (x for x in columns if x != plan.study and plan.role_at.get(x) not in TEXT_ROLES):
        rewritten = {text: read(text) for text in {cells[at] for cells in rows}}
        if at in plan.numeric:
            rewritten |= dict.fromkeys(("nan", "NaN"), "")  # as pandas writes a missing value
            rewritten |= {x: found[1] for x in rewritten if (found := _STARRED.fullmatch(x))}
        _rewrite(plan, rows, at, {old: new for old, new in rewritten.items() if new != old})


def tidied(plan: Plan, columns: Iterable[int]) -> tuple[Body, dict[int, str], list[Note]]:
    """Return the rows that can be studies, what each other row is, and notes on both.

    The numbers in `columns` are rewritten in one style, in the plan's own copy of the cells.
    """
    body, notes = plan.body, list[Note]()
    skipped = dict.fromkeys(body.export_totals, "It is a heading or a total of the export.")

    def skip(rows: Collection[int], reason: str, note: str = "") -> Body:
        skipped.update(dict.fromkeys(rows, reason))
        notes.extend([body.note("rows_skipped", note.format(join(rows)))] if rows and note else [])
        return body.without({*rows})

    note = "row {} has no numbers, and was taken as a heading."
    body = skip(_units_row(plan, body.rows), "It was taken as a heading.", note)
    if plan.reading.hidden == "skip":
        hidden = [number for number, _ in body.rows if number in body.grid.hidden_rows]
        body = skip(hidden, "It is hidden.", "the hidden rows were not read: {}.")
    if plan.layout == "effects" and len(body.rows) > limits.STUDIES:
        raise limits.too_many_studies(body.grid.place)
    if plan.reading.missing:
        lost = _missing_codes(plan, body, notes)
        body = skip(lost, "Its category is a code for a missing value.")
    _tidy_numbers(plan, body, columns)
    note = "row {} gives a slope or a trend, which is no category, and was skipped."
    body = skip(_slopes(plan, body), "It gives a slope or a trend, and no category.", note)
    note = "row {} was taken as a remark and skipped."
    body = skip(_remarks(body.rows), "It was taken as a remark.", note)
    return skip(_empty_rows(plan, body.rows), "It has no name and no data."), skipped, notes
