"""The boxes for typing one study, which follow from the declaration of its form.

What is typed is a flat mapping. A box's name is the path of its value in the study, such as
`groups.ci.0.1`. Names that start with _ say how the boxes are laid out.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, get_args

from metapoly.inputs import limits
from metapoly.inputs.forms import Declared, Key
from metapoly.inputs.model import Model
from metapoly.inputs.ratios import SINGLE
from metapoly.inputs.role_names import plain_name
from metapoly.inputs.shown import literals
from metapoly.inputs.study import FORM_BY_NAME, Study

VARIABLE_BOXES = {"variables.0": "One variable", "variables.1": "The other variable"}
ABOUT = {
    "citation": "Citation",
    "source": "Where in the paper",
    "cluster": "Shares a paper or sample with",
    "reliability.0": "Reliability of one measure",
    "reliability.1": "Reliability of the other",
    "exclude": "Reason for leaving it out",
}


class Box(NamedTuple):
    """One box. It is a list to pick from if it has `choices`."""

    name: str
    label: str
    needed: bool = False
    choices: tuple[str, ...] = ()
    help: str = ""


class GridColumn(NamedTuple):
    """A column of the grid. Its `pattern` has {} for the row. Its heading may be a box."""

    pattern: str
    heading: str
    quantity: str
    needed: bool
    label_box: Box | None = None
    optional: bool = False


def _model_in(annotation: Any) -> type[Model] | None:
    inner = (x for x in get_args(annotation) if isinstance(x, type) and issubclass(x, Model))
    return next(inner, None)


@dataclass
class Layout:
    """The boxes of `form`: a grid with a row for each category, and `singles`."""

    form: Declared
    typing: Mapping[str, str]
    columns: list[GridColumn] = field(default_factory=list)
    singles: list[Box] = field(default_factory=list)
    extras: list[Box] = field(default_factory=list)  # ticks that add boxes

    def __post_init__(self) -> None:
        model = _model_in(Study.model_fields[self.form.block].annotation)
        assert model
        self.fields = model.model_fields
        self.labels = next((key for key in ("rows", "labels") if key in self.fields), None)
        self.labels = None if self.form.lead.name in SINGLE else self.labels
        needed = [*map(self.chosen, range(len(self.form.needs)))]
        sizes = [
            key
            for key in needed
            if key.name in ("n", "controls", "person_time") and key.columns.per == "category"
        ]
        usual = [key for key in self.form.may if key.name in self.form.form.usual.split()]
        usual = usual if self.labels else []
        for key in usual:
            path, part = f"{self.form.block}.{key.name}.{{}}", key.columns.quantities[0]
            self.columns.append(GridColumn(path, plain_name(part), part, True, optional=True))
        for key in dict.fromkeys([*sizes, self.form.lead, *needed]):
            self._add(key, needed=True)
        for key in self.form.may:
            if (
                key not in usual
                and key not in needed
                and not (
                    key.name == "ci_level" and not {"ci", "interval"} & {x.name for x in needed}
                )
            ):
                self._add(key, needed=False)

    def chosen(self, need: int) -> Key:
        """Which of the keys that would meet a need is being typed."""
        choices = self.form.needs[need]
        usual = next((key for key in choices if key in self.form.may), choices[0])
        return next((x for x in choices if x.name == self.typing.get(f"_using.{need}")), usual)

    def _count(self, pattern: str) -> int:
        """How far along an axis anything is typed."""
        found = (re.match(pattern, name) for name, value in self.typing.items() if value)
        return min(max((int(x[1]) + 1 for x in found if x), default=0), limits.CATEGORIES)

    @property
    def has_cells(self) -> bool:
        """Whether the grid is a table with any number of columns."""
        return self.form.lead.columns.per == "cell"

    @property
    def is_open_ended(self) -> bool:
        """Whether the grid has any number of rows."""
        return self.form.lead.columns.per != "study"

    @property
    def typed_width(self) -> int:
        """How many of a table's columns are in use."""
        cells = rf"{self.form.block}\.(?:{self.form.lead.name}\.\d+|columns)\.(\d+)"
        return max(self._count(cells), 2) if self.has_cells else 2

    @property
    def width(self) -> int:
        """How many of a table's columns are shown."""
        return max(self.typed_width, int(self.typing.get("_width") or 0)) if self.has_cells else 2

    @property
    def typed_height(self) -> int:
        """How many rows are in use."""
        starts = [
            re.escape(x.split("{}")[0])
            for x in (self.label_pattern, *(x.pattern for x in self.columns))
        ]
        return max(self._count(rf"(?:{'|'.join(starts)})(\d+)"), 2) if self.is_open_ended else 2

    @property
    def height(self) -> int:
        """How many rows are shown. One is spare, so that the grid grows as it is typed."""
        return min(self.typed_height + self.is_open_ended, limits.CATEGORIES) if self.labels else 0

    @property
    def label_pattern(self) -> str:
        """The name of a row's label."""
        return f"{self.form.block}.{self.labels}.{{}}"

    def _add(self, key: Key, needed: bool) -> None:
        path, per, parts = f"{self.form.block}.{key.name}", key.columns.per, key.columns.quantities
        ends = [f".{at}" for at in range(len(parts))] if parts[1:] else [""]
        base = self.typing.get(f"{self.form.block}.base") if self.has_cells and needed else None
        if per == "cell":
            for at in range(self.width):
                name = f"Column {at + 1}"
                box = Box(f"{self.form.block}.columns.{at}", f"Label of column {at + 1}")
                self.columns.append(
                    GridColumn(f"{path}.{{}}.{at}", name, "", at < self.typed_width, box)
                )
            return
        axes = {"": "row" if per == "category" else base if key.name == "n" else None}
        if _model_in(self.fields[key.name].annotation):
            axes = {".rows": "row", ".columns": "column"}
        for step, axis in axes.items():
            if axis in ("row", "column") and not needed:
                label = plain_name(key.name) + (f", by {axis}" if step else "")
                self.extras.append(
                    tick := Box(f"_with.{key.name}{step}", label, help=key.description)
                )
                if not self.typing.get(tick.name):
                    continue
            for end, part in zip(ends, parts, strict=True):
                name = plain_name(part)
                if axis == "row":
                    self.columns.append(GridColumn(f"{path}{step}.{{}}{end}", name, part, True))
                elif axis == "column":
                    self.singles += [
                        Box(f"{path}{step}.{at}{end}", f"{name}, column {at + 1}", True)
                        for at in range(self.typed_width)
                    ]
                else:
                    kind = self.fields[key.name].annotation
                    choices = ("yes",) if kind is bool else (*literals(kind),)
                    choices = tuple(x for x in choices if x != self.fields[key.name].default)
                    name = "Total n" if part == "n" and self.labels else name
                    self.singles.append(Box(path + end, name, needed, choices, key.description))

    def default(self, box: Box) -> str:
        """What an optional box stands for while it is empty."""
        return str(self.fields[box.name.split(".")[1]].default or "")

    def label_of(self, name: str) -> str:
        """That of a box, to lead a message."""
        return next((f"{box.label}:" for box in self.boxes() if box.name == name), "")

    def boxes(self) -> Iterator[Box]:
        """Those of the summary that are in use, in the order in which they are typed."""
        for row in range(self.typed_height if self.labels else 0):
            yield Box(self.label_pattern.format(row), f"Label of row {row + 1}")
            for column in (column for column in self.columns if column.needed):
                yield Box(
                    column.pattern.format(row),
                    f"{column.heading}, row {row + 1}",
                    not column.optional,
                )
        yield from (x.label_box for x in self.columns if x.label_box and x.needed)
        yield from self.singles


def layout_of(typing: Mapping[str, str]) -> Layout | None:
    """That of the form which has been picked, if one has."""
    form = FORM_BY_NAME.get(typing.get("_form", ""))
    return Layout(form, typing) if form else None
