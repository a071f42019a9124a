"""A review's complete reading, as a study file that guesses nothing when it is run."""

import os
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from metapoly.analysis.description import data_block
from metapoly.errors import refusal
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.study import FORMAT_VERSION
from metapoly.inputs.text import decode
from metapoly.inputs.yaml_editor import as_text, edited, whole_tree


def with_complete_reading(
    tree: Mapping[str, Any], review: ReviewInput, file: str
) -> dict[str, Any]:
    """Return a study file's tree with the complete reading of the review's sheet, at `file`."""
    block = data_block(file, [sheet.reading for sheet in review.sheets]) | {"file": file}
    return {**tree, "data": as_text(block)}


def _path_from(folder: Path, file: str) -> str:
    try:
        return PurePath(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on Windows, it is on another drive
        return os.path.abspath(file)  # noqa: PTH100


def study_file_for(review: ReviewInput, settings: Mapping[str, Any], target: Path) -> str:
    """Return a study file for `target`, with the review's complete reading and these settings.

    If the review was read through a study file, the rest of that file is kept as it was typed.
    """
    sheets = {sheet.body.grid.place.file or "" for sheet in review.sheets}
    others = [file.path for file in review.files if file.path not in sheets]
    if len(sheets) != 1 or others[1:]:
        message = "A reading is saved for one file of sheets, with at most one study file."
        raise refusal(message, "Check and save each sheet by itself.")
    flags = review.sheets[0].flags
    typed = len(review.studies) - sum(len(x.drafts) for x in review.sheets)
    if typed and (flags.exclude or flags.reverse or flags.leave_out):
        message = "A saved reading has rules for the sheet alone, and some studies are typed."
        raise refusal(message, "Give those their own 'exclude' or 'reverse', and save again.")
    text = "".join(decode(Path(path).read_bytes(), path)[0] for path in others)
    tree: dict[str, Any] = whole_tree(text, others[0]) if others else {"version": FORMAT_VERSION}
    tree = with_complete_reading(tree, review, _path_from(target.parent, sheets.pop()))
    analysis = {"analysis": tree.get("analysis", {}) | dict(settings)} if settings else {}
    text = edited(text, tree | analysis)
    whole_tree(text, target.name)  # what cannot be read is not saved
    return text
