"""Reading a file's bytes, and turning them into text however they were saved."""

import codecs
import locale
import re
import unicodedata
from pathlib import Path

from metapoly.errors import Place, refusal
from metapoly.inputs import limits
from metapoly.notes import Note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_CODE_PAGES = [
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gb18030", "cp949", "cp950"),
]
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){3}")
_CYRILLIC = re.compile(rb"[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]*")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_SAVE_AS_UTF8 = "Save the file as UTF-8 text, or name its encoding with --encoding."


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
        raise limits.exceeded(f"the limit is {limit // 10**6} MB for one file", place)
    return content


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, list[Note]]:
    """The text, with plain line ends, and a note if its encoding had to be guessed."""
    notes = []
    encoding = _declared(content) or encoding
    if encoding is None and not _decodes(content, "utf-8"):
        _refuse_mixed(content, name)
        encoding = _guess_code_page(content)
        notes.append(
            Note(
                "encoding_guessed",
                f"{name} is not UTF-8 and was read as {encoding}. Numbers are not affected. If "
                "names look wrong, save it as UTF-8 or name its encoding with --encoding.",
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
    if control := _CONTROL.search(text):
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


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(content: bytes) -> str:
    # A file was most likely saved in the code page of the computer that it is read on.
    local = locale.getencoding().lower().replace("cp936", "gb18030")
    if local in _OTHER_CODE_PAGES and _decodes(content, local):
        return local
    # Western text has accents singly or in pairs. Detectors do badly on so little evidence.
    if not _NOT_WESTERN.search(content) and _decodes(content, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[^\x00-\x40]*[\x80-\xff][^\x00-\x3f]*", content[:20_000]))
    if all(_CYRILLIC.fullmatch(word) for word in re.findall(rb"[\x80-\xff]+", words)):
        return "cp1251"  # a few such names are too little for the detector, which says Korean
    for match in from_bytes(words, cp_isolation=_OTHER_CODE_PAGES):
        if _decodes(content, match.encoding):
            return match.encoding
    return "cp1252" if _decodes(content, "cp1252") else "latin-1"
