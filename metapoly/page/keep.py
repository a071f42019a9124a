"""The study file that holds a draft, and the command that repeats its result."""

from pathlib import Path

from metapoly.errors import Place, refusal
from metapoly.inputs.yaml_editor import edited
from metapoly.page.draft import Draft, File, bare_name
from metapoly.report import files
from metapoly.wording import argument, quote


def study_text(draft: Draft) -> str:
    """The draft as a study file. One that was opened keeps its comments and its layout."""
    return edited(draft.study_file.text if draft.study_file else "", draft.tree)


def downloaded(draft: Draft) -> bytes:
    """The study file. Where there is no folder to save it in, this counts as saving it."""
    if folder(draft) is None:
        draft.saved = draft.tree
    return study_text(draft).encode()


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


def save(draft: Draft, name: str, overwrite: bool) -> Path:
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
    content = study_text(draft).encode()
    if own and b"\r\n" in own.content:
        content = content.replace(b"\n", b"\r\n")
    files.write_all({path: content})
    draft.study_file, draft.saved = File(path.name, content, path), draft.tree
    return path
