"""What the controls of the Check step do to a draft's reading of its sheet."""

from collections.abc import Mapping, Sequence
from typing import Any

from metapoly.inputs.sheets.numbers import value_key
from metapoly.inputs.sheets.reading import LeftOut, split_condition
from metapoly.inputs.sheets.slots import other_side
from metapoly.inputs.yaml_editor import as_text
from metapoly.page.changes import reading_of, with_changes, with_value
from metapoly.page.controls import CONTROLS
from metapoly.page.draft import Draft, Tree

BY_LIST = ("ignore", "sample", "row_types")  # meanings of a column that are keys of their own
FIXED = "every row:"  # leads a slot's value where that is no column


def _without(tree: Tree, column: str, keys: Sequence[str]) -> Tree:
    """Return the tree without what those keys say of a column."""
    for control in map(CONTROLS.__getitem__, keys):
        entries = control.value(tree)
        named = [x.partition("=")[2] if control.kind == "mapping" else x for x in entries]
        if column in named:
            rest = [x for x, name in zip(entries, named, strict=True) if name != column]
            tree = with_value(tree, control, rest)
    return tree


def set_meaning(draft: Draft, column: str, value: str) -> None:
    """Say what a column holds. With an empty `value`, that is worked out again."""
    # A column may name the samples and have another meaning too.
    keys = BY_LIST if value == "sample" else ("columns", "fallback", *BY_LIST)
    changes = {value: [column]} if value in BY_LIST else {"columns": {value: column}}
    tree = _without(draft.tree, column, keys)
    draft.change(f"Meaning of {column}", with_changes(tree, changes) if value else tree)


def set_form(draft: Draft, value: str) -> None:
    """Say what the rows hold: a layout and the name of a form, with a space between them."""
    layout, form = value.split()
    draft.change("What the rows hold", with_changes(draft.tree, {"layout": layout, "use": form}))


def fill_slot(
    draft: Draft, role: str, value: str, shown: Mapping[str, str], form: str = ""
) -> None:
    """Put a column in a slot, or empty it. The other slots stay as they were `shown`.

    `form` is the one on show, as `set_form` takes it, if the sheet cannot be read yet.
    """
    was, tree = shown.get(role), draft.tree
    sides = {k: v for k, v in shown.items() if k != role and k.endswith(("_low", "_high"))}
    changes: dict[str, Any] = dict(zip(("layout", "use"), form.split(), strict=False))
    if was:
        tree = _without(tree, was, ("columns", "fallback"))
        changes |= {} if value and not value.startswith(FIXED) else {"ignore": [was]}
    if value.startswith(FIXED):
        changes["constants"] = {role: value.removeprefix(FIXED)}
    elif value and value == sides.get(other_side(role)) and role.startswith(("n_", "sd_")):
        changes["fallback"] = {role: value}  # one column serves both groups
    elif value:
        sides = {k: v for k, v in sides.items() if v != value} | {role: value}
    changes["columns"] = sides
    draft.change("A column of the numbers", with_changes(tree, changes))


def _rules_without(tree: Tree, key: str, column: str) -> list[str]:
    return [x for x in CONTROLS[key].value(tree) if split_condition([column], x)[0] != column]


def keep_rows(draft: Draft, column: str, kept: Sequence[str], out: Sequence[str]) -> None:
    """Pool the rows with the `kept` values of a column, and leave those that are `out`.

    Where one value is kept, any that is added to the sheet later stays out too.
    """
    rules = [f"{column}!={kept[0]}"] if len(kept) == 1 and out else [f"{column}={x}" for x in out]
    rules = [*_rules_without(draft.tree, "exclude", column), *rules]
    draft.change(f"Rows by {column}", with_value(draft.tree, CONTROLS["exclude"], rules))


def ticked(tree: Tree, key: str, column: str, values: Sequence[str]) -> list[bool]:
    """Return whether the rules under `key`, which is exclude or reverse, pick each value."""
    rules = [split_condition([column], x) for x in CONTROLS[key].value(tree) if "=" in x]
    named, spared = (
        {value_key(value) for name, negated, value in rules if name == column and negated == side}
        for side in (False, True)
    )
    return [key in named or bool(spared and key not in spared) for key in map(value_key, values)]


def tick_value(
    draft: Draft, key: str, column: str, values: list[str], at: int, value: bool
) -> None:
    """Keep or drop the rows with one of a column's `values`; or, under `reverse`, flip them."""
    picked = ticked(draft.tree, key, column, values)
    picked[at] = value if key == "reverse" else not value
    chosen = [x for x, is_picked in zip(values, picked, strict=True) if is_picked]
    if key == "exclude":
        return keep_rows(draft, column, [x for x in values if x not in chosen], chosen)
    rules = [*_rules_without(draft.tree, key, column), *(f"{column}={x}" for x in chosen)]
    draft.change(f"Signs by {column}", with_value(draft.tree, CONTROLS[key], rules))


def _with_left_out(draft: Draft, label: str, entries: Sequence[LeftOut]) -> None:
    listed = [entry.model_dump(exclude_defaults=True) for entry in entries]
    block = {**draft.tree["data"], "leave_out": as_text(listed)}
    draft.change(label, draft.tree | {"data": {k: v for k, v in block.items() if v}})


def leave_out(draft: Draft, entry: Mapping[str, str]) -> None:
    """Leave out a study, or one of its effects."""
    new, entries = LeftOut.model_validate(entry), reading_of(draft.tree).leave_out
    others = [x for x in entries if x != new and not (new.whole and x.study == new.study)]
    _with_left_out(draft, f"Leave out {new.study}", [*others, new])


def give_reason(draft: Draft, index: int, value: str) -> None:
    """Say why a study is left out."""
    entries = [*reading_of(draft.tree).leave_out]
    entries[index] = LeftOut.model_validate(
        {**dict(entries[index]), "reason": value.strip() or None}
    )
    _with_left_out(draft, f"Reason for leaving out {entries[index].study}", entries)


def put_back(draft: Draft, index: int) -> None:
    """Take a study that was left out back into the review."""
    entries = [*reading_of(draft.tree).leave_out]
    _with_left_out(draft, f"Put back {entries.pop(index).study}", entries)


def choose_tab(draft: Draft, value: str) -> str:
    """Read another tab of the workbook. Choices about this one's columns would not fit there."""
    had_choices = draft.tree["data"].keys() - {"file", "sheet"}
    draft.change("Tab", draft.tree | {"data": {"file": draft.named_sheet, "sheet": value}})
    return "Your choices about the other tab were cleared. Undo brings them back." * bool(
        had_choices
    )


def clear_choices(draft: Draft) -> None:
    """Read the sheet as it was first read."""
    draft.change("Clear the choices", draft.tree | {"data": {"file": draft.named_sheet}})
