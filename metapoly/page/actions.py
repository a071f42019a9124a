"""Everything that the page can ask to have changed, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

from metapoly.errors import InputError, refusal
from metapoly.inputs.review import ReviewInput
from metapoly.page import changes, keep, sheet_changes, typed_study
from metapoly.page.draft import Draft
from metapoly.page.workspace import Workspace, example


def _finish(draft: Draft) -> str:
    return f"{typed_study.finish(draft)} is in the review."


def _save(draft: Draft, review: ReviewInput, value: str = "", overwrite: bool = False) -> str:
    return f"Saved as {keep.save(draft, review, value.strip(), overwrite)}"


# Each takes the draft first, and may return something to tell.
_ON_DRAFT: dict[str, Callable[..., str | None]] = {
    "set": changes.set_value,
    "add": changes.add,
    "remove": changes.remove,
    "list": changes.set_listed,
    "answer": changes.answer,
    "meaning": sheet_changes.set_meaning,
    "form": sheet_changes.set_form,
    "slot": sheet_changes.fill_slot,
    "tab": sheet_changes.choose_tab,
    "tick": sheet_changes.tick_value,
    "only": sheet_changes.keep_rows,
    "leave_out": sheet_changes.leave_out,
    "reason": sheet_changes.give_reason,
    "put_back": sheet_changes.put_back,
    "title": changes.set_title,
    "clear": sheet_changes.clear_choices,
    "delete": changes.delete_study,
    "edit": typed_study.edit,
    "type": typed_study.type_in,
    "moderator": typed_study.add_moderator,
    "paste": typed_study.paste,
    "finish": _finish,
    "stop": typed_study.stop,
    "step": Draft.step,
    "save": _save,
}


def act(workspace: Workspace, draft_key: str, action: str, given: dict[str, Any]) -> None:
    """Do `action`, if the page that asks for it still shows the draft that is open."""
    value = str(given.get("value"))
    on_workspace: dict[str, Callable[[], None]] = {
        "new": partial(workspace.take_up, Draft.of()),
        "example": lambda: workspace.open(example(value)),
        "resume": partial(workspace.resume, value),
        "forget": partial(workspace.forget, value),
        "dropped": partial(workspace.settle_dropped, value),
    }
    if action in on_workspace:
        return on_workspace[action]()
    if draft_key != workspace.draft.key:
        raise refusal("Another review has been opened since.", "Look at the page, and try again.")
    try:
        told = _ON_DRAFT[action](workspace.draft, **given)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError):
        raise refusal("That change cannot be made.", "Reload the page, and try again.") from None
    workspace.notice = told or ""
    workspace.changed()
