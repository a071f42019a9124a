"""Where a row says the same thing twice, whether the two agree."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from metapoly.core.distributions import critical, two_sided
from metapoly.inputs.sheets.apply.records import Cell, Record
from metapoly.inputs.sheets.apply.summaries import Filled, cells_in
from metapoly.inputs.sheets.numbers import slack
from metapoly.inputs.sheets.roles import SIDES

# Authors' formulas differ: Welch's t, Glass's Δ, a biserial for a point-biserial r. So two
# correlations conflict only if they are further apart than this, and that share of the larger.
_APART, _SHARE = 0.03, 0.15
_PRECISION_RATIO = 1.5
_ROUGH = ("counts", "events", "odds_ratio", "phi")  # of these, only the sign can be compared


class Conflict(NamedTuple):
    """Two sets of columns that disagree, by their names."""

    what: str  # sign, size, n, df or test
    used: str
    other: str
    use: str | None = None  # the reading's `use` that prefers the other


def _numbers(value: object) -> list[float]:
    if not (cells := [*cells_in(value)]) or any(cell.number is None for cell in cells):
        raise ValueError
    return [cell.number or 0.0 for cell in cells]


def _table_gap(key: str, filled: Filled) -> float:
    """Return a number near the correlation of a 2×2 table, with the same sign."""
    lead = _numbers(filled.values[key])
    if key in ("odds_ratio", "phi"):
        return math.log(lead[0]) / 4 if key == "odds_ratio" else lead[0]
    if key == "events":
        (low, high), totals = lead, _numbers(filled.values["totals"])
        return high / totals[1] - low / totals[0]
    a, b, c, d = lead
    return d / (c + d) - b / (a + b)


def _pooled_sd(filled: Filled, n: list[float]) -> float:
    key = "se" if "se" in filled.values else "sd"
    pairs = zip(n, _numbers(filled.values[key]), strict=True)
    squares = ((size - 1) * x * x * (size if key == "se" else 1) for size, x in pairs)
    return math.sqrt(sum(squares) / (sum(n) - 2))


def _implied(filled: Filled) -> list[float]:
    """Return the range of r that a form implies, with two groups as a point-biserial r."""
    key, given = filled.form.lead.name, filled.values
    if key in _ROUGH:
        return [_table_gap(key, filled)] * 2
    lead = _numbers(given[key])
    margin = min(*(slack(x.text) for x in cells_in(given[key])), 0.5 if key == "mean" else 0.05)
    ends = [lead[0] - margin, lead[0] + margin]
    if key in ("r", "point_biserial", "z"):
        return [*map(math.tanh, ends)] if key == "z" else ends
    n = _numbers(given["n"])
    unit = {"t": 1} | dict.fromkeys(("mean", "d", "hedges_g"), math.sqrt(1 / n[0] + 1 / n[-1]))
    if key == "mean":
        (low, high), sd = lead, _pooled_sd(filled, n)
        ends = [(high - low - 2 * margin) / sd, (high - low + 2 * margin) / sd]
    return [x / math.sqrt(x * x + (sum(n) - 2) * unit[key] ** 2) for x in ends]


def _disagreement(used: Filled, other: Filled) -> str | None:
    try:
        first, second = _implied(used), _implied(other)
    except (ValueError, KeyError, ArithmeticError):  # not numbers that can be compared
        return None
    apart = max(first[0] - second[1], second[0] - first[1])
    if min(first[1], second[1]) < 0 < max(first[0], second[0]) and apart > _APART:
        return "sign"
    sizes = {x.form.block: abs(sum(ends)) / 2 for x, ends in ((used, first), (other, second))}
    # The sheet's r may be a biserial, which is up to about twice the point-biserial.
    biserial = sizes.get("groups", 9) <= sizes.get("correlation", -1) <= 2 * sizes["groups"]
    rough = {used.form.lead.name, other.form.lead.name} & {*_ROUGH}
    larger = max(abs(sum(first)), abs(sum(second))) / 2
    return "size" if apart > _APART + _SHARE * larger and not (rough or biserial) else None


def _lead_names(filled: Filled) -> str:
    names = dict.fromkeys(cell.spot[1] for cell in cells_in(filled.values[filled.form.lead.name]))
    return "' and '".join(names) if len(names) < 3 else "', '".join(names)


def between_forms(used: Filled, other: Filled) -> Iterator[Conflict]:
    """Yield any conflict between the form that is used and another that the study gives whole."""
    names, blocks = (_lead_names(used), _lead_names(other)), {used.form.block, other.form.block}
    # Counts and means are two outcomes, and a column called z often holds the test statistic.
    what = blocks != {"table", "groups"} and names[0] != names[1] and _disagreement(used, other)
    if what and (what, names[1].casefold()) != ("size", "z"):
        yield Conflict(what, *names, other.form.block if len(blocks) > 1 else other.form.lead.name)


def _errors(record: Record) -> Iterator[tuple[Cell, float, float]]:
    """Yield each SE that a row implies, with its rounding. Scales differ by 1 - r² at most."""
    low, high, se, variance = map(record.cell, ("ci_low", "ci_high", "se", "variance"))
    if se.number:
        yield se, se.number, slack(se.text)
    if low.number is not None and high.number is not None and not record.cell("ci_level"):
        yield low, (high.number - low.number) / 2 / critical(0.95), slack(low.text)
    if variance.number and variance.number > 0:
        yield variance, variance.number**0.5, slack(variance.text) ** 0.5


def _precision(record: Record, used: Filled) -> Iterator[Conflict]:
    """Check a correlation's standard error against its interval, its variance and n."""
    r, n = (getattr(used.values.get(key), "number", None) for key in ("r", "n"))
    implied = [*_errors(record)] if used.values.keys() & {"se", "z_se", "ci"} else []
    if r is None or abs(r) >= 1 or not implied:
        return
    first, size, rounding = implied[0]
    for cell, value, margin in implied[1:]:
        smaller, larger = sorted((size, value))
        if (larger - margin - rounding) * (1 - r * r) > _PRECISION_RATIO * smaller:
            yield Conflict("size", first.spot[1], cell.spot[1])
    # A latent correlation is less precise than n suggests. An SE that is too large is a slip.
    room = math.sqrt(max((n or 0) - 3, 0)) * ("kind" not in used.values)
    if (size - rounding) * room > 2 * _PRECISION_RATIO:
        yield Conflict("size", first.spot[1], used.values["n"].spot[1])


