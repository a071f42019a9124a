"""A table's layout: plain data on what each row and column is, which the author can correct."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from metapoly.errors import refusal, suggest
from metapoly.papers.printed_table import PrintedTable, tidy
from metapoly.wording import quote

Corrections = Mapping[str, str]  # such as {"spread": "se", "column.3.role": "total"}

DIRECTIONS = {
    "across": "Groups across the top",
    "down": "Groups down the side",
    "matrix": "Correlations of rows with columns",
}
ROLES = {
    "data": "Numbers to use",
    "level": "A level, in order with its neighbours",
    "heading": "A heading",
    "size": "Group sizes",
    "total": "A total",
    "p": "p values",
    "other": "Not used",
}
# What the author can say that a line holds: the words for it, and its statistics.
CONTENTS = {
    "mean_sd": ("Mean and SD", "mean sd"),
    "mean_se": ("Mean and SE", "mean se"),
    "mean_ci": ("Mean and its interval", "mean ci"),
    "geometric_ci": ("Geometric mean and its interval", "geometric ci"),
    "median_quartiles": ("Median and quartiles", "median quartiles"),
    "median_range": ("Median and range", "median range"),
    "count": ("Count, with any percentage", "n"),
    "percent": ("Percentage", "percent"),
    "cases": ("Cases, for ratios", "n cases"),
    "controls": ("Controls, for ratios", "n controls"),
    "person_time": ("Person-time, for ratios", "person_time"),
    "or": ("Odds ratio", "or"),
    "rr": ("Risk ratio", "rr"),
    "hr": ("Hazard ratio", "hr"),
    "per_sd": ("Ratio per SD", "per_sd"),
    "per_unit": ("Ratio per unit", "per_unit"),
    "sd": ("SD of the mean before it", "sd"),
    "se": ("SE of the mean before it", "se"),
    "ci": ("Interval of the number before it", "ci"),
    "r": ("Correlation", "r"),
}
# What can be said of a whole table: its label, and its choices. One with none takes a number.
SETTINGS: dict[str, tuple[str, Mapping[str, str]]] = {
    "groups": ("The table has", DIRECTIONS),
    "ratios": ("Series of ratios run", {"across": "Across the top", "down": "Down the side"}),
    "heading_rows": ("Rows of headings", {}),
    "label_columns": ("Columns of labels", {}),
    "spread": ("Means come with", {"sd": "SDs", "se": "SEs"}),
    "limits": (
        "The brackets hold",
        {"quartiles": "Quartiles", "range": "A range", "ci": "A confidence interval"},
    ),
    "measure": (
        "The ratios are",
        {"or": "Odds ratios", "rr": "Risk ratios", "hr": "Hazard ratios"},
    ),
    "empty": ("Empty cells among counts", {"zero": "They are all 0"}),
    "n": ("People behind each correlation", {}),
    "usable": ("Unusable results", {"yes": "Use them all the same"}),
}
# The same for a row or a column. Of those with no choices, only the size is a number.
OF_LINE: dict[str, tuple[str, Mapping[str, str]]] = {
    "role": ("It is", ROLES),
    "holds": ("It holds", {name: words for name, (words, _) in CONTENTS.items()}),
    "name": ("Its name", {}),
    "within": ("Heading that it is under", {}),
    "size": ("People in this group", {}),
}
_NUMBERS = ("size", "n", "heading_rows", "label_columns")
_KEY = re.compile(r"(row|column)\.(\d{1,5})\.(\w+)|cell\.(\d{1,5})\.(\d{1,5})", re.ASCII)


@dataclass
class TableLine:
    """A row or a column. On the groups' side, those `within` the same words are compared."""

    role: str = "data"  # one of ROLES, or 'label'
    name: str = ""
    within: str = ""
    holds: frozenset[str] = frozenset()  # the statistics that its labels name
    size: str = ""
    words: str = ""  # all that its labels and their footnotes say
    reason: str = ""  # why it is not used
    is_told: bool = False  # `holds` is the author's word

    @property
    def title(self) -> str:
        """Its name, led by the heading that it stands under."""
        return ": ".join(filter(None, (self.within, self.name)))

    def set_aside(self, reason: str) -> None:
        """Mark it as not used, for this reason."""
        self.role, self.reason = "other", reason


