"""A study's correlation matrix, as its paper prints it. Each cell becomes one of its effects."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any, ClassVar

from metapoly.inputs import limits
from metapoly.inputs.model import Fault, Model, same_length
from metapoly.inputs.tree import PlacedDict, PlacedList, find_key
from metapoly.inputs.values import Names, as_list, is_missing, is_nan, parse_number
from metapoly.inputs.variables import variable_key
from metapoly.wording import quote

Places = dict[tuple[int, int], tuple[int, int]]  # where each cell of the square is typed
_SHAPES = (
    "Give a list for each row, in the order of 'variables': of the whole square, or of the "
    "triangle below or above the diagonal, with or without it. Type NA in a cell that is empty."
)


def _places(rows: Any, size: int) -> Places | None:
    """Return where each cell is, or None if the rows make neither a square nor a triangle."""
    if not (isinstance(rows, list) and all(isinstance(row, list) for row in rows)):
        return None
    square = [[(i, j) for j in range(size)] for i in range(size)]
    shapes = [square] + [
        [row[: i + extra] if is_lower else row[i + extra :] for i, row in enumerate(square)]
        for is_lower in (True, False)
        for extra in (0, 1)
    ]
    filled = [at for at, row in enumerate(rows) if row]
    for shape in ([row for row in each if row] for each in shapes):
        if [*map(len, shape)] == [len(rows[at]) for at in filled]:
            return {
                x: (at, j) for at, row in zip(filled, shape, strict=True) for j, x in enumerate(row)
            }
    return None


def _cells(rows: Any, size: int) -> dict[tuple[int, int], tuple[Any, tuple[int, int]]]:
    """Return each cell that is filled, without a paper's stars, and with where it is typed."""
    typed = ((cell, rows[i][j], (i, j)) for cell, (i, j) in (_places(rows, size) or {}).items())
    return {
        cell: (value.rstrip("*† ") if isinstance(value, str) else value, at)
        for cell, value, at in typed
        if not (is_missing(value) or is_nan(value))
    }


def _differ(first: Any, second: Any) -> bool:
    a, b = parse_number(str(first)), parse_number(str(second))
    return first != second if a is None or b is None else not math.isclose(a, b, abs_tol=1e-9)


class StudyMatrix(Model):
    """The correlations between several variables in one sample."""

    synonyms: ClassVar = {"names": "variables", "correlations": "r", "rows": "r"}

    variables: Names
    """Their names, in the order of the rows."""
    r: list[list[Any]]
    """The rows: the whole square, or either triangle. NA stands for a pair that is not given."""
    n: Any
    """The sample size; or each pair's, in rows as r has them."""
    kind: Any = None
    """Which coefficient they are, if not Pearson's: spearman or kendall."""
    reliability: list[Any] | None = None
    """Each variable's reliability, or NA, for correct_reliability."""

    @classmethod
    def shape_faults(cls, given: Mapping[str, Any]) -> Iterator[Fault]:
        names = as_list(given.get("variables", ()))
        if "variables" not in given:
            return
        if not 1 < len({variable_key(str(x)) for x in names}) == len(names) <= limits.VARIABLES:
            message = (
                f"A matrix has from 2 to {limits.VARIABLES} variables, each with its own name."
            )
            yield Fault(("variables",), message, "Write them as [Anxiety, Sleep, Mood].")
            return
        yield from same_length(given, ["reliability"], len(names), "variable")
        for key in ["r"] * ("r" in given) + ["n"] * isinstance(given.get("n"), list):
            if _places(given[key], len(names)) is None:
                yield Fault((key,), f"These rows do not fit {len(names)} variables.", _SHAPES)
            else:
                yield from _cell_faults(key, _cells(given[key], len(names)), names)


def _cell_faults(key: str, cells: Mapping[tuple[int, int], Any], names: Any) -> Iterator[Fault]:
    if all(i == j for i, j in cells):
        yield Fault((key,), "No cell off the diagonal is filled.", "Type the paper's numbers.")
    for (i, j), (value, at) in cells.items():
        if i == j and key == "r" and _differ(value, 1):
            message = f"The diagonal has {quote(value)} for {quote(names[i])}, where 1 belongs."
            fix = "If the rows leave the diagonal out, there is one name too few. If it is a "
            yield Fault((key, *at), message, fix + "reliability, list it under 'reliability'.")
        elif i != j and key == "r" and not _differ(value, 1):
            message = f"{quote(names[i])} with {quote(names[j])} is 1, as only a diagonal is."
            yield Fault((key, *at), message, "Check that there is a row for every name.")
        elif i > j and (j, i) in cells and _differ(value, other := cells[j, i][0]):
            pair = f"{quote(names[j])} with {quote(names[i])}"
            message = f"{pair} is {quote(value)} below the diagonal, and {quote(other)} above it."
            fix = "Keep one triangle. If they are two samples, enter each as a study."
            yield Fault((key, *at), message, fix)


def _spot(rows: Any, at: tuple[int, int]) -> Any:
    return rows[at[0]].spots[at[1]] if isinstance(rows[at[0]], PlacedList) else None


def matrix_effects(block: Mapping[Any, Any]) -> list[dict[str, Any]]:
    """Return an effect for each filled cell of a matrix, or raise Pydantic's error."""
    checked, r = StudyMatrix.model_validate(block), block[find_key(block, "r")]
    names, n, kind, reliabilities = checked.variables, checked.n, checked.kind, checked.reliability
    cells, sizes, effects = _cells(r, len(names)), _cells(n, len(names)), []
    for i, j in combinations(range(len(names)), 2):
        if not (cell := cells.get((j, i)) or cells.get((i, j))):
            continue
        size = (sizes.get((j, i)) or sizes.get((i, j)) or [None])[0] if sizes else n
        correlation: dict[str, Any] = {"r": cell[0], "n": size} | ({"kind": kind} if kind else {})
        effect: dict[str, Any] = {"variables": [names[i], names[j]], "correlation": correlation}
        both = [reliabilities[i], reliabilities[j]] if reliabilities else []
        if known := [x for x in both if not (is_missing(x) or is_nan(x))]:
            effect["reliability"] = known
        if spot := _spot(r, cell[1]):  # so that a problem names the cell's own line
            effect, plain = PlacedDict(), effect
            for key, value in plain.items():
                effect.put(key, value, spot)
        effects.append(effect)
    return effects
