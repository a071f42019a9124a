"""What can be said of a printed cell's numbers without knowing what they stand for."""

import re

from metapoly.inputs.printed import PrintedNumbers, plain_number


def value(text: str) -> float:
    """Return a printed number's value, roughly enough for telling kinds of cell apart."""
    try:
        return float(plain_number(text))
    except ValueError:
        return 0


def is_whole(cell: PrintedNumbers) -> bool:
    """Return whether a cell holds one whole number and nothing else."""
    return cell.is_lone and plain_number(cell.first).isdigit()


def could_be_count(cell: PrintedNumbers) -> bool:
    """Return whether a cell is a whole number, with at most one more number in brackets."""
    is_plain = not (cell.plus_minus or cell.fraction or cell.limits or cell.percent == "first")
    return is_plain and plain_number(cell.first).isdigit()


def is_reference(cell: PrintedNumbers) -> bool:
    """Return whether a cell could be that of the category with which ratios compare the others."""
    is_one = value(cell.first) == 1 and not cell.second and len({*map(value, cell.limits)}) < 2
    return cell.is_reference or is_one


def is_correlation(cell: PrintedNumbers) -> bool:
    """Return whether a cell starts with a number that a correlation could be."""
    is_fraction = bool(re.search("[.,]", cell.first)) and abs(value(cell.first)) <= 1
    return is_fraction and not (cell.plus_minus or cell.bound)