@dataclass
class TableLayout:
    """Which way the `groups` run, each line's meaning, and what the author has `told` of it all."""

    groups: str
    ratios: str  # which way series of ratios run, which may be the other way
    heading_rows: int
    label_columns: int
    rows: list[TableLine]
    columns: list[TableLine]
    other_ways: list[tuple[str, int]]  # directions and levels of heading that also compare
    told: Corrections = field(default_factory=dict)


def correction_in_words(key: str, value: str) -> str:
    """Return what a correction says. Its `key` is without the table's id."""
    steps = key.split(".")
    if steps[0] == "cell":
        return f"Row {steps[1]}, column {steps[2]} reads {quote(value)}"
    if steps[0].isdigit():
        return f"Result {steps[0]}, {steps[1].replace('_', ' ')}: {value}"
    label, choices = (OF_LINE if steps[1:] else SETTINGS)[steps[-1]]
    lead = f"{steps[0].capitalize()} {steps[1]}, {label.lower()}" if steps[1:] else label
    return f"{lead}: {choices.get(value, value)}"


def check_correction(table: PrintedTable, key: str, value: str) -> None:
    """Refuse a correction that names nothing in the table, or whose value cannot be meant."""
    height, width = len(table.cells), len(table.cells[0]) if table.cells else 0
    if (found := _KEY.fullmatch(key)) is None and key not in SETTINGS:
        keys = [*SETTINGS, "row.2.role", "column.3.size", "cell.2.3"]
        raise refusal(f"{quote(key)} is nothing that can be corrected.", suggest(key, keys))
    axis, at, part, row, column = found.groups() if found else (None, None, key, None, None)
    ends = [(row, height), (column, width), (at, height if axis == "row" else width)]
    if any(number and not 1 <= int(number) <= most for number, most in ends):
        message = f"{quote(key)} is outside the table, which has {height} rows and {width} columns."
        raise refusal(message, "Count both from 1, with the headings and labels.")
    if axis and part not in OF_LINE:
        raise refusal(f"A {axis} has no {quote(part)}.", suggest(str(part), OF_LINE))
    choices = (OF_LINE if axis else SETTINGS)[part][1] if part else {}
    if choices and value not in choices:
        raise refusal(f"{quote(value)} is not a choice for {quote(key)}.", suggest(value, choices))
    if part in _NUMBERS and not re.fullmatch("[0-9]{1,9}", value):
        raise refusal(f"{quote(value)} is not a whole number.", "Type digits alone, such as 120.")


def with_cells_corrected(table: PrintedTable, told: Corrections) -> PrintedTable:
    """Return the table with the text that the author typed in place of any cell's."""
    cells = [[*row] for row in table.cells]
    for key in (key for key in told if key.startswith("cell.")):
        row, column = (int(x) - 1 for x in key.split(".")[1:])
        cells[row][column] = cells[row][column]._replace(
            text=tidy(told[key]), doubt="", is_copy=False
        )
    return replace(table, cells=cells)


def correct_lines(lines: list[TableLine], axis: str, told: Corrections) -> None:
    """Put what the author said of each 'row' or 'column' in place of what was worked out."""
    for key, value in told.items():
        if key.startswith(f"{axis}."):
            _, at, part = key.split(".")
            line = lines[int(at) - 1]
            if part == "holds":
                line.holds, line.is_told = frozenset(CONTENTS[value][1].split()), True
            else:
                setattr(line, part, value)
            if part == "role":
                line.reason = "You chose not to use it." if value == "other" else ""