def _total(record: Record, used: Filled) -> Iterator[Conflict]:
    given = next(filter(None, map(used.values.get, ("counts", "totals", "n"))), None)
    total, parts = record.cell("n"), [*cells_in(given)]
    whole, *sizes = (cell.number for cell in (total, *parts))
    if whole is None or len(sizes) < 2 or None in sizes:
        return
    if abs(whole - sum(filter(None, sizes))) > 0.5:
        yield Conflict("n", "', '".join(cell.spot[1] for cell in parts), total.spot[1])


def _spreads(record: Record) -> Iterator[Conflict]:
    """Check each group's SD against its SE, where it has both."""
    for side in SIDES:
        sd, se, n = (record.cell(f"{quantity}_{side}") for quantity in ("sd", "se", "n"))
        if min(sd.number or 0, se.number or 0, n.number or 0) > 0:
            of_sd, typed = (sd.number or 0) / (n.number or 1) ** 0.5, se.number or 0
            if max(of_sd, typed) - slack(se.text) > 2 * _PRECISION_RATIO * min(of_sd, typed):
                yield Conflict("size", sd.spot[1], se.spot[1])


def _test_details(record: Record, used: Filled) -> Iterator[Conflict]:
    """Check for degrees of freedom that show another test, and for a z that is a test's."""
    key, p = used.form.lead.name, record.cell("p")
    z = used.values["z"].number if key == "z" else None
    printed = p.number or 0
    if z and 0 < printed < 0.9 and abs(two_sided(z) - printed) <= slack(p.text) + 0.005:
        yield Conflict("test", used.values["z"].spot[1], p.spot[1])
    for df in map(record.at, record.kind.plan.df if key in ("t", "f", "p") else ()):
        if _is_another_df(df.number, used):
            yield Conflict("df", _lead_names(used), df.spot[1])


def _is_another_df(df: float | None, used: Filled) -> bool:
    left = sum(cell.number or 0 for cell in cells_in(used.values["n"])) - 2
    # Welch's t has a fractional df, and gives nearly the same result.
    return df is not None and df.is_integer() and df not in (1, left)


def within_row(record: Record, used: Filled) -> Iterator[Conflict]:
    """Yield each conflict between the form that is used and the rest of a study's one row."""
    yield from _test_details(record, used)
    yield from (_precision if used.form.block == "correlation" else _total)(record, used)
    yield from _spreads(record) if "sd" in used.values and "se_low" in record.kind.roles else ()
