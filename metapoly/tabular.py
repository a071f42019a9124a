"""What lets every result be read in Python: a short `repr`, a data frame and a notebook's table."""

import dataclasses
import html
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from metapoly.wording import count, printable

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_REPR, _LONGEST_VALUE = 200, 60  # characters
_MOST_ROWS = 60  # in a notebook


def public_fields(result: Any) -> Iterator[tuple[str, Any]]:
    """Yield a dataclass's results by name. `from_` is `from`, and `_fit` is no result."""
    for name in (field.name for field in dataclasses.fields(result)):
        if name[0] != "_":
            yield name.removesuffix("_"), getattr(result, name)


def _brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"
    if isinstance(value, Tabular):
        return f"{type(value).__name__}(…)"
    if isinstance(value, str):
        return repr(value if len(value) <= _LONGEST_VALUE else f"{value[:_LONGEST_VALUE]}…")
    if isinstance(value, tuple) and all(isinstance(each, (str, float)) for each in value):
        shown = f"({', '.join(map(_brief, value))})"
        return shown if len(shown) <= _LONGEST_VALUE else f"<{len(value):,}>"
    return f"<{len(value):,}>" if hasattr(value, "__len__") else str(value)[:_LONGEST_VALUE]


def notebook_table(title: str, frame: "pd.DataFrame", remarks: list[str]) -> str:
    """Return HTML for a notebook. Users' text stays text, and no formula is made of a $."""
    table = frame.to_html(max_rows=_MOST_ROWS, float_format=_brief, na_rep="", border=0)
    title, *remarks = (html.escape(printable(text)) for text in (title, *remarks))
    listed = "".join(f"<p>{text}</p>" for text in remarks)
    lead = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{lead}<p><code>{title}</code></p>{table}{listed}</div>"


class Tabular:
    """The base of a result's dataclass. It is one row, unless it names the field with its `rows`.

    >>> @dataclasses.dataclass
    ... class Slope(Tabular):
    ...     estimate: float
    ...     df: float | None = None
    >>> Slope(1 / 3), [*Slope(1 / 3).to_frame()]
    (Slope(estimate=0.3333), ['estimate', 'df'])
    """

    _rows: ClassVar[str] = ""

    def __init_subclass__(cls, rows: str = "") -> None:
        cls._rows = rows or cls._rows
        # `dataclass` writes a repr of its own, unless the class itself has one.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def _summary(self) -> Mapping[str, Any]:
        """Return what the repr shows."""
        hidden = {x.name for x in dataclasses.fields(self) if not x.repr}  # type: ignore[arg-type]
        return {name: value for name, value in public_fields(self) if name not in hidden}

    def __repr__(self) -> str:
        parts: list[str] = []
        for name, value in self._summary().items():
            if value is None or (isinstance(value, (tuple, Mapping)) and not value):
                continue
            parts.append(f"{name}={_brief(value)}")
            if len(", ".join(parts)) > _LONGEST_REPR:
                parts[-1] = "…"
                break
        return f"{type(self).__name__}({', '.join(parts)})"

    def records(self) -> list[dict[str, Any]]:
        """Return the rows of its table, as dicts."""
        return [each._row() for each in (getattr(self, self._rows) if self._rows else [self])]

    def to_frame(self) -> "pd.DataFrame":
        """Return its table as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.records())

    def _row(self) -> dict[str, Any]:
        """Return it as one row. Results inside it add their columns, and lists of them do not."""
        row: dict[str, Any] = {}
        for name, value in public_fields(self):
            if isinstance(value, Tabular):
                lead = f"{name}_" * (name not in ("pooled", "heterogeneity"))
                inner = value._row().items()
                row |= {f"{name}_{key}" if key in row else lead + key: x for key, x in inner}
            elif name == "notes" and isinstance(value, tuple):
                row[name] = " ".join(map(str, value))
            elif not isinstance(value, Rows):
                row[name] = str(value) if isinstance(value, str) else value
        return row

    def _warnings(self) -> list[str]:
        """Return what a notebook shows under the table."""
        notes = getattr(self, "notes", ())
        return [f"Warning: {note}" for note in notes if getattr(note, "warning", False)]

    def _repr_html_(self) -> str:
        return notebook_table(repr(self), self.to_frame(), self._warnings())


_Row = TypeVar("_Row", bound=Tabular, covariant=True)


class Rows(tuple[_Row, ...]):
    """A tuple of results of one kind, which is also a table with a row for each."""

    __slots__ = ()

    def __repr__(self) -> str:
        if len(self) < 2:
            return super().__repr__()
        return f"<{count(len(self), 'row')} of {type(self[0]).__name__}>"

    def to_frame(self) -> "pd.DataFrame":
        """Return a pandas DataFrame with a row for each."""
        import pandas as pd

        return pd.DataFrame([each._row() for each in self])

    def _repr_html_(self) -> str:
        return notebook_table(repr(self), self.to_frame(), [])


NO_ROWS: Rows[Any] = Rows()
