"""Every word that the reader knows: in headings, in the names of groups, and in cells."""

import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

from metapoly.inputs import forms, limits
from metapoly.inputs.correlation import fix_for_other_kind, kind_named
from metapoly.inputs.forms import Columns, Declared
from metapoly.inputs.ratios import SINGLE, design_named, measure_named
from metapoly.inputs.sheets.roles import CORNERS, METAFOR, SIDES
from metapoly.inputs.sheets.statistics import UNKNOWN, UNUSABLE
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import squash

# In order of preference. The others become moderators.
STUDY = Columns(
    "study study_id study_name study_label slab studlab id author trial | authors first_author "
    "author_year citation short_title reference paper article trial_name name title"
)
SHARED = [
    Columns("source", text=True),
    Columns("cluster", text=True),
    Columns("reverse reversed", text=True),
    Columns("exclude excluded", text=True),
    Columns("reliability reliability_x | rxx", "reliability_y | ryy"),
]
# What only a sheet has: the places of its rows, and shorter ways to give a table.
OF_LAYOUT = {
    "cells": [
        Columns("row rows", "col column cols columns"),
        Columns("row_label", "col_label column_label", text=True),
        Columns("n"),
    ],
    "categories": [
        Columns("category group level | grp"),
        Columns("category_label group_label label", text=True),
    ],
    "effects": [Columns("effect effect_id es_id", text=True)],
}
RATIO_CATEGORY = Columns("category | group level dose exposure quantile quartile quintile tertile")
OUTCOMES = [
    Columns("nonevents nonevent | no_events no_event noncases neg negative", per="category"),
    Columns("event_percent | percent_events risk", per="category"),
]
# metafor lists the high group and the event first; a study file runs from low to high.
LETTERS = {"a": "count22", "b": "count21", "c": "count12", "d": "count11"}
AUTHORS = ("author", "authors", "firstauthor")
YEARS = ("year", "pubyear", "publicationyear", "yearofpublication", "studyyear", "yearofstudy")
DEGREES_OF_FREEDOM = ("df", "df1", "df2", "dfnum", "dfden", "dferror", "degreesoffreedom")
# Names for an effect size that do not say which one it is.
BARE = frozenset({"yi", "y", "es", "effectsize", "estimate", "te", "effectestimate", "smd"})
# The tabs of the workbook that `metapoly init` writes, which are read together.
WORKBOOK_SHEETS = ("Tables", "Groups", "Two groups", "Correlations", "Ratios", "One ratio")

# Marks of two groups. Our own may be run together with the quantity, as in m1i or sdc.
_OWN_MARKS = {mark: mark for mark in ("1i", "2i", "1", "2", "low", "high", "control", "treatment")}
_OWN_MARKS |= {"c": "control", "e": "treatment", "t": "treatment"}
_CONTROL = "ci controls ctrl ctl ctr con cont contr cg placebo comparator comparison sham waitlist"
_TREATED = "ti ei treated treat trt tx exp experimental intervention int ig eg tg active"
MARKS = _OWN_MARKS | dict.fromkeys(_CONTROL.split(), "control")
MARKS |= dict.fromkeys(_TREATED.split(), "treatment")
_FILLER = frozenset({"arm", "group", "grp", "gp", "of", "in"})
# Pairs of groups, low then high, and what to call them. The numbered styles disagree.
_PAIRS = {
    ("2i", "1i"): METAFOR,
    ("1", "2"): ("group 1", "group 2"),
    ("control", "treatment"): ("control", "treatment"),
    ("low", "high"): ("low", "high"),
    ("p", "a"): ("placebo", "active"),
    ("healthy", "diseased"): ("without the condition", "with the condition"),
}
_CASES = ("case", "cases", "patient", "patients")
_NEGATIONS = ("no", "non", "not", "un", "without")
_DIAGNOSTIC = {
    "diseased": {"events": "tp|truepositives?", "nonevents": "fn|falsenegatives?", "n": "np"},
    "healthy": {"events": "fp|falsepositives?", "nonevents": "tn|truenegatives?", "n": "nn"},
}

