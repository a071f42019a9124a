"""What each control does to a draft. Values are checked by the rules for study files."""

from collections.abc import Mapping
from typing import Any

from metapoly.errors import refusal
from metapoly.inputs.model import check_arguments
from metapoly.inputs.sheets.reading import REOPENING, Data, Reading
from metapoly.inputs.values import truth
from metapoly.inputs.yaml_editor import as_text
from metapoly.page.controls import BLOCKS, CONTROLS, EVERY_STUDY, Control
from metapoly.page.draft import Draft, Tree
from metapoly.wording import quote


def _as_mapping(pairs: list[tuple[str, str, str]], several: bool) -> dict[str, Any]:
    found: dict[str, list[str]] = {}
    for known, _, theirs in pairs:
        found.setdefault(known.strip(), []).append(theirs.strip())
    return {known: names if several and names[1:] else names[-1] for known, names in found.items()}


def with_value(tree: Tree, control: Control, value: Any) -> Tree:
    """Return the tree with one control set. `value` is as `Control.value` gives it."""
    if control.block == "data" and "data" not in tree:
        raise refusal("No sheet is open.", "Open one first.")
    if control.kind == "mapping":
        pairs = [text.partition("=") for text in value]
        if wrong := [text for text, _, theirs in pairs if not theirs]:
            raise refusal(f"{quote(wrong[0])} has no = in it.", control.help)
        value = _as_mapping(pairs, several=control.key == "fallback")
    block = {**tree.get(control.block, {}), control.key: as_text(value)}
    if control.key in REOPENING and truth(block.get("complete")):
        block["complete"] = "false"
    if control.key == "complete":
        block["complete"] = as_text(bool(value))
    elif value:
        check_arguments(BLOCKS[control.block], **{control.key: value})
    else:
        del block[control.key]
    return {**tree, control.block: block}


def with_changes(tree: Tree, changes: Mapping[str, Any]) -> Tree:
    """Return the tree as flags would leave it: they add to a list, and replace a single value."""
    of_sheet = {key: value for key, value in changes.items() if key in Reading.model_fields}
    if of_sheet:
        new = check_arguments(Reading, **of_sheet)
        reading = reading_of(tree).updated(**{key: getattr(new, key) for key in of_sheet})
        tree = {**tree, "data": {"file": tree["data"]["file"]} | as_text(reading.as_block())}
    for control, value in ((CONTROLS[k], v) for k, v in changes.items() if k not in of_sheet):
        if control.kind in ("list", "mapping"):
            value = [*dict.fromkeys([*control.value(tree), *as_text(value)])]
        tree = with_value(tree, control, value)
    return tree


def reading_of(tree: Tree) -> Reading:
    """Return the reading in a tree's `data` block."""
    if "data" not in tree:
        raise refusal("No sheet is open.", "Open one first.")
    return check_arguments(Data, **tree["data"])


def set_value(draft: Draft, key: str, value: Any) -> None:
    """An empty value returns it to its default."""
    value = [x for x in value if x] if isinstance(value, list) else value
    draft.change(CONTROLS[key].label, with_value(draft.tree, CONTROLS[key], value))


def add(draft: Draft, key: str, value: str | list[str]) -> None:
    """Add to a list. A condition comes in its parts."""
    control, parts = CONTROLS[key], value if isinstance(value, list) else [value]
    if not all(parts if control.second else parts[:1]):
        raise refusal("There is nothing to add yet.", "Choose or type it first.")
    text = "".join(parts).removeprefix(f"{EVERY_STUDY}=")
    if control.block == "data" and control.kind == "mapping" and "=" in text:
        tree = with_changes(draft.tree, {key: dict([text.split("=", 1)])})
    else:
        tree = with_value(draft.tree, control, [*dict.fromkeys([*control.value(draft.tree), text])])
    draft.change(control.label, tree)


def remove(draft: Draft, key: str, value: str) -> None:
    """Take one entry from a list."""
    set_value(draft, key, [x for x in CONTROLS[key].value(draft.tree) if x != value])


def set_listed(draft: Draft, key: str, entry: str, value: bool) -> None:
    """Add an entry to a list or take it out, as its box is ticked or not."""
    (add if value else remove)(draft, key, entry)


def answer(draft: Draft, label: str, keywords: Mapping[str, Any]) -> None:
    """Take one of a question's choices."""
    draft.change(label, with_changes(draft.tree, keywords))


def set_title(draft: Draft, value: str) -> None:
    """Name the review."""
    lead = {key: draft.tree[key] for key in draft.tree.keys() & {"version"}} | {"title": ""}
    draft.change("Title", lead | draft.tree | {"title": value.strip()})
