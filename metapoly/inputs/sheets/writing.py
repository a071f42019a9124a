"""A summary as the rows of a sheet: the reverse of `apply.summaries`."""

from collections.abc import Mapping
from typing import Any

from metapoly.inputs.forms import Declared, Key
from metapoly.inputs.sheets.roles import SIDES


def _parts(key: Key, value: Any) -> list[tuple[str, Any]]:
    assert key.columns
    values = (value or [None, None]) if len(key.columns.quantities) > 1 else [value]
    return list(zip(key.columns.quantities, values, strict=True))


def as_rows(layout: str, form: Declared, summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """By role, for a row per effect or per category. The categories are not named."""
    whole: dict[str, Any] = {}
    each: dict[int, dict[str, Any]] = {}
    for key in (key for key in form.keys if key.name in summary and key.columns):
        assert key.columns
        value = summary[key.name]
        value = value["rows"] if isinstance(value, Mapping) else value
        if key.columns.per == "cell":
            for at, row in enumerate(value):
                for column, cell in enumerate(row, 1):
                    across = f"{at + 1}{column}" if layout == "effects" else column
                    target = whole if layout == "effects" else each.setdefault(at, {})
                    target[f"{key.columns.quantities[0]}{across}"] = cell
        elif key.columns.per == "category" or (key.name == "n" and isinstance(value, list)):
            for at, part in enumerate(value):
                each.setdefault(at, {}).update(_parts(key, part))
        else:
            whole.update(_parts(key, value))
    if layout == "effects":
        return [whole | {f"{role}_{SIDES[at]}": x for at in each for role, x in each[at].items()}]
    return [row | (whole if at == 0 else {}) for at, row in each.items()]
