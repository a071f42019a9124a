"""Everything that the page can ask to have changed, by name."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from metapoly.api.papers import read_source
from metapoly.errors import InputError, refusal
from metapoly.inputs.review import ReviewInput
from metapoly.page import changes, keep, pasted_boxes, sheet_changes, typed_effects, typed_study
from metapoly.page.draft import Draft, File
from metapoly.page.workspace import Workspace, example
from metapoly.papers.picking import PASTED


def _finish(draft: Draft) -> str:
    return f"{typed_study.finish(draft)} is in the review."


def _step(draft: Draft, back: bool) -> str:
    steps = draft.past if back else draft.future
    said = f"{'Undone' if back else 'Done again'}: {steps[-1].label}." if steps else ""
    draft.step(back)
    return said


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
    "delete": typed_effects.delete,
    "edit": typed_study.edit,
    "type": typed_study.type_in,
    "moderator": typed_study.add_moderator,
    "finish": _finish,
    "stop": typed_study.stop,
    "step": _step,
    "save": _save,
}


@contextmanager
def as_refusal() -> Iterator[None]:
    """Refuse a change whose arguments are not those that the page sends."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError):
        raise refusal("That change cannot be made.", "Reload the page, and try again.") from None


def check_is_open(workspace: Workspace, draft_key: str) -> None:
    """Refuse a change from a page that shows another draft than the open one."""
    if draft_key != workspace.draft.key:
        raise refusal("Another review has been opened since.", "Look at the page, and try again.")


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
    check_is_open(workspace, draft_key)
    with as_refusal():
        workspace.notice = _ON_DRAFT[action](workspace.draft, **given) or ""
    workspace.changed()


def paste(workspace: Workspace, value: str, html: str = "", name: str = "") -> str | None:
    """Put bare numbers in the boxes from `name` on, or else open the paste as a paper.

    In that case, return the paper's digest.
    """
    draft = workspace.draft
    if name and (filled := pasted_boxes.filled(draft.typing, name, value)):
        draft.change("Paste", draft.tree, typing=draft.typing | filled)
        workspace.changed()
        return None
    content = (html if "<table" in html.lower() else value).encode(errors="replace")
    read_source(content, {})  # what holds no table is refused, and leaves no paper behind
    is_only_named = name and {key for key, x in draft.typing.items() if x and key[0] != "_"} <= {
        "id"
    }
    return workspace.add_paper(File(PASTED, content), typing={} if is_only_named else None)
