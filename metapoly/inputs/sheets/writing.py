"""A summary as the rows of a sheet: the reverse of `apply.summaries`."""

from collections.abc import Iterator, Mapping
from typing import Any

from metapoly.inputs.forms import Declared, Key
from metapoly.inputs.sheets.roles import SIDES


def _parts(key: Key, value: Any) -> list[tuple[str, Any]]:
    values = (value or [None, None]) if len(key.columns.quantities) > 1 else [value]
    return list(zip(key.columns.quantities, values, strict=True))


def _by_row(layout: str, key: Key, value: Any) -> Iterator[tuple[int | None, str, Any]]:
    """Yield each number of a key with its category, or None for the whole study, and its role."""
    value = value["rows"] if isinstance(value, Mapping) else value
    if key.columns.per == "cell":
        for at, row in enumerate(value):
            stem = f"{key.columns.quantities[0]}{at + 1 if layout == 'effects' else ''}"
            place = None if layout == "effects" else at
            yield from ((place, f"{stem}{across}", x) for across, x in enumerate(row, 1))
    elif key.columns.per == "category" or (key.name == "n" and isinstance(value, list)):
        yield from ((at, *x) for at, part in enumerate(value) for x in _parts(key, part))
    else:
        yield from ((None, *x) for x in _parts(key, value))


def as_rows(layout: str, form: Declared, summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return a summary by role, in a row per effect or per category. No category is named."""
    rows: dict[int | None, dict[str, Any]] = {}
    for key in (key for key in form.keys if key.name in summary):
        for at, role, value in _by_row(layout, key, summary[key.name]):
            if layout == "effects" and at is not None:
                role, at = f"{role}_{SIDES[at]}", 0
            rows.setdefault(at or 0, {})[role] = value
    return [*rows.values()]
