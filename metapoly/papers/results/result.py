"""One result that a table offers: an entry in one of the study file's forms, and its evidence."""

from dataclasses import dataclass, field
from typing import Any, Literal

RowColumn = tuple[int, int]  # a cell's row and column, from 0
ResultStatus = Literal["confirmed", "unchecked", "conflict", "incomplete", "unusable"]

# What a result may lack, and the question for it.
QUESTIONS = {
    "n": "How many people are there? The table does not say.",
    "spread": "Are these SDs or SEs? Neither the paper's words nor its tests settle it.",
    "limits": "Are the two numbers in brackets quartiles, a range, or a confidence interval?",
    "holds": "Are these counts with percentages, or means with SDs?",
    "cell": "A group's cell is empty, or cannot be read. What should it say?",
    "order": "In what order do the groups run, from low to high? Their labels show none.",
    "levels": "In what order do the levels run, from low to high? Their labels show none.",
    "measure": "Are these odds ratios, risk ratios or hazard ratios?",
    "shares": "How many people are in each category?",
    "exposed_percent": "What percentage of the people were exposed?",
    "exposure_sd": "What is the exposure's SD, in the units that the ratio is for?",
    "risk": "What share of the population has the outcome?",
}


@dataclass(frozen=True)
class TableCheck:
    """A test of a reading against the table's own sums and tests, and what it found in words."""

    name: str
    passed: bool
    message: str


@dataclass
class Candidate:
    """A result as it is being worked out. The numbers in its `summary` are text, as printed."""

    variables: tuple[str, str]
    block: str  # the key of its summary in a study
    summary: dict[str, Any]
    cells: list[RowColumn]  # those with its own numbers
    row: str  # what the table calls it
    sample: str = ""
    helpers: list[RowColumn] = field(default_factory=list)  # cells that give sizes, or check it
    checks: list[TableCheck] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # on whether its cells are as the page shows
    remarks: list[str] = field(default_factory=list)
    asks: list[str] = field(default_factory=list)  # of QUESTIONS, those that no missing key shows
    reason: str = ""  # why it cannot be used
    is_other_way: bool = False  # a comparison that the table allows, and was not laid out for
