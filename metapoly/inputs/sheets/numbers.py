"""Which mark a sheet uses for decimals, judged from the numbers that can only be read one way."""

from collections.abc import Callable, Iterable

from metapoly.inputs.values import (
    COMMA_THOUSANDS,
    DOT_THOUSANDS,
    parse_number,
    plainly_decimal,
    tidy_number,
)


def number_reader(cells: Iterable[str]) -> Callable[[str], str]:
    """A function that rewrites '1,200' and '1.200' as the rest of these cells say they are meant.

    With no evidence, or conflicting evidence, they are left for the models to query.
    """
    marks = set()
    for cell in {cell for cell in cells if "," in cell or "." in cell}:
        text = tidy_number(cell)
        unclear = len(text.replace(",", ".").split(".")) == 2 and (
            COMMA_THOUSANDS.fullmatch(text) or DOT_THOUSANDS.fullmatch(text)
        )
        if not unclear and parse_number(text) is not None:
            last = max(".,", key=text.rfind)
            marks.add(last if text.count(last) == 1 else {".": ",", ",": "."}[last])

    def read(cell: str) -> str:
        if len(marks) != 1 or ("," not in cell and "." not in cell):
            return cell
        text = tidy_number(cell)
        if marks == {"."}:
            # No program writes 1.200 for a fraction, so that one is still queried.
            if not text.endswith("0") and (decimal := plainly_decimal(text)) != text:
                return decimal
            return text.replace(",", "") if COMMA_THOUSANDS.fullmatch(text) else cell
        if DOT_THOUSANDS.fullmatch(text):
            return text.replace(".", "").replace(",", ".")
        return (
            text.replace(",", ".")
            if COMMA_THOUSANDS.fullmatch(text) and text.count(",") == 1
            else cell
        )

    return read