# One word of a heading that suggests a quantity. Of several, the first here counts.
QUANTITY_WORDS = {
    "sd": "sd sds sdi s std stdev dev deviation",
    "se": "se sei sem error err",
    "variance": "var variance v vi",
    "z": "z zr zi fisher fishers",
    "r": "r ri rho cor corr correl correlation pearson pearsons spearman rxy",
    "hedges_g": "g hedges hedge",
    "cohens_d": "d cohen cohens smd",
    "mean": "mean means m mi x xbar avg ave average",
    "events": "events event cases deaths dead e pos positive responders",
    "n": "n ni size total sample samples samplesize rep reps replicates participants people "
    "subjects patients num number",
    "reliability": "alpha rel reliability rxx ryy omega icc cronbach",
    "other": "id year yr age quality score page items latitude longitude",
}
_UNITS = "(study|sample|paper|article|report|trial|cohort|dataset|publication|reference|ref)"
# What the heading of a column that is not read suggests. It can only lead to a question.
_HINTS = {
    "id": f"{_UNITS}(id|no|nr|number|code)|id{_UNITS}?|id[rs]|doi|pmid|paper|article|cluster.*",
    "direction": "(effect|es)?(direction|sign)(ofeffect)?|.*(revers|flip|invert).*",
    "better": "(high|low)(er)?(is)?(better|worse|good|bad)",
    "may_be_direction": ".*(multipl|direction|improvement|better|polarity|valence).*",
    "inclusion": "inclu(de|ded|sion)(study|in.*|from.*|reason)?|keep|eligible",
    "exclusion": "exclu(de|ded|sion)(study|in.*|from.*|reason)?|drop(ped)?|omit(ted)?|removed?",
    "outcome": "(outcome|criterion|endpoint)s?(name|measure|type|variable)?",
    "variable": "(var|variable|construct)[12xy]",
    "design": "(study)?(design|type)|typeofstudy",
    "spread_type": "(typeof)?(var|variance|error|dispersion|spread|variability)"
    "(type|unit|kind|measure|metric)",
}
# The words by which a column's cells name statistics.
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
INTERVAL = re.compile(r"(?i)[\W_]*(?:(\d\d) ?%? ?)?(?:CI|confidence interval)s?\W*$")
_RATIO = re.compile(
    r"(?<![A-Za-z])(a?(?:OR|RR|HR|IRR)|"
    r"(?i:(?:odds|risk|hazard|rate) ratio|relative risk))s?(?![A-Za-z])"
)
MEASURES = ("or", "rr", "hr")
_NAME_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_CITATION = re.compile(r"[^\W\d]{2}.*(?<!\d)(18|19|20)\d\d(?!\d)|\bet\.? ?al\b|^10\.\d{4,}/")


class Meaning(NamedTuple):
    """What a name stands for. A `loose` name gives way to others for the same role."""

    role: str
    loose: bool
    preference: int


def spellings(part: str) -> Iterable[tuple[str, bool]]:
    """Each name of one quantity, and whether it is loose."""
    own, _, loose = part.partition("|")
    return [*((name, False) for name in own.split()), *((name, True) for name in loose.split())]


def declared_columns() -> list[Columns]:
    """Those of every form but ratios, whose names count only in a sheet of ratios."""
    return [*_columns_of(form for form in FORMS if form.block != "ratios"), *OUTCOMES]


def ratio_columns(single: bool = False) -> list[Columns]:
    """Those of a series of ratios, or those of a `single` ratio."""
    forms = (form for form in FORMS if form.block == "ratios")
    return _columns_of(form for form in forms if (form.lead.name in SINGLE) == single)


def _columns_of(forms: Iterable[Declared]) -> list[Columns]:
    return [*dict.fromkeys(key.columns for form in forms for key in form.keys)]


def _affixes(layout: str, columns: Columns) -> list[tuple[str, str]]:
    """What goes before and after a quantity's name. For two groups, see `group_readings`."""
    if columns.per == "study":
        return [] if layout != "effects" and _is_per_category(columns) else [("", "")]
    if columns.per == "category":
        by_axis = [("row_", ""), ("col_", "")] * (columns in (forms.POPULATION, forms.PERCENTILES))
        return {"effects": [], "categories": [("", "")], "cells": by_axis}[layout]
    numbered = [str(at + 1) for at in range(limits.CATEGORIES)]
    ends = {"effects": CORNERS, "categories": numbered, "cells": [""]}
    return [("", end) for end in ends[layout]]


