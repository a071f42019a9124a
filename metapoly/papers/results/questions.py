"""What a result may lack, and the corrections by which the author can give it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from metapoly.papers.layout import CONTENTS, SETTINGS
from metapoly.papers.results.offer import PaperOffer
from metapoly.tabular import Tabular

_QUESTIONS = {
    "n": "How many people are there? The table does not say.",
    "spread": "Are these SDs or SEs? Neither the paper's words nor its tests settle it.",
    "limits": "Are the two numbers in brackets quartiles, a range, or a confidence interval?",
    "holds": "Are these counts with percentages, or means with SDs?",
    "cell": "A group's cell is empty, or cannot be read. What should it say?",
    "order": "In what order do the groups run, from low to high? Their labels show none.",
    "levels": "In what order do the levels run, from low to high? Their labels show none.",
    "measure": "Are these odds ratios, risk ratios or hazard ratios?",
    "shares": "How many people are in each category?",
    "exposed_percent": "What percentage of the people were exposed? Or is the ratio per unit?",
    "exposure_sd": "What is the exposure's SD, in the units that the ratio is for?",
    "risk": "What share of the population has the outcome, such as 0.05?",
}
# What is given to one result alone, with the label of its box.
_OF_RESULT = {"exposed_percent": "Percentage exposed", "exposure_sd": "SD", "risk": "Risk"}
_OF_RESULT |= dict.fromkeys(("order", "levels"), "From low to high")
_CONTENTS_FOR = {
    "holds": ("count", "mean_sd", "mean_se"),
    "exposed_percent": ("per_unit", "per_sd"),
}


@dataclass(frozen=True)
class Blank(Tabular):
    """A correction that answers a question: its `key`, and any `choices` with their words."""

    key: str
    label: str
    choices: Mapping[str, str] = field(default_factory=dict)

    @property
    def as_flag(self) -> str:
        """How it is given to the command."""
        return f"--set {self.key}=" + ("|".join(self.choices) or "VALUE")


@dataclass(frozen=True)
class PaperQuestion(Tabular):
    """The question for one of a result's `needs`, and the `blanks` whose values answer it."""

    need: str
    message: str
    blanks: tuple[Blank, ...]

    @property
    def as_flags(self) -> str:
        """How it is answered in the command: with values, or else with a choice."""
        ways = ([x.as_flag for x in self.blanks if bool(x.choices) == way] for way in (False, True))
        return ", or ".join(" ".join(flags) for flags in ways if flags)


def lacking(block: str, summary: Mapping[str, Any]) -> Iterator[str]:
    """Yield what a summary must still be given before it has a correlation."""
    keys = summary.keys()
    if block != "ratios":
        if not (keys & {"n", "totals", "counts"} or (block == "correlation" and "ci" in keys)):
            yield "n"
        return
    if "measure" not in keys:
        yield "measure"
    if "estimate" in keys and not keys & {"n", "controls", "person_time", "quantiles"}:
        yield "shares"
    for lead, need in (("exposed", "exposed_percent"), ("per_unit", "exposure_sd")):
        if lead in keys and need not in keys:
            yield need
    is_cohort = keys & {"cases", "total_cases"} and keys & {"n", "total_n"}
    if "risk" not in keys and (not is_cohort or "controls" in keys):
        yield "risk"


def question_for(need: str, result_id: str, offer: PaperOffer) -> PaperQuestion:
    """Return a need's question. Where it can be, it is answered once for the whole table."""
    table_id = result_id.partition(".")[0]
    choices = {kind: CONTENTS[kind][0] for kind in _CONTENTS_FOR.get(need, ())}
    blanks = [
        Blank(f"{table_id}.{key}", label, choices)
        for key, label in offer.blanks.get(need, {}).items()
    ]
    if need in _OF_RESULT:
        blanks.insert(0, Blank(f"{result_id}.{need}", _OF_RESULT[need]))
    elif need == "cell" and offer.block == "table":
        blanks.append(Blank(f"{table_id}.empty", *SETTINGS["empty"]))
    elif need in ("n", "shares") and offer.labels and not blanks:
        blanks = [Blank(f"{result_id}.n", f"People in {', '.join(offer.labels)}, in turn")]
    elif not blanks:
        blanks = [Blank(f"{table_id}.{need}", *SETTINGS[need])]
    return PaperQuestion(need, _QUESTIONS[need], tuple(blanks))
