"""Where a row says the same thing twice, whether the two agree."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from metapoly.core.distributions import critical, two_sided
from metapoly.inputs.sheets.apply.records import Cell, Record, slack
from metapoly.inputs.sheets.apply.shapes import Shape
from metapoly.inputs.sheets.apply.summaries import Filled, cells_in

# Authors' formulas differ: Welch's t, Glass's Δ, a biserial for a point-biserial r. So two
# correlations conflict only if they are further apart than this, and that share of the larger.
_APART, _SHARE = 0.03, 0.15
_PRECISION_RATIO = 1.5


class Conflict(NamedTuple):
    """Two sets of columns that disagree."""

    what: str  # sign, size, n, df or test
    used: str  # the names of the columns
    other: str
    use: str | None = None  # the value of --use that prefers the other


class _Implied(NamedTuple):
    """The range of r that a form implies. Where `rough`, only its sign can be compared."""

    low: float
    high: float
    rough: bool = False


def _numbers(value: object) -> list[float]:
    numbers = [cell.number for cell in cells_in(value)]
    if None in numbers or not numbers:
        raise ValueError
    return [number or 0.0 for number in numbers]


def _implied(filled: Filled) -> _Implied | None:
    """Two groups are put on the scale of the point-biserial r."""
    key, given = filled.form.lead.name, filled.values
    lead = _numbers(given[key])
    margin = min(min(map(slack, cells_in(given[key]))), 0.5 if key == "mean" else 0.05)
    if key in ("counts", "events") and len(lead) == (4 if key == "counts" else 2):
        totals = _numbers(given["totals"]) if key == "events" else [sum(lead[:2]), sum(lead[2:])]
        gap = lead[-1] / totals[1] - lead[len(lead) // 2 - 1] / totals[0]
        return _Implied(gap, gap, True)
    if key in ("odds_ratio", "phi"):
        value = math.log(lead[0]) / 4 if key == "odds_ratio" else lead[0]
        return _Implied(value, value, True)
    ends = [lead[0] - margin, lead[0] + margin]
    if key in ("r", "point_biserial", "z"):
        return _Implied(*map(math.tanh if key == "z" else float, ends))  # type: ignore[arg-type]
    n = _numbers(given["n"])
    per_t = math.sqrt(sum(1 / size for size in n))
    if key == "mean" and len(n) == 2:
        errors = _numbers(given["se"]) if "se" in given else None
        sd = (
            [se * size**0.5 for se, size in zip(errors, n, strict=True)]
            if errors
            else _numbers(given["sd"])
        )
        pooled = math.sqrt(sum((a - 1) * b * b for a, b in zip(n, sd, strict=True)) / (sum(n) - 2))
        ends = [(lead[1] - lead[0] + side * 2 * margin) / pooled / per_t for side in (-1, 1)]
    elif key in ("d", "hedges_g"):
        ends = [end / per_t for end in ends]
    elif key != "t":
        return None
    low, high = (t / math.sqrt(t * t + sum(n) - 2) for t in ends)
    return _Implied(low, high)


def _disagreement(used: Filled, other: Filled) -> str | None:
    try:
        first, second = _implied(used), _implied(other)
    except (ValueError, KeyError, ArithmeticError):  # not numbers that can be compared
        return None
    if first is None or second is None:
        return None
    apart = max(first.low - second.high, second.low - first.high)
    sizes = [abs(each.low + each.high) / 2 for each in (first, second)]
    if min(first.high, second.high) < 0 < max(first.low, second.low) and apart > _APART:
        return "sign"
    if first.rough or second.rough:
        return None
    blocks = used.form.block, other.form.block
    if blocks == ("groups", "correlation") or blocks == ("correlation", "groups"):
        # The sheet's r may be a biserial, which is up to about twice the point-biserial.
        biserial, point = sizes if blocks[0] == "correlation" else sizes[::-1]
        if point <= biserial <= 2 * point:
            return None
    return "size" if apart > _APART + _SHARE * max(sizes) else None


def _lead_names(filled: Filled) -> str:
    names = dict.fromkeys(cell.spot[1] for cell in cells_in(filled.values[filled.form.lead.name]))
    return "' and '".join(names) if len(names) < 3 else "', '".join(names)


def _is_z_of_a_test(used: Filled, other: Filled) -> bool:
    """A column called z often holds the test statistic."""
    return _lead_names(other).casefold() == "z" and _disagreement(used, other) == "size"


def _precision(record: Record, used: Filled) -> Iterator[Conflict]:
    """A standard error against the interval, the variance and n."""
    given = used.values
    r, n = (given[key].number if key in given else None for key in ("r", "n"))
    key = next((key for key in ("se", "z_se", "ci") if key in given), None)
    if r is None or key is None or abs(r) >= 1:
        return
    low, high, se, variance = map(record.cell, ("ci_low", "ci_high", "se", "variance"))
    implied: list[tuple[Cell, float, float]] = []  # on any scale: they differ by 1 - r² at most
    if se.number:
        implied.append((se, se.number, slack(se)))
    if low.number is not None and high.number is not None and not record.cell("ci_level"):
        implied.append((low, (high.number - low.number) / 2 / critical(0.95), slack(low)))
    if variance.number and variance.number > 0:
        implied.append((variance, variance.number**0.5, slack(variance) ** 0.5))
    for cell, value, margin in implied[1:]:
        first, size, rounding = implied[0]
        small, large = sorted((size, value))
        if (large - margin - rounding) * (1 - r * r) > _PRECISION_RATIO * small:
            yield Conflict("size", first.spot[1], cell.spot[1])
    # A latent correlation is less precise than n suggests. An SE that is too small is a slip.
    if implied and n and n > 3 and "kind" not in given:
        first, size, rounding = implied[0]
        if size - rounding > 2 * _PRECISION_RATIO / math.sqrt(n - 3):
            yield Conflict("size", first.spot[1], given["n"].spot[1])


def _total(shape: Shape, used: Filled) -> Iterator[Conflict]:
    total = shape.one("n")
    parts = list(
        cells_in(next(filter(None, map(used.values.get, ("counts", "totals", "n"))), None))
    )
    sizes = [cell.number for cell in parts]
    known = total.number is not None and len(parts) > 1 and None not in sizes
    if known and abs((total.number or 0) - sum(size or 0 for size in sizes)) > 0.5:
        yield Conflict("n", "', '".join(cell.spot[1] for cell in parts), total.spot[1])


def _test_details(record: Record, used: Filled, df_columns: Sequence[int]) -> Iterator[Conflict]:
    """Degrees of freedom that show another test than the form takes, and a z that is a test's."""
    key, given = used.form.lead.name, used.values
    p, z = record.cell("p"), given["z"].number if key == "z" else None
    if z and p.number and abs(two_sided(z) - p.number) <= slack(p) + 0.005 and p.number < 0.9:
        yield Conflict("test", given["z"].spot[1], p.spot[1])
    if key not in ("t", "f", "p"):
        return
    left = sum(cell.number or 0 for cell in cells_in(given["n"])) - 2
    for at in df_columns:
        df = record.at(at).number
        # Welch's t has a fractional df, and gives nearly the same result.
        if df is not None and df.is_integer() and df not in (1, left):
            yield Conflict("df", _lead_names(used), record.at(at).spot[1])


def conflicts(shape: Shape, used: Filled, others: Sequence[Filled]) -> Iterator[Conflict]:
    """Where the form that is `used` disagrees with the `others`, or with the rest of its row."""
    for other in others:
        if {used.form.block, other.form.block} == {"table", "groups"}:
            continue  # counts and means are two outcomes, not one said twice
        same = _lead_names(other) == _lead_names(used)
        if not same and (what := _disagreement(used, other)) and not _is_z_of_a_test(used, other):
            use = other.form.block if other.form.block != used.form.block else other.form.lead.name
            yield Conflict(what, _lead_names(used), _lead_names(other), use)
    if shape.reading.layout == "effects":
        yield from _test_details(shape.first, used, shape.reading.degrees_of_freedom)
        is_correlation = used.form.block == "correlation"
        yield from _precision(shape.first, used) if is_correlation else _total(shape, used)
