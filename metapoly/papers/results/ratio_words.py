"""What a table's words say of its ratios: their measure, outcome, model and covariates."""

import re
from typing import Any

from metapoly.papers import words
from metapoly.papers.layout import TableLine
from metapoly.papers.results.kinds import Wording
from metapoly.papers.results.strips import Strip
from metapoly.papers.results.view import TableView

UNNAMED = "Outcome"
MODEL = re.compile(
    r"(?i)\W*(model ?\w*|crude|(un|non-?|fully |age.)?adjusted\b.*|(uni|multi|bi)varia\w+.*"
    r"|[acu]?(or|hr|rr))\W*"
)
_COVARIATES = re.compile(
    r"(?i)(?:adjust\w*|controll\w*) (?:was made )?(?:for|by):? ((?:[^.;]|\.\d){3,400})"
)
_OUTCOME = re.compile(
    r"(?i)(?:risk of|odds of|associated with|predictors? (?:of|for)|factors for"
    r"|(?:\)s?|ratios?|CIs?) (?:for|of))"
    r" (?:the )?([^.,;:(]{3,60}?)(?: in | among | by | across | according | and |[.,;:(]|$)"
)
_UNADJUSTED = re.compile(r"(?i)\W*(is |was )?(crude|unadjusted|not adjusted|without adj)")


def is_continuous(name: str) -> bool:
    """Return whether a label says that its ratio is per SD or per unit."""
    in_brackets = re.search(r"(?i)\((per|each|cont)", name)
    return bool(
        words.PER_SD.search(name) or words.PER_UNIT.search(name.partition("(")[0]) or in_brackets
    )


def measure_of(view: TableView, strip: Strip, wording: Wording) -> dict[str, Any]:
    """Return the `measure`, if just one is named, and any level of the intervals but 95%."""
    text = " ".join(wording.texts).casefold()
    by_model = {key for key, word in (("or", "logistic"), ("hr", "cox")) if word in text}
    told = {view.layout.told["measure"]} if "measure" in view.layout.told else set()
    named = told or strip.holds & words.RATIOS or wording.holds & words.RATIOS or by_model
    level = re.search(r"\b(9[09]) ?%", strip.variable.words)
    found = {"measure": min(named)} if len(named) == 1 else {}
    return found | ({"ci_level": f"0.{level[1]}"} if level else {})


def adjusted_for(line: TableLine, notes: str) -> str:
    """Return a model's covariates, or 'none' for crude ratios; or '' if that is not said."""
    model, about = re.search(r"(?i)model ?(\w+)", line.name), ""
    if model and (
        found := re.search(rf"(?i)model ?{model[1]}\b(.*?)(?:model ?\w+\b ?:|\. |$)", notes)
    ):
        about = found[1]
    if words.CRUDE.search(line.words) or _UNADJUSTED.match(about):
        return "none"
    general = notes if words.ADJUSTED.search(line.words) and not model else ""
    lists = _COVARIATES.findall(line.words) or _COVARIATES.findall(about or general)
    is_added = re.search(r"(?i)addition|further|\bplus\b|\+", about or line.words)
    lead = "the earlier model's covariates, " if is_added else ""
    return lead + lists[0] if len(lists) == 1 else ""


def outcome_and_models(line: TableLine, caption: str) -> tuple[str, list[str]]:
    """Return what a line of ratios is the risk of, and the words that name its model."""
    parts = [part for part in line.title.split(": ") if part]
    models = [*filter(MODEL.fullmatch, parts)]
    models = models or re.findall(r"\b[acAC](?:OR|HR|RR|PR)\b", line.words)[:1]
    by_caption = "".join(_OUTCOME.findall(words.read_label(caption).name)[:1])
    outcome = ": ".join(part for part in parts if part not in models) or by_caption or UNNAMED
    return outcome[:1].upper() + outcome[1:], models
