"""The rows below a header, as cells that know their role and their place."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from metapoly.errors import InputError, refusal
from metapoly.inputs import limits
from metapoly.inputs.cells.body import body_rows
from metapoly.inputs.cells.grid import BROKEN, UNCOMPUTED, Percent, Row
from metapoly.inputs.reading import positions
from metapoly.inputs.sheets.header import has_numbers
from metapoly.inputs.sheets.numbers import number_reader
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.vocabulary import text_roles
from metapoly.inputs.tree import PlacedDict, PlacedList
from metapoly.inputs.values import is_missing, parse_number
from metapoly.wording import argument, count, join, plain, quote

Tell = Callable[[str, str], None]  # takes a note's code and message
# Where a cell that shows 20% must not be taken for 0.2.
_COUNTED = re.compile(
    r"(n|(non)?events|count|percent|event_percent|.*percentile_(from|to))[\d_]*(low|high)?"
)
_MARK = re.compile("[.,]")
_STARRED = re.compile(r"([-+−]?[\d.,]*\d)\s?[*†]+")  # as a paper marks significance


class Cell(NamedTuple):
    text: str
    spot: tuple[int, str]

    def __bool__(self) -> bool:
        return not is_missing(self.text)

    @property
    def number(self) -> float | None:
        return parse_number(self.text)


class Record(NamedTuple):
    row: int
    texts: list[str]
    plan: Plan

    def at(self, index: int) -> Cell:
        return Cell(self.texts[index], (self.row, self.plan.names[index]))

    def labelled(self, index: int) -> Cell:
        """With the label that SPSS or Stata has for its code, if any."""
        cell = self.at(index)
        return cell._replace(text=self.plan.grid.labels.get(index, {}).get(cell.text, cell.text))

    def cell(self, role: str) -> Cell:
        columns = self.plan.roles.get(role)
        if not columns:
            return Cell("", (self.row, ""))
        filled = (at for at in columns if not is_missing(self.texts[at]))
        return self.at(next(filled, columns[0]))


def listed(cells: Iterable[Cell]) -> PlacedList:
    values = PlacedList()
    for cell in cells:
        values.add(cell.text, cell.spot)
    return values


def block(row: int, **entries: Cell | PlacedList | PlacedDict | list[str] | None) -> PlacedDict:
    """A block of a study file, without the entries that the sheet leaves empty."""
    result = PlacedDict()
    for key, value in entries.items():
        if isinstance(value, Cell):
            if value:
                result.put(key, value.text, value.spot)
        elif value:
            spots = value.spots if isinstance(value, PlacedList) else [row]
            result.put(key, value, spots[0])
    return result


def refuse_broken(cells: Iterable[Cell], plan: Plan) -> None:
    for cell in cells:
        if cell.text in BROKEN:
            raise broken(cell.text, plan, cell.spot)


def broken(text: str, plan: Plan, spot: tuple[int, str]) -> InputError:
    if text == UNCOMPUTED:
        fix = "Open the workbook in a spreadsheet program and save it, or type the value."
        return refusal(f"The cell holds {text}.", fix, plan.grid.at(*spot))
    fix = f"Mend its formula; or, to take such cells as empty, use --missing {argument(text)}."
    return refusal(f"The cell holds the error {text}.", fix, plan.grid.at(*spot))


def _apply_codes(rows: list[Row], plan: Plan, tell: Tell) -> list[Row]:
    """Empty the cells that hold a code for 'missing'. A category with that code is left out."""
    found, left_out = Counter[str](), set()
    placing = {at for role in ("row", "col", "category") for at in plan.roles.get(role, ())}
    for entry in plan.options.missing:
        name, _, code = (part.strip() for part in entry.rpartition("="))
        value = parse_number(code)
        for at in positions(plan.names, name) if name else range(len(plan.names)):
            if at in plan.ignored or (at == plan.study_column and not name):
                continue
            texts = {cells[at] for _, cells in rows}
            coded = {
                x for x in texts if x == code or (value is not None and parse_number(x) == value)
            }
            for number, cells in rows if coded else ():
                if cells[at] in coded:
                    cells[at] = ""
                    found[plan.names[at]] += 1
                    left_out |= {number} if at in placing else set()
    if found:
        where = join(f"{times:,} in {quote(name)}" for name, times in found.items())
        dropped = f" That leaves out {count(len(left_out), 'row')}." * bool(left_out)
        tell("missing_codes", f"codes were taken as missing values: {where}.{dropped}")
    return [row for row in rows if row[0] not in left_out]


def read_records(plan: Plan, tell: Tell) -> list[Record]:
    grid = plan.grid
    rows = body_rows(grid, plan.position, len(plan.names))
    words = text_roles()
    numeric = {at: x.role for at, x in plan.meanings.items() if x.role not in words}
    # A line of explanations or units often stands between the names and the numbers.
    if len(rows) > 1 and not has_numbers(rows[0][1]) and has_numbers(rows[1][1]):
        explained = [rows[0][1][at] for at in numeric if not is_missing(rows[0][1][at])]
        labels = any(not rows[0][1][at] for at in plan.roles.get("category", ()))  # of a table
        if (
            len(explained) > 1
            and not labels
            and not any(char.isdigit() for char in "".join(explained)[:1])
        ):
            tell(
                "rows_skipped", f"row {rows.pop(0)[0]} has no numbers, and was taken as a heading."
            )
    if plan.options.hidden == "skip" and (hidden := [n for n, _ in rows if n in grid.hidden_rows]):
        tell("rows_skipped", f"the hidden rows were not read: {join(hidden)}.")
        rows = [row for row in rows if row[0] not in grid.hidden_rows]
    if plan.layout == "effects" and len(rows) > limits.STUDIES:
        raise limits.too_many_studies(grid.place)

    rows = _apply_codes(rows, plan, tell)
    marked = {at: {cells[at] for _, cells in rows if _MARK.search(cells[at])} for at in numeric}
    own = [text for at in numeric if not plan.meanings[at].loose for text in marked[at]]
    read = number_reader(own or set[str]().union(*marked.values()))
    for at in range(len(plan.names)):
        if at == plan.study_column or (at in plan.meanings and at not in numeric):
            continue
        counted = _COUNTED.fullmatch(numeric.get(at, ""))
        rewritten = {text: read(text) for text in {cells[at] for _, cells in rows}}
        if at in numeric:
            rewritten |= dict.fromkeys(("nan", "NaN"), "")  # as pandas writes a missing value
            rewritten |= {x: found[1] for x in rewritten if (found := _STARRED.fullmatch(x))}
        for _, cells in rows:
            shown = counted and isinstance(cells[at], Percent)
            cells[at] = f"{plain(100 * float(cells[at]))}%" if shown else rewritten[cells[at]]
            if counted and "%" in plan.names[at] and parse_number(cells[at]) is not None:
                cells[at] += "%"  # as under 'Events (%)'
    return [Record(number, cells, plan) for number, cells in rows]
