"""Plain names for quantities, and for the roles that a column can have."""

import re

_NAMES = {
    **{name: name for name in ("n", "r", "t", "p")},
    **{"sd": "SD", "se": "SE", "iqr": "IQR width", "f": "F", "d": "Cohen's d", "z": "Fisher's z"},
    **{
        "ci": "Confidence interval",
        "ci_low": "CI from",
        "ci_high": "CI to",
        "ci_level": "CI level",
    },
    **{"cohens_d": "Cohen's d", "hedges_g": "Hedges' g", "point_biserial": "Point-biserial r"},
    **{"q1": "First quartile", "q3": "Third quartile", "min": "Minimum", "max": "Maximum"},
    **{"overall_sd": "SD of the whole sample", "standardized": "Means are z scores"},
    **{"geometric_sd": "Geometric SD", "z_se": "SE of z", "z_variance": "Variance of z"},
    **{"row_margin": "Share in the first row", "col_margin": "Share in the first column"},
    **{"base": "What adds up to a whole", "population": "Share of the population"},
    **{"kind": "Kind of coefficient", "nonevents": "Non-events", "event_percent": "Events in %"},
    **{"study": "Study name", "effect": "Effect name", "sample": "Sample (cluster)"},
    **{"reverse": "Flip the sign (yes or no)", "exclude": "Reason to leave out"},
    **{"row_type": "Kind of number", "row_types": "Kind of number", "ignore": "Do not read"},
    **{"or": "Odds ratio", "rr": "Risk ratio", "hr": "Hazard or rate ratio", "ratio": "Ratio"},
    **{
        "outcome_risk": "Risk of the outcome",
        "person_time": "Person-time",
        "measure": "Kind of ratio",
    },
    **{
        "ratio_exposed": "Ratio",
        "ratio_per_sd": "Ratio per SD",
        "ratio_per_unit": "Ratio per unit",
    },
    **{"exposed_percent": "Exposed, in %", "exposure_sd": "SD of the exposure"},
    **{"total_cases": "Cases in all", "total_n": "People in all", "floating": "Floating intervals"},
    **{"log_ratio": "Log of the ratio", "row": "Row of the table", "col": "Column of the table"},
    **{"reliability_y": "Reliability of the other measure", "source": "Where in the paper"},
}


def plain_name(role: str) -> str:
    """Return what a quantity or a role is called where no key may show.

    >>> [plain_name(role) for role in ("sd_low", "count12", "ci_low_high", "geometric_mean")]
    ['SD, low group', 'Count, cell 1-2', 'CI from, high group', 'Geometric mean']
    """
    if role in _NAMES:
        return _NAMES[role]
    if found := re.fullmatch(r"(.+)_(low|high)", role):
        return f"{plain_name(found[1])}, {found[2]} group"
    if found := re.fullmatch(r"(\D+)(\d)(\d)?", role):
        where = f"cell {found[2]}-{found[3]}" if found[3] else f"column {found[2]}"
        return f"{plain_name(found[1])}, {where}"
    return role.replace("_", " ").capitalize()
