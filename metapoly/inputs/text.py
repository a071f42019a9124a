"""Reading a file's bytes, and turning them into text however they were saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from metapoly.errors import Place, refusal
from metapoly.inputs import limits
from metapoly.inputs.code_pages import decodes, guess_code_page
from metapoly.messages import flag
from metapoly.notes import Note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_SAVE_AS_UTF8 = "Save the file as UTF-8 text, or name its encoding with " + flag("encoding") + "."


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    place = Place(str(path))
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > limit else file.read(limit + 1)
            too_large = max(len(content), path.stat().st_size) > limit
    except FileNotFoundError:
        raise refusal(
            "There is no such file.", "Check the name, and the folder that you are in.", place
        ) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise refusal(
            f"The file cannot be read: {reason}.",
            "Check that you may read it, and that no other program has locked it.",
            place,
        ) from None
    if too_large:
        raise limits.too_many_bytes(place, limit)
    return content


def decode(
    content: bytes, name: str, encoding: str | None = None, stray_controls: bool = False
) -> tuple[str, list[Note]]:
    """The text, with plain line ends, and a note if its encoding had to be guessed.

    With `stray_controls`, a few control characters are let through, as pasting from a PDF leaves.
    """
    notes = []
    encoding = _declared(content) or encoding
    if encoding is None and not decodes(content, "utf-8"):
        _refuse_mixed(content, name)
        encoding = guess_code_page(content)
        notes.append(
            Note(
                "encoding_guessed",
                f"{name} is not UTF-8 and was read as {encoding}. Numbers are not affected. If "
                "names look wrong, save it as UTF-8 or name its encoding with "
                + flag("encoding")
                + ".",
            )
        )
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise refusal(
            f"'{encoding}' is not a text encoding.", "Use a name such as utf-8, cp1252 or cp1251."
        ) from None
    except ValueError:
        raise refusal(f"The file is not {encoding} text.", _SAVE_AS_UTF8, Place(name)) from None

    # Joined files carry byte-order marks inside them, and old tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\x00")
    text = re.sub("\r*\n|[\r\x0b\x0c\x85\u2028\u2029]", "\n", text)
    control = _CONTROL.search(text)
    if control and not (stray_controls and _CONTROL.subn("", text)[1] <= 2 + len(text) / 50):
        raise refusal(
            f"The file is not plain text: it holds the control character {control[0]!a}.",
            "Save it as UTF-8 text. A workbook's name must end in .xlsx.",
            Place(name, text.count("\n", 0, control.start()) + 1),
        )
    # An accent can be saved as part of its letter or after it, and names must match either way.
    return unicodedata.normalize("NFC", text), notes


def _refuse_mixed(content: bytes, name: str) -> None:
    """No code page makes sense of a UTF-8 file with a few stray bytes in it."""
    text = content.decode("utf-8", "replace")
    stray = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) - stray > 2 * stray:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        message = "The file is UTF-8 text, apart from a damaged character here."
        raise refusal(message, "Type that character again, and save the file.", Place(name, line))


def _declared(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16: digits and punctuation leave every other byte zero.
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
