"""Checked studies as a study file that reads back the same."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import yaml

from metapoly.inputs.model import typed
from metapoly.inputs.study import FORMAT_VERSION, Study
from metapoly.inputs.values import Printed, plainly_decimal
from metapoly.wording import printable

_FIRST = (
    "id",
    "citation",
    "variables",
    "source",
    "cluster",
    "reverse",
    "exclude",
    "moderators",
    "rows",
    "columns",
    "labels",
)


class _Dumper(yaml.SafeDumper):
    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)

    def ignore_aliases(self, data: Any) -> bool:
        return True


def _number(dumper: _Dumper, value: float) -> yaml.Node:
    if isinstance(value, Printed):
        text = f"{value:.{value.decimals}f}"
        return dumper.represent_scalar("tag:yaml.org,2002:float", plainly_decimal(text))
    if value.is_integer() and abs(value) < 1e15:
        return dumper.represent_int(int(value))
    node = dumper.represent_float(value)
    # The reader would ask whether the point in a count of 1.250 marks thousands.
    if value > 0:
        node.value = plainly_decimal(node.value)
    return node


_Dumper.add_multi_representer(float, _number)
_Dumper.add_representer(float, _number)


def _ordered(value: Any) -> Any:
    if isinstance(value, dict):
        keys = [
            *(key for key in _FIRST if key in value),
            *(key for key in value if key not in _FIRST),
        ]
        return {key: _ordered(value[key]) for key in keys if value[key] is not None}
    return [_ordered(item) for item in value] if isinstance(value, tuple) else value


def _entry(study: Study) -> dict[str, Any]:
    entry = typed(study)
    entry.pop("moderators", None)
    moderators = {name: value for name, value in study.moderators.items() if value is not None}
    entry = _ordered(entry | {"moderators": bool(moderators) or None})
    if study.table and study.table.n and study.table.base in (None, "total"):
        entry["table"]["n"] = study.table.n[0]
    return entry | {"moderators": moderators} if moderators else entry


def _dump(value: Any) -> str:
    return yaml.dump(
        value,
        Dumper=_Dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        width=10**6,
    )


def _comments(remarks: Iterable[object]) -> str:
    lines = (line for remark in remarks for line in textwrap.wrap(printable(str(remark)), 98))
    return "".join(f"# {line}\n" for line in lines)


def write_entry(study: Study) -> str:
    """One study, indented to go under `studies:`."""
    return textwrap.indent(_dump([_entry(study)]), "  ")


def write_review(
    studies: Sequence[Study], remarks: Iterable[object] = (), each: Sequence[str] = ()
) -> str:
    entries = "".join(map(write_entry, studies))
    analysis = _dump({"analysis": {"each": [*each]}}) * bool(each)
    return f"{_comments(remarks)}version: {FORMAT_VERSION}\n{analysis}studies:\n{entries}"
