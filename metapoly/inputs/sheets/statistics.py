"""The statistics that a row can be said to hold, and what each does to the row's roles."""

from collections.abc import Collection, Iterable

from metapoly.inputs.sheets.roles import Roles

CENTRES = ("mean", "median", "geometric_mean")
SPREADS = ("sd", "se", "variance", "iqr", "geometric_sd")
LIMITS = {"ci": ("ci_low", "ci_high"), "iqr": ("q1", "q3"), "range": ("min", "max")}
VALUES = ("r", "z", "cohens_d", "hedges_g", "t", "f", "p", "point_biserial", "odds_ratio", "phi")
UNUSABLE = "unusable"  # such as a regression coefficient
UNKNOWN = "unknown"  # a value that is none of those
UNSTATED = "unstated"  # a spread that could be any of them
SPREAD_WORDS = frozenset({*SPREADS, *LIMITS})


def _moved(roles: Roles, family: Iterable[str], to: str | None, end: str = "") -> Roles:
    """Give the sheet's one column of `family` the role `to`. Several keep their own roles."""
    present = [role for quantity in family if (role := quantity + end) in roles]
    if len(present) != 1:
        return roles
    rest = {role: columns for role, columns in roles.items() if role != present[0]}
    return rest | {to + end: roles[present[0]]} if to else rest


def _centre_and_spread(roles: Roles, said: Collection[str], end: str) -> tuple[str, str]:
    spread = next((each for each in said if each in SPREAD_WORDS), "")
    centre = next(filter(said.__contains__, CENTRES), "median" * (spread in ("iqr", "range")))
    if centre == "geometric_mean" and spread in ("sd", "") and f"ci_low{end}" not in roles:
        spread = "geometric_sd"
    return centre, spread


def _group_retyped(roles: Roles, said: Collection[str], end: str) -> Roles:
    centre, spread = _centre_and_spread(roles, said, end)
    if centre:
        roles = _moved(roles, CENTRES, centre, end)
    if spread:
        roles = _moved(roles, SPREADS, spread if spread in SPREADS else None, end)
    for at, quantity in enumerate(LIMITS.get(spread, ())):
        roles = _moved(roles, (pair[at] for pair in LIMITS.values()), quantity, end)
    return roles


def groups_retyped(roles: Roles, said: Collection[str], layout: str) -> Roles:
    """Return the roles of a row whose groups' centres and spreads are as it `said`."""
    for end in ("_low", "_high") if layout == "effects" else ("",):
        roles = _group_retyped(roles, said, end)
    return roles


def value_retyped(roles: Roles, statistic: str) -> Roles:
    """Return the roles of a row whose one value is `statistic`, which may be `UNKNOWN`."""
    lead = [role for role in VALUES if role in roles and statistic not in roles][:1]
    return _moved(roles, lead, None if statistic == UNKNOWN else statistic)
