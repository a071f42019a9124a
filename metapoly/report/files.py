"""Writing outputs: checked before the work, whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from metapoly.errors import InputError, Place, refusal
from metapoly.wording import join

FIGURE_FORMATS = (".svg", ".pdf", ".png", ".tiff", ".tif")
REPORT_FORMATS = (".html", ".htm", ".docx")
SCRIPT_FORMATS = (".R",)
SUPPLEMENT_FORMATS = (*REPORT_FORMATS, ".xlsx")


def unwritable(path: Path, reason: object) -> InputError:
    """Return the error for a file that cannot be written."""
    return refusal(
        f"The file cannot be written: {reason}.",
        "Choose a folder that exists and that you may write to, and close any program that has "
        "the file open.",
        Place(str(path)),
    )


def _scratch(path: Path) -> Path:
    return Path(os.path.realpath(path)).with_name(f".metapoly-{secrets.token_hex(6)}.tmp")


def check_output(path: Path, suffixes: Sequence[str], replace: bool = True) -> None:
    if path.suffix.lower() not in map(str.lower, suffixes):
        fix = f"End its name with {join(filter(None, suffixes), 'or')}."
        raise refusal("This kind of file cannot be written here.", fix, Place(str(path)))
    try:
        if not replace and os.path.lexists(path):
            message = "The file already exists, and was left as it is."
            raise refusal(message, "Choose another name.", Place(str(path)))
        if path.exists() and not path.is_file():
            raise unwritable(path, "it is a folder or a device")
        if path.exists() and not os.access(path, os.W_OK):
            raise unwritable(path, "it is read-only")
        if not path.absolute().parent.is_dir():
            raise unwritable(path, "its folder does not exist")
        probe = _scratch(path)
        probe.touch()
        probe.unlink()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise unwritable(path, getattr(error, "strerror", None) or error) from None


def _identity(path: str | Path) -> object:
    """The same for every name of one file: links, and other letter cases where those count."""
    try:
        found = Path(path).stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return (found.st_dev, found.st_ino) if found.st_ino else os.path.realpath(path)


def check_distinct(outputs: Iterable[Path], inputs: Iterable[str | Path]) -> None:
    read, written = set(map(_identity, inputs)), set()
    for path in outputs:
        if (identity := _identity(path)) in read:
            message = "This is an input file, so no output may replace it."
            raise refusal(message, "Choose another name.", Place(str(path)))
        if identity in written:
            message = "Two outputs would be written to this file."
            raise refusal(message, "Give each its own name.", Place(str(path)))
        written.add(identity)


def write_all(contents: Mapping[Path, bytes]) -> None:
    """All the files take their places, or none does."""
    scratch = {path: _scratch(path) for path in contents}
    earlier: dict[Path, Path | None] = {}  # where each file that was there has been moved to
    try:
        for path, content in contents.items():
            scratch[path].write_bytes(content)
            if path.exists():
                shutil.copymode(path, scratch[path])
        for path in contents:
            target = Path(os.path.realpath(path))
            # Moving a file aside fails if another program holds it open, and can be undone.
            last = len(earlier) == len(contents) - 1
            earlier[target] = (
                target.rename(_scratch(path)) if target.exists() and not last else None
            )
            try:
                scratch[path].replace(target)
            except OSError:
                if earlier[target] is None:
                    del earlier[target]
                raise
    except OSError as error:
        for target, aside in earlier.items():
            aside.replace(target) if aside else target.unlink()
        raise unwritable(path, error.strerror) from None
    finally:
        for leftover in scratch.values():
            leftover.unlink(missing_ok=True)
    for aside in filter(None, earlier.values()):
        aside.unlink()
