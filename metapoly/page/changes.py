"""What each control does to a draft. Values are checked by the rules for study files."""

from collections.abc import Mapping
from typing import Any

from metapoly.errors import refusal
from metapoly.inputs.model import check_arguments
from metapoly.inputs.yaml_editor import as_text
from metapoly.page.controls import BLOCKS, CONTROLS, Control
from metapoly.page.draft import Draft, Tree
from metapoly.wording import quote

BY_LIST = ("ignore", "sample", "row_types")  # meanings of a column that are options of their own


def _with(tree: Tree, control: Control, value: Any) -> Tree:
    """`value` is as `Control.value` gives it."""
    if control.block == "data" and "data" not in tree:
        raise refusal("No sheet is open.", "Open one first.")
    if control.kind == "mapping":
        pairs = [text.partition("=") for text in value]
        if wrong := [text for text, _, theirs in pairs if not theirs]:
            raise refusal(f"{quote(wrong[0])} has no = in it.", control.help)
        value = {known.strip(): theirs.strip() for known, _, theirs in pairs}
    block = {**tree.get(control.block, {}), control.key: as_text(value)}
    if value:
        check_arguments(BLOCKS[control.block], **{control.key: value})
    else:
        del block[control.key]
    return {**tree, control.block: block}


def _added(tree: Tree, key: str, value: Any) -> Tree:
    """As a flag would: it adds to a list, and takes the place of one value."""
    control = CONTROLS[key]
    if isinstance(value, Mapping):
        # A column has one meaning, so a new one replaces the old.
        old = (
            x
            for x in control.value(tree)
            if key != "columns" or x.partition("=")[2] not in value.values()
        )
        value = [*old, *(f"{known}={theirs}" for known, theirs in value.items())]
    elif control.kind in ("list", "mapping"):
        value = [*dict.fromkeys([*control.value(tree), *as_text(value)])]
    return _with(tree, control, value)


def set_value(draft: Draft, key: str, value: Any) -> None:
    """An empty value returns it to its default."""
    value = [x for x in value if x] if isinstance(value, list) else value
    draft.change(CONTROLS[key].label, _with(draft.tree, CONTROLS[key], value))


def add(draft: Draft, key: str, value: str | list[str]) -> None:
    """Add to a list. A condition comes in its parts."""
    if not (value[0] if isinstance(value, list) else value):
        raise refusal("There is nothing to add yet.", "Choose or type it first.")
    draft.change(CONTROLS[key].label, _added(draft.tree, key, ["".join(value)]))


def remove(draft: Draft, key: str, value: str) -> None:
    """Take one entry from a list."""
    set_value(draft, key, [x for x in CONTROLS[key].value(draft.tree) if x != value])


def answer(draft: Draft, label: str, keywords: Mapping[str, Any]) -> None:
    """Take one of a question's choices."""
    tree = draft.tree
    for key, value in keywords.items():
        tree = _added(tree, key, value)
    draft.change(label, tree)


def set_meaning(draft: Draft, column: str, value: str) -> None:
    """Say what a column holds. With an empty `value`, that is guessed again."""
    tree = draft.tree
    for control in map(CONTROLS.__getitem__, ("columns", *BY_LIST)):
        named = {
            x: x.partition("=")[2] if control.key == "columns" else x for x in control.value(tree)
        }
        tree = _with(tree, control, [x for x, name in named.items() if name != column])
    if value:
        tree = (
            _added(tree, value, [column])
            if value in BY_LIST
            else _added(tree, "columns", {value: column})
        )
    draft.change(f"Meaning of {column}", tree)


def set_title(draft: Draft, value: str) -> None:
    """Name the review."""
    lead = {key: draft.tree[key] for key in draft.tree.keys() & {"version"}} | {"title": ""}
    draft.change("Title", lead | draft.tree | {"title": value.strip()})


def delete_study(draft: Draft, index: int) -> None:
    """Delete a typed study."""
    rest = [study for at, study in enumerate(draft.studies) if at != index]
    draft.change("Delete a study", draft.tree | {"studies": rest})


def clear_choices(draft: Draft) -> None:
    """Read the sheet as it was first guessed."""
    draft.change("Clear the choices", draft.tree | {"data": {"file": draft.named_sheet}})
