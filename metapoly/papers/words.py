"""What a table's labels, caption and footnotes say in words. Every known word is here, once."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from metapoly.inputs.printed import MARKS, plain_number

_PEOPLE = r"(?:participants|patients|subjects|persons|people|individuals|respondents|observations)"
# What a line may hold. Each is taken out of the label in turn, so the longer phrases come first.
_STATISTICS = {
    "or": r"odds? ratios?|(?-i:\b[aAcCuUmP]?ORs?\b)|\bexp ?\(?[bβ]\)?",
    "rr": r"(?:risk|prevalence) ratios?|relative risks?|(?-i:\b[aAcCuU]?[RP]Rs?\b)",
    "hr": r"(?:hazards?|(?:incidence )?rate|incidence) ratios?|(?-i:\b[aAcCuUs]?(?:HR|IRR)s?\b)",
    "ci": r"(?:9[059] ?%? ?)?(?:conf(?:idence|\.)? ?(?:int(?:erval|\.)|limit)s?"
    r"|(?<![a-z])c\.?[il]s?\b\.?)(?: ?9[059] ?%)?"
    r"|^(?:9[059] ?% )?(?:lower|upper)(?: limit| bound)?$|\b95 ?%",
    "quartiles": r"inter-? ?quartiles?(?: ranges?| intervals?)?|\biqrs?\b|\bq1\W{1,4}q3\b"
    r"|\bp?25(?:th)?\W{1,6}(?:to |and )?p?75(?:th)?\b(?: (?:per)?centiles?)?",
    "se": r"standard errors?(?: of (?:the )?means?)?|\bs\.?e\.?m?s?\b\.?",
    "sd": r"standard deviations?|\bstd\.?(?: ?dev\w*)?\b|\bs\.?d\.?s?\b\.?",
    "geometric": r"geometric means?|(?-i:\bGM[TC]?\b)",
    "median": r"\bmedians?\b|\bmdn\b",
    "mean": r"\bmeans?\b|^average\b|(?-i:(?<![\w/])M(?= ?[(±]|$))|x̄|x¯|^[xχ](?= ?[(±]|$)",
    "range": r"\branges?\b(?! \d)|\bmin(?:imum)?\W{1,4}(?:to )?max(?:imum)?\b|^m(?:in"
    r"|ax)(?:imum)?\.?$",
    "r": r"^r(?:ho|s)?$|^ρ$|\bcorrelations?(?: coefficients?)?|\b(?:pearson"
    r"|spearman)\W?s?(?: r(?:ho)?\b)?",
    "person_time": r"(?:person|patient)\W?(?:years?|months?|time|days?)|(?-i:\bPY(?:rs?|s|O)?\b)",
    "percent": r"(?<!\d)%|\bper ?cent(?:ages?)?\b|\bproportions?\b",
    "n": rf"(?:total )?(?:\b(?:no\.?|n|number) of |# ?of )?(?:all |total )?\b{_PEOPLE}\b"
    r"|sample size"
    r"|(?:total )?(?<![\w.-])(?:n|numbers?|freq(?:uency|\.)?|counts?)(?![\w-])|\bno\."
    r"|\bno(?= ?[(,;] ?%)|(?<=, )no$",
}
_PATTERNS = {name: re.compile(pattern, re.IGNORECASE) for name, pattern in _STATISTICS.items()}
UNNAMED = "(no name {})"  # for a group whose heading is missing
RATIOS = frozenset({"or", "rr", "hr"})
LIMITS = frozenset({"ci", "quartiles", "range"})  # what two numbers in brackets may be
LEADING = RATIOS | {"mean", "median", "geometric", "n", "r", "person_time"}
_FILLER = re.compile(r"(?i)\b(?:and|or|of|with|in|the|values?|score|data|are|as|total)\b|[\W_]")
_SIZE = re.compile(
    r"(?i)[(\[,;]? ?(?<![a-z])(?:n|no\.) ?[=:] ?(\d{1,3}(?:[, .]\d{3})+"
    r"|\d+)(?![.,]?\d)[^()\[\]]{0,20}?(?:[)\]]|$|(?=[(\[]))"
)
_TAIL = re.compile(r"[,;:(\[]|\s(?=[nN%]\b|[Mm]ean|[Mm]edian|average|[Ff]req|S[DE]\b|[OHR]R\b)")
_MARK = re.compile(rf"(?<![mχR])[²³]|[{re.escape(MARKS.replace('²', '').replace('³', ''))}]")


def _any(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


P_VALUE = _any(
    r"\bp\W{0,2}(?:val|for|trend|int)|^\W*p(?![a-z\d])|\bp$|^sig(?:nificance|\b)|^p(?:an|tr)|trend$"
)
TOTAL = _any(
    r"tested|examined|screened|at risk"
    r"|(?:grand |the )?(?:totals?|all|overall|whole|entire|combined|both|full|sum)"
    rf"(?: (?:{_PEOPLE}|study|samples?|cohort|population|groups?|years|ages|sexes|cases"
    r"|children|women|men|adults))*"
    r"(?: ?\(.*\))?"
)
TEST = _any(
    r"\bdiff(?:erences?|\b)|effect size|statistic|\bchi\W?(?:sq|2|²)|χ|\banc?ova\b|cohen|η"
    r"|^(?:s?md|rd|arr|nnt)$"
    r"|^(?:[tzu]|f|df|es|d|x[2²]|wald)(?:\W+(?:test|value|score|ratio)|\W*\(.*\)|/\w{1,2})?$"
    r"|between.groups?|\bvs\b.*\bp$|treatment effect"
)
TEST_RESULT = _any(r"^\W*(?:[χx][2²]|[tfzp])\W{0,2}[=<>]")
_NOT_A_SUBSTANCE = r"(?![- ]?(?:carot|block|cell|glucan|crypto|amyloid|lactam|hcg))"
COEFFICIENT = _any(rf"(?:β|\bbeta\b){_NOT_A_SUBSTANCE}|^b$|^b ?\(|\bcoef|^estimates?$|loading")
REGRESSION = _any(r"regression|\bmodel(?:s|ling|ing)?\b|loadings?\b|coefficients?\b")
RATE = _any(r"\brates?\b|incidence|\bper 10|/ ?10{2}|(?-i:^IR$)|expected")
MISSING = _any(
    r"^(?:missing|unknown|not (?:known|stated|reported|available|recorded)|no (?:data|answer"
    r"|response|information))\b"
)
CASES = _any(r"\b(?:cases?|events?|deaths?|died|incident)\b")
CONTROLS = _any(r"\bcontrols?\b")
NEGATED = _any(
    r"\b(?:no|not|non|without|absent|negative|controls?|alive|survivors?|normal|healthy)\b"
    r"|\bnon|\(?[-−]\)?$"
)
ARMS = _any(
    r"\b(?:placebo|intervention|treatment|treated|experimental|sham|usual care|arm|control)\b"
)
GROUPS = _any(
    rf"{ARMS.pattern}|\b(?:groups?|cases|controls|patients|(?:ter|quar|quin)tiles?|[qt][1-5]"
    r"|males?|females?"
    r"|men|women|boys|girls|yes|no|with|without|positive|negative|non)\b"
)
UNITS = _any(
    r"[(,] ?(?:[mµμnkc]?(?:g|m|l|mol|s)|mm ?hg|years?|y|min|h|kcal|iu|u|bpm|points"
    r"|°c)(?:/[^\s)]+)?\)?$"
)
SEXES = _any(r"^(?:males?|females?|m[ae]n|wom[ae]n|boys?|girls?|m|f)$")
TIME = _any(
    r"^(?:time|weeks?|days?|months?|hours?|min(?:utes)?|visits?|follow.?up)\b(?! of| since| spent)"
)
CHANGE = _any(r"^\W*(?:[Δ∆]|delta|change)\W*$")
SUBGROUP = _any(r"^(?:males?|females?|men|women|boys|girls)(?: only)?$")
CRUDE = _any(
    r"\b(?:crude|un-?adjusted|non-?adjusted|not adjusted|univaria|bivaria)|(?-i:\b[cCuU](?:OR"
    r"|HR|RR|PR|IRR))"
)
ADJUSTED = _any(
    r"(?<!un)(?<!un-)(?<!not )adjust|\bmultivaria|\bmodel|(?-i:\b[aAm](?:OR|HR|RR|PR|IRR))"
)
ADJUSTED_MEANS = _any(
    r"(?<!un)(?<!energy.)adjusted (?:\w+ )?means?|least.squares? means?|\bls ?means?|\blsm\b"
    r"|marginal means?"
    r"|estimated means?|\bage.(?:adjusted|standardi[sz]ed)|adjusted analysis"
)
FLOATING = _any(r"\bfloat(?:ing|ed)\b|group.specific|(?-i:\b[Ff]CIs?\b)")
ZERO_IF_EMPTY = _any(r"(?:empty|blank|dash)\w*[^.;]{0,40}\b(?:zero|none|0(?![.,]?\d))")
PER_SD = _any(
    r"(?:per|each|one|1)\W{1,3}(?:1\W|one\W)?(?:sd|standard deviation)|\bsd increase|z.score"
)
PER_UNIT = _any(r"\b(?:per|each|every)\b|increas|increment|continuous\W*(?:$|var|scale)")
VERSUS = _any(r"(.+?)\W*\b(?:vs|versus|compared (?:to|with))\b\.? ?(.+?)\)?$")
_UNIT = (
    r"(?:week|wk|month|mo|day|year|yr|hour|h(?= |$)|min(?:ute)?|visit|wave|time|cycle|session)s?"
)
_START = _any(r"\b(?:baseline|before|initial|t0|rest)\b|\bpre(?:\b|test|op|treat|interv)")
_LATER = _any(
    r"\b(?:after|follow.?up|end|final|change|delta|endpoint)\b|\bpost(?:\b|test|op|treat"
    r"|interv)|[Δ∆]"
    rf"|\b{_UNIT}\W*\d|^(?:at )?(?:\d+(?:st|nd|rd|th)?|one|two|three|six)\W*{_UNIT}\b(?! or| and)"
)
_ABBREVIATION = _any(
    r"\b(?:sd|sem?|iqr|ci|or|hr|rr)\W{1,3}(?:standard|inter|confidence|odds|hazard"
    r"|relative) ?\w+(?: range)?"
)


class Label(NamedTuple):
    """A row's or column's label, taken apart. One that only names statistics has no `name`."""

    name: str = ""
    holds: frozenset[str] = frozenset()
    size: str = ""
    marks: str = ""


def statistics_in(text: str) -> tuple[frozenset[str], str]:
    """Return the statistics that a text names, and the text without them."""
    found = set()
    for name, pattern in _PATTERNS.items():
        text, times = pattern.subn("\0", text)
        found |= {name} if times else set()
    return frozenset(found), text


def _without_statistics(text: str) -> str:
    """Return 'Age (years)' for 'Age (years), mean ± SD'. Words inside a name stay."""
    while True:
        tails = (found.start() for found in _TAIL.finditer(text))
        cut = next((at for at in tails if at and _names_only_statistics(text[at:])), None)
        if cut is None or text[:cut].count("(") > text[:cut].count(")"):
            return text.strip(" ,;:")
        text = text[:cut]


def _names_only_statistics(text: str) -> bool:
    holds, rest = statistics_in(text.strip(" ,;:"))
    return bool(holds) and not _FILLER.sub("", rest) and not re.search("[<>≤≥]", rest)


@lru_cache(maxsize=8_192)
def read_label(text: str) -> Label:
    """Take a label apart.

    >>> label = read_label("Mild (n = 18), mean ± SDᵃ")
    >>> label.name, sorted(label.holds), label.size, label.marks
    ('Mild', ['mean', 'sd'], '18', 'ᵃ')
    """
    text, marks = _MARK.sub("", text[:300]), "".join(_MARK.findall(text[:300]))
    sizes = [plain_number(x.replace(" ", ""), "." in x) for x in _SIZE.findall(text)]
    text = " ".join(_SIZE.sub(" ", text).split()).strip(" ,;:•").removeprefix("- ")
    text += ")" * (text.count("(") > text.count(")"))
    name = "" if _names_only_statistics(text) else _without_statistics(text)
    # Of several sizes in one label, none is known to be this line's.
    return Label(name, statistics_in(text)[0], sizes[0] if len(sizes) == 1 else "", marks)


def are_times(names: Sequence[str]) -> bool:
    """Return whether these name occasions on which the same people were measured."""
    timed = [bool(_START.search(x) or _LATER.search(x)) for x in names]
    has_start = any(map(_START.search, names)) and not all(map(_START.search, names))
    rests = {re.sub(r"[\W\d]", "", _LATER.sub("", _START.sub("", x))).casefold() for x in names}
    return has_start or (sum(timed) > len(names) * 0.6 and len(rests) <= max(len(names) - 1, 1))


def footnotes(notes: str) -> dict[str, str]:
    """Return each footnote by its mark. What stands before any mark is under ''."""
    parts = re.split(rf"(?:^|(?<=[\s.;,]))([{re.escape(MARKS)}]+)", notes)
    found = {"": parts[0]}
    for mark, text in zip(parts[1::2], parts[2::2], strict=True):
        found.setdefault(mark, text.strip())
    return found


def sentences(text: str) -> list[str]:
    """Return the sentences of a caption or of notes, without any list of abbreviations."""
    return re.split(r"(?<=[.;])\s+(?=[A-Z])", _ABBREVIATION.sub("", text))


def stated_spreads(texts: Iterable[str]) -> set[str]:
    """Return 'sd', 'se' or both, as far as the texts say that means come with them."""
    found = set[str]()
    for text in texts:
        for said in re.finditer(
            r"(?i)(?:\bmeans?\b|averages?\b|±)(?=(.{0,45}))", unicodedata.normalize("NFKC", text)
        ):
            found |= statistics_in(_ABBREVIATION.sub("", said[1]))[0] & {"sd", "se"}
    return found


def sizes_in(text: str) -> set[str]:
    """Return each size that is given as in 'N = 154'."""
    found = re.findall(r"(?i)(?<![a-z])n ?= ?(\d{1,3}(?:,\d{3})+|\d+)(?![.,]?\d| ?[-–] ?\d)", text)
    return {*map(plain_number, found)}


def said_in(text: str) -> set[str]:
    """Return what a paper's running text says of its tables: 'sd', 'se' or both."""
    verbs = "presented|expressed|reported|shown|given|described|summari[sz]ed|are|were"
    said = re.findall(rf"(?i)(?:{verbs})\b[^.]{{0,60}}?(\bmeans?\b.{{0,45}})", text)
    return stated_spreads(said)


def may_be_nested(labels: Sequence[str]) -> bool:
    """Return whether two groups are such as 'Cases' and 'Deaths', where one may hold the other."""
    dead = [bool(re.match(r"(?i)(dead|deaths?|died|fatal)\b", label)) for label in labels]
    rest = " ".join(label for label, is_dead in zip(labels, dead, strict=True) if not is_dead)
    return any(dead) and bool(re.search(r"(?i)\bcases?\b", rest)) and not NEGATED.search(rest)