def _is_per_category(columns: Columns) -> bool:
    per_category = (each for each in declared_columns() if each.per == "category")
    return any(columns.quantities == each.quantities for each in per_category)


def _spelled(columns: Columns, affixes: list[tuple[str, str]]) -> Iterator[tuple[str, str, bool]]:
    """Yield each name of these columns, with its role and whether it is loose."""
    for quantity, part in zip(columns.quantities, columns.parts, strict=True):
        for (name, loose), (before, after) in product(spellings(part), affixes):
            for lead in (before, before.replace("col_", "column_")):
                yield squash(lead + name + after), before + quantity + after, loose


@cache
def meanings(layout: str) -> dict[str, Meaning]:
    """Return what each known name means in a layout, by the name as `squash` leaves it."""
    found: dict[str, Meaning] = {}
    placed = [(columns, [("", "")]) for columns in (*SHARED, *OF_LAYOUT[layout])]
    placed += [(columns, _affixes(layout, columns)) for columns in declared_columns()]
    for name, role, loose in (each for pair in placed for each in _spelled(*pair)):
        found.setdefault(name, Meaning(role, loose, len(found)))
    if layout == "effects":
        found |= {f"n{corner}": found[f"count{corner}"] for corner in CORNERS}
        found |= {f"{letter}i": found[role] for letter, role in LETTERS.items()}
    return found


@cache
def stems() -> dict[str, Meaning]:
    """The names of what each of two groups can have."""
    per_group = [columns for columns in declared_columns() if columns.per == "category"]
    quantities = {quantity for columns in per_group for quantity in columns.quantities}
    known = {k: v for k, v in meanings("categories").items() if v.role in quantities}
    return known | dict.fromkeys(("percent", "pct"), known["risk"])


@cache
def ratio_names(single: bool = False) -> dict[str, list[str]]:
    """Return the names of each role in a sheet of ratios, the preferred one first."""
    return {
        role: [squash(name) for name, _ in spellings(part)]
        for columns in (*[RATIO_CATEGORY] * (not single), *ratio_columns(single))
        for role, part in zip(columns.quantities, columns.parts, strict=True)
    }


@lru_cache(maxsize=4096)
def words_in(name: str) -> tuple[str, ...]:
    """Return the words of a heading, in lower case. 'postMean_2' has three."""
    return tuple(word.casefold() for word in _NAME_WORDS.findall(name[:100]))


def _marked(joined: str, name: str) -> Iterator[tuple[Meaning, str]]:
    """Yield each way to take a name as a quantity with the known mark of a group."""
    for mark, group in MARKS.items():
        for stem in {joined.removesuffix(mark), joined.removeprefix(mark)} - {joined}:
            # x1i is also metafor's name for the events in person-time.
            if (known := stems().get(stem)) and (stem, group[-1]) != ("x", "i"):
                own = mark in _OWN_MARKS and stem + mark == squash(name) and not known.loose
                yield known._replace(loose=not own), group


@lru_cache(maxsize=4096)
def group_readings(name: str) -> list[tuple[Meaning, str]]:
    """Return each way of splitting a heading into a quantity and the group that it is for."""
    words = [word for word in words_in(name) if word not in _FILLER]
    joined, loose = "".join(words), list[tuple[str, str]]()
    for group, patterns in _DIAGNOSTIC.items():
        loose += [(stem, group) for stem, x in patterns.items() if re.fullmatch(x, joined)]
    for cut in range(1, len(words)):
        for stem, label in ((words[:cut], words[cut:]), (words[cut:], words[:cut])):
            loose += [("".join(stem), " ".join(label))] * ("".join(label) not in MARKS)
    known = ((stems().get(stem), group) for stem, group in loose)
    return [*_marked(joined, name), *((x._replace(loose=True), group) for x, group in known if x)]


