"""Whether a correlation's standard error, variance or interval is that of r or of Fisher's z."""

import math
from collections import Counter
from collections.abc import Sequence

from metapoly.inputs.sheets.apply.records import Record, slack
from metapoly.inputs.sheets.guess.match import Match
from metapoly.inputs.sheets.reading import Scale
from metapoly.inputs.tree import squash


def _only(on_z: bool, on_r: bool) -> Scale | None:
    return None if on_z == on_r else "z" if on_z else "r"


def _by_limits(record: Record, r: float) -> Scale | None:
    low, high = record.cell("ci_low"), record.cell("ci_high")
    if low.number is None or high.number is None:
        return None
    ends = low.number, high.number
    margin = min(max(slack(record.cell("r")), 1e-4), 0.005) / (1 - r * r) + slack(low)
    centres = [sum(ends) / 2]
    if max(map(abs, ends)) < 1:
        centres.append(math.tanh(sum(map(math.atanh, ends)) / 2))
    return _only(
        abs(centres[0] - math.atanh(r)) <= margin, any(abs(x - r) <= margin for x in centres)
    )


def _by_size(record: Record, key: str, r: float, n: float) -> Scale | None:
    cell, power, rest = record.cell(key), 2 if key == "variance" else 1, 1 - r * r

    def near(se: float) -> bool:
        return bool(abs((cell.number or 0) - se**power) <= slack(cell) + 0.01 * se**power)

    of_r = [rest / math.sqrt(n - lost) for lost in range(4)] + [math.sqrt(rest / (n - 2))]
    return _only(near(1 / math.sqrt(n - 3)), any(map(near, of_r)))


def _vote(record: Record, key: str, twin: int | None, is_yi: bool) -> Scale | None:
    """Which scale this row's `key` fits, if it fits only one. `twin` is a column that may be z."""
    r, n = record.cell("r").number, record.cell("n").number
    if r is None or abs(r) >= 1:
        return None
    if key == "ci":
        return _by_limits(record, r)
    if (value := record.cell(key).number) is None:
        return None
    if n is not None and n > 3:
        return _by_size(record, key, r, n)
    if (other := record.cell("z_" + key).number) is not None:
        return "z" if math.isclose(value, other) else "r"
    other, z = None if twin is None else record.at(twin).number, math.atanh(r)
    if other is None or abs(other - z) > 0.006 / (1 - r * r) or abs(z - r) < 0.012:
        return None
    # metafor's sei and vi always belong to its yi.
    return "z" if is_yi and squash(record.cell(key).spot[1]) in ("sei", "vi") else "unclear"


def precision_scales(match: Match, pearson: Sequence[Record]) -> dict[str, Scale]:
    """By 'se', 'variance' and 'ci', where the rows of Pearson correlations speak against r."""
    twins = [at for at, name in enumerate(match.effective_names) if name == "yi"]
    twin, scales = next(iter([*match.roles.get("z", ()), *twins]), None), dict[str, Scale]()
    for key, role in (("se", "se"), ("variance", "variance"), ("ci", "ci_low")):
        if role in match.roles:
            votes = Counter(_vote(record, key, twin, twin in twins) for record in pearson)
            given = sum(bool(record.cell(role)) for record in pearson)
            doubtful = votes["unclear"] or votes["z"] > max(votes["r"] / 4, given / 10)
            if votes["z"] > max(10 * votes["r"], given / 10):
                scales[key] = "z"
            elif doubtful and squash(match.name(role)) not in ("ser", "rse"):
                scales[key] = "unclear"
    return scales
