"""The study file that holds a draft, and the command that repeats its result."""

from pathlib import Path

from metapoly.analysis.saved_reading import with_complete_reading
from metapoly.errors import Place, refusal
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.yaml_editor import edited
from metapoly.page.draft import Draft, File, Tree, bare_name
from metapoly.report import files
from metapoly.wording import argument, quote


def _complete_tree(draft: Draft, review: ReviewInput) -> Tree:
    """Return the draft's tree with its sheet's complete reading, if the sheet can be read."""
    if not (review.sheets and draft.named_sheet):
        return draft.tree
    return with_complete_reading(draft.tree, review, draft.named_sheet)


def study_text(draft: Draft, review: ReviewInput) -> str:
    """Return the draft as a study file. One that was opened keeps its comments and its layout."""
    typed = draft.study_file.text.replace("\r\n", "\n") if draft.study_file else ""
    return edited(typed, _complete_tree(draft, review))


def study_bytes(draft: Draft, review: ReviewInput) -> bytes:
    """Return that text as a file, with the line ends of the one that was opened."""
    is_windows = draft.study_file and b"\r\n" in draft.study_file.content
    return study_text(draft, review).replace("\n", "\r\n" if is_windows else "\n").encode()


def _mark_saved(draft: Draft, review: ReviewInput) -> None:
    """From here on the page follows the complete reading, as the command does."""
    draft.saved = draft.tree = _complete_tree(draft, review)


def downloaded(draft: Draft, review: ReviewInput) -> bytes:
    """Return the study file. Where there is no folder to save it in, this counts as saving it."""
    if folder(draft) is None:
        _mark_saved(draft, review)
    return study_bytes(draft, review)


def file_name(draft: Draft) -> str:
    """That of its study file, or one to suggest."""
    return draft.study_file.name if draft.study_file else f"{draft.stem}.yaml"


def folder(draft: Draft) -> Path | None:
    """Where it can be saved. The folder of a dropped file is not known."""
    file = draft.study_file or draft.sheet
    return Path.cwd() if file is None else file.path and file.path.parent


def command(draft: Draft) -> str:
    """What to type in that folder."""
    return f"metapoly run {argument(file_name(draft))}"


def save(draft: Draft, review: ReviewInput, name: str, overwrite: bool) -> Path:
    """Write a new study file, or `overwrite` the draft's own if nobody else has changed it."""
    own, where = draft.study_file, folder(draft)
    if where is None:
        raise refusal("The folder of a dropped file is not known.", "Download the study file.")
    if overwrite and own and own.path:
        path = own.path
        if path.exists() and File.at(path).content != own.content:
            message = "Another program has changed this file, so it was left as it is."
            raise refusal(message, "Save under another name.", Place(own.name))
    elif not name or name != bare_name(name):
        raise refusal(f"{quote(name)} is not a file's name.", "Give one such as review.yaml.")
    else:
        path, overwrite = where / (name if "." in name else f"{name}.yaml"), False
    files.check_output(path, (path.suffix.lower(),) if overwrite else (".yaml", ".yml"), overwrite)
    content = study_bytes(draft, review)
    files.write_all({path: content})
    _mark_saved(draft, review)
    draft.study_file = File(path.name, content, path)
    return path
