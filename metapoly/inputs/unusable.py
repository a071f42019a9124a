"""What papers print that gives no correlation, and why. No near match is offered for these."""

import re
from collections.abc import Iterable

from metapoly.inputs.tree import squash
from metapoly.inputs.values import WHY_EXCLUDED
from metapoly.messages import term

_OTHERWISE = (
    "Enter the unadjusted correlation, counts or means if the paper or its authors give them. "
    "Otherwise remove the numbers, and give " + WHY_EXCLUDED + "."
)
_AS_RATIOS = (
    "Ratios with their intervals "
    + term("go under 'ratios'", "are a form of their own")
    + "; in a sheet, with a row for each category, or beside 'exposed_percent'."
)
_REASONS = {
    r"β|(std|standardi[sz]ed|unstandardi[sz]ed)?(b|betas?|slope)(weight|coef(ficient)?)?|"
    r"(regression|path)(coef(ficient)?|weight)?": (
        "A regression coefficient depends on the other predictors and on the units, so it is not "
        "the correlation.",
        _OTHERWISE,
    ),
    r"(semi)?part(ial)?(r|cor.*)?|r(semi)?partial|adj(usted)?r|radj(usted)?": (
        "A partial correlation holds other variables fixed, so it is not the correlation.",
        _OTHERWISE,
    ),
    r"a(dj|djusted)?(or|oddsratio)|(or|oddsratio)adj(usted)?": (
        "An adjusted odds ratio holds other variables fixed, so no table of counts lies behind it.",
        _AS_RATIOS,
    ),
    r"(adj(usted)?)?r(2|²|sq|squared?)|(partial)?(eta|η)p?(2|²|sq|squared?)?": (
        "A share of variance has no sign, and often comes from several predictors.",
        "If it comes from one predictor, enter its square root, with the sign, as 'r'.",
    ),
    r"a?hr|hazardratio|irr|rateratio|person(years?|time)|pyrs?|t[12]i": (
        "Rates and hazards count time, not people, so they give no table.",
        "Enter the number of people, and how many of them had the event. " + _AS_RATIOS,
    ),
    r"rr|riskratio|relativerisk|chi(2|sq|squared?)|χ[2²]": (
        "This statistic does not fix the table by itself.",
        "Enter the counts, the events and totals, or the odds ratio with the margins. "
        + _AS_RATIOS,
    ),
}
_BOUND = re.compile(
    r"(p\s*)?[<>≤≥]=?\s*-?[\d.,]+\**|n\.?\s?s\.?|(not |non-? ?)?sig(\.|nificant)?", re.IGNORECASE
)


def why_unusable(name: str) -> tuple[str, str] | None:
    """The reason and the fix, if `name` is that of such a statistic."""
    word = squash(name[:100])
    return next((why for names, why in _REASONS.items() if re.fullmatch(names, word)), None)


def is_bound(value: object) -> bool:
    """Whether it is 'p < .05', 'n.s.' or the like, in place of a number."""
    return isinstance(value, str) and bool(_BOUND.fullmatch(value.strip()))


def are_paired(labels: Iterable[str]) -> bool:
    """Whether two groups' names are those of a measurement before and after."""
    words = {word for label in labels for word in re.findall("[a-z]+", label.casefold())}
    before, after = (
        {"pre", "pretest", "before", "baseline"},
        {"post", "posttest", "after", "follow"},
    )
    return bool(words & before and words & after) and not any("menopaus" in x for x in words)
