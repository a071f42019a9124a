"""Guessing the code page of a file that is not UTF-8, often from nothing but a few names."""

import locale
import re

_OTHERS = [
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gb18030", "cp949", "cp950"),
]
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){3}")
_CYRILLIC = re.compile(rb"[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]*")
_WORD = re.compile(rb"[\x41-\x7f]{0,30}[\x80-\xff][\x40-\xff]*")
# For each East Asian code page: the first bytes of its everyday characters and punctuation, and
# the characters with which the commonest family names begin.
_EAST_ASIAN = {
    "gb18030": (
        rb"[\xa1-\xa3\xb0-\xd7]",
        "王李张刘陈杨黄赵吴周徐孙马朱胡郭何高林罗郑梁谢宋唐许韩冯邓曹彭曾肖田董袁潘于蒋蔡余杜叶程",
    ),
    "cp950": (rb"[\xa1\xa4-\xc6]", "陳林黃張李王吳劉蔡楊許鄭謝郭洪曾邱廖賴周徐蘇葉莊呂江何蕭羅高"),
    "cp932": (
        rb"[\x81-\x83\x88-\x98]",
        "佐鈴高田伊渡山中小加吉松井木林斎清森池橋阿石前藤後近村遠青坂",
    ),
    "cp949": (rb"[\xa1\xb0-\xc8]", "김이박최정강조윤장임한오서신권황안송류전홍고문양손배백허유남"),
}


def decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _family_names(words: bytes, encoding: str) -> int:
    """How many words start as a common name does; none if the text has many rare characters."""
    first_byte, names = _EAST_ASIAN[encoding]
    runs = re.findall(r"[^\x00-\x7f]+", words.decode(encoding, "replace"))
    letters = "".join(runs)
    common = sum(bool(re.match(first_byte, each.encode(encoding, "replace"))) for each in letters)
    return sum(run[0] in names for run in runs) if common > 0.8 * len(letters) > 0.8 else 0


def guess_code_page(content: bytes) -> str:
    # A file was most likely saved in the code page of the computer that it is read on.
    local = locale.getencoding().lower().replace("cp936", "gb18030")
    if local in _OTHERS and decodes(content, local):
        return local
    words = b" ".join(_WORD.findall(content)[:2_000])
    # Detectors do badly on so little evidence, and tend to say Korean.
    runs = re.findall(rb"[\x80-\xff]+", words)
    cyrillic = all(map(_CYRILLIC.fullmatch, runs)) and decodes(content, "cp1251")
    if cyrillic and max(map(len, runs)) > 2:
        return "cp1251"
    named = {name: _family_names(words, name) for name in _EAST_ASIAN if decodes(content, name)}
    if any(named.values()) and not re.search(rb"[a-z]{3}", words):
        return max(named, key=named.__getitem__)
    # Western text has accents singly or in pairs.
    if not _NOT_WESTERN.search(content) and decodes(content, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    for match in from_bytes(words, cp_isolation=_OTHERS):
        if decodes(content, match.encoding):
            return match.encoding
    return "cp1252" if decodes(content, "cp1252") else "latin-1"
