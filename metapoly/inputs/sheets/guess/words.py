"""The words by which a column's values name statistics. Unlike names of columns, they are few."""

import re
from functools import lru_cache

from metapoly.inputs.correlation import fix_for_other_kind, kind_named
from metapoly.inputs.sheets.statistics import UNKNOWN, UNUSABLE
from metapoly.inputs.tree import squash

_NAME_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_OF_GROUPS = {
    UNUSABLE: r"(adjusted|adj|ls|least ?squares?|marginal) ?means?|lsm",
    "geometric_mean": r"geo(metric)? ?means?|geometric(?! s)|gm",
    "geometric_sd": r"gsd|geometric (sd|standard deviation)",
    "se": r"s ?e ?m?|(standard|std|st) ?err(ors?)?( of( the)? mean)?|standardfehler|"
    r"err(or|o|eur|ore) (est[aá]ndar|padr[aã]o|type|standard)",
    "sd": r"s ?d|(standard|std|st) ?dev(iations?)?|std|standardabweichung|[eé]cart type|"
    r"desv(iaci[oó]n|io) (est[aá]ndar|t[ií]pica|padr[aã]o)",
    "iqr": r"iqr|inter ?qua[rn]tile( range)?|quartiles?|q1 q3",
    "ci": r"(\d\d ?)?(ci|confidence intervals?)( ?\d\d)?",
    "variance": r"var(iance)?",
    "range": r"range|min max",
    "median": r"medians?|mdn",
    "mean": r"(arithmetic )?means?|average",
}
_OF_VALUES = {
    "z": r".*fisher.*|rtoz.*|zr|zcor",
    "hedges_g": r"(hedges?)?g",
    "cohens_d": r"(cohens?)?d|smd|cohens?es",
    "t": r"t|t(test|value).*",
    "f": r"f|f(test|value).*",
    "odds_ratio": r"or|oddsratio",
    UNKNOWN: r"z|z(test|value).*|log(or|oddsratio)|rr|chi.*",  # r is often worked out from these
}


@lru_cache(maxsize=4096)
def words_in(name: str) -> tuple[str, ...]:
    """The words of a column's name, in lower case. 'postMean_2' has three."""
    return tuple(word.casefold() for word in _NAME_WORDS.findall(name[:100]))


def group_statistics(text: str) -> tuple[str, ...]:
    """What 'SEM' or 'median (IQR)' names; nothing, if it has other words as well."""
    rest, found = " ".join(re.findall(r"[^\W_]+", text[:100].casefold())), []
    for statistic, pattern in _OF_GROUPS.items():
        rest, times = re.subn(rf"\b({pattern})\b", "", rest)
        found += [statistic] if times else []
    return () if set(rest.split()) - {"and", "with"} else tuple(found)


def value_statistics(text: str) -> tuple[str, ...]:
    """What 'Spearman', 'beta' or 'Cohen's d' names: a role, and for a correlation its kind."""
    word = squash(text[:100])
    for statistic, pattern in _OF_VALUES.items():
        if re.fullmatch(pattern, word):
            return (statistic,)
    if fix_for_other_kind(text):
        return (UNUSABLE,)
    if kind := kind_named(text):
        return "r", kind
    return ("r",) if word in ("r", "cor", "corr", "correlation") else ()