def group_labels(low: str, high: str) -> tuple[str, str] | None:
    """Return what to call two groups, if their names say that they run this way round."""
    if (low, high) in _PAIRS:
        return _PAIRS[low, high]
    if low == "control" and high not in MARKS:
        return ("controls", "cases") if high in _CASES else (low, "treatment")
    negated = low in _NEGATIONS or any(squash(low) == no + squash(high) for no in _NEGATIONS)
    return (low, high) if negated else None


def is_control(words: Iterable[str]) -> bool:
    """Return whether one of these words marks a control group."""
    return any(MARKS.get(word) == "control" for word in words)


def role_of(known: str, layout: str) -> str:
    """Return the role that a known name stands for."""
    if known in ratio_names(single=True):
        return known
    if known not in ratio_names() and (meaning := meanings(layout).get(squash(known))):
        return meaning.role
    sided = (f"{x.role}_{side}" for x, side in group_readings(known) if side in SIDES)
    return known if known in ratio_names() else next(sided, known)


def is_known(heading: str) -> bool:
    """Return whether a heading has a meaning of itself in a row per effect."""
    return squash(heading) in meanings("effects") or any(
        x in MARKS for _, x in group_readings(heading)
    )


@lru_cache(maxsize=4096)
def hint_of(heading: str) -> str | None:
    """Return what a heading suggests of a column that is not read, such as 'direction'."""
    return next(
        (x for x, words in _HINTS.items() if re.fullmatch(words, squash(heading[:99]))), None
    )


def are_citations(texts: Iterable[str]) -> bool:
    """Return whether most texts look like 'Alder 2014', 'Birch et al.' or a DOI."""
    shown = list(texts)[:200]
    return sum(bool(_CITATION.search(text[:300])) for text in shown) > 0.6 * len(shown)


@lru_cache(maxsize=4096)
def group_statistics(text: str) -> tuple[str, ...]:
    """Return what 'SEM' or 'median (IQR)' names; nothing, if it has other words as well."""
    rest, found = " ".join(re.findall(r"[^\W_]+", text[:100].casefold())), []
    for statistic, pattern in _OF_GROUPS.items():
        rest, times = re.subn(rf"\b({pattern})\b", "", rest)
        found += [statistic] if times else []
    return () if set(rest.split()) - {"and", "with"} else tuple(found)


@lru_cache(maxsize=4096)
def value_statistics(text: str) -> tuple[str, ...]:
    """Return what 'Spearman', 'beta' or 'Cohen's d' names: a role, and a correlation's kind."""
    word = squash(text[:100])
    for statistic, pattern in _OF_VALUES.items():
        if re.fullmatch(pattern, word):
            return (statistic,)
    if fix_for_other_kind(text):
        return (UNUSABLE,)
    if kind := kind_named(text):
        return "r", kind
    return ("r",) if word in ("r", "cor", "corr", "correlation") else ()


def is_ratio(heading: str) -> bool:
    """Return whether a heading is that of ratios, and not of their logarithms or limits."""
    heading = heading[:100]
    is_other = re.search(r"(?i)\b(log|ln|se|lower|upper|[lu](l|b|ci))\b", heading.replace("_", " "))
    plain = squash(INTERVAL.sub("", heading)) in ratio_names()["ratio"]
    return plain or bool(_RATIO.search(heading) and not is_other)


def measure_in(heading: str) -> str:
    """Return 'or', 'rr' or 'hr' if a heading names that kind of ratio, and otherwise ''."""
    bare = re.sub(r"^(log|ln|adj(usted)?)", "", squash(INTERVAL.sub("", heading[:100])))
    word = measure_named(found[1] if (found := _RATIO.search(heading[:100])) else bare)
    return word if word in MEASURES else ""


def design_in(text: str) -> str:
    """Return the design that a cell names, as 'hospital case-control' does, and otherwise ''."""
    word = design_named("cc" if "casecontrol" in squash(text[:100]) else text)
    return word if word in ("cohort", "case-control", "person-time") else ""


# For the roles of ratios that take one of a few words: the word that a cell gives, or ''.
WORDS_OF = {"measure": measure_in, "design": design_in}
