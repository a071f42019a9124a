"""A control for each setting and each option of a sheet, under a name in plain words."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple, get_args, get_origin

from metapoly.analysis.sensitivity import TAU2_NAMES
from metapoly.inputs.model import Model
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheet_options import SheetOptions, flag_name
from metapoly.inputs.values import truth
from metapoly.options import LAYOUTS
from metapoly.page.draft import Tree
from metapoly.report.common import INTERVAL_NAMES, SCALE_NAMES

BLOCKS: dict[str, type[Model]] = {"data": SheetOptions, "analysis": Settings}
_CHOICE_NAMES = {
    "tau2": TAU2_NAMES,
    "ci": INTERVAL_NAMES,
    "scale": SCALE_NAMES,
    "layout": LAYOUTS,
    "model": {"random": "Random effects", "fixed": "Fixed effect"},
    "bad_rows": {"stop": "Stop until they are fixed", "skip": "Leave them out"},
    "hidden": {"keep": "Pool them", "skip": "Leave them out"},
}
_DEFAULTS = {
    "ci": "Automatic",
    "approach": "Automatic",
    "by": "None",
    "cumulative": "None",
    "forest_order": "As entered",
}


class Control(NamedTuple):
    """`among` names what it picks from. With `relations`, it builds conditions on those."""

    key: str
    label: str
    among: Literal["", "moderators", "columns", "sheets", "orders", "tabulated"] = ""
    relations: Sequence[str] = ()
    hint: str = ""

    @property
    def block(self) -> str:
        """The block of a study file that has it."""
        return "analysis" if self.key in Settings.model_fields else "data"

    @property
    def help(self) -> str:
        """What it is for."""
        return self.hint or BLOCKS[self.block].model_fields[self.key].description or ""

    @property
    def kind(self) -> str:
        """Whether it holds a flag, a list, a mapping, a pair or one value."""
        default = BLOCKS[self.block].model_fields[self.key].default
        if self.key in ("forest_limits", "forest_directions", "pair"):
            return "pair"
        return {bool: "flag", tuple: "list", dict: "mapping"}.get(type(default), "one")

    @property
    def choices(self) -> dict[str, str]:
        """Each value that it can take, with its name. The first is for leaving it unset."""
        field, names = BLOCKS[self.block].model_fields[self.key], _CHOICE_NAMES.get(self.key, {})
        found = {x: names.get(x, x) for x in literals(field.annotation)}
        found = {x: name[0].upper() + name[1:] if name[1:] else name for x, name in found.items()}
        usual = _DEFAULTS.get(self.key) or found.get(str(field.default), "Automatic")
        others = {x: name for x, name in found.items() if name != usual and x != "auto"}
        return {"": usual} | others

    @property
    def default(self) -> str:
        """What an empty box stands for."""
        return str(BLOCKS[self.block].model_fields[self.key].default or "")

    def value(self, tree: Tree) -> Any:
        """As the tree has it: a truth value, a text, or a list of texts."""
        found = tree.get(self.block, {}).get(self.key)
        if self.kind == "flag":
            return bool(truth(found))
        if isinstance(found, dict):
            return [f"{known}={theirs}" for known, theirs in found.items()]
        listed = [*map(str, found)] if isinstance(found, list) else [found] if found else []
        return ", ".join(listed) if self.kind == "one" else listed


def literals(annotation: Any) -> Iterator[str]:
    """The words that a field of this type can take, if they are a closed set."""
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    else:
        yield from (word for inner in get_args(annotation) for word in literals(inner))


def in_use(some: Sequence[Control], tree: Tree) -> int:
    """How many of them are set."""
    return sum(bool(control.value(tree)) for control in some)


RELATIONS = {"=": "is", "!=": "is not", ">=": "≥", "<=": "≤", ">": ">", "<": "<"}
_IS, _COMPARED = ("=", "!="), tuple(RELATIONS)
OF_THE_SHEET = {
    "Rules for rows": [
        Control("reverse", "Flip the sign where", "columns", _IS, "For scales that run backwards."),
        Control("exclude", "Leave out rows where", "columns", _IS, "The report lists them."),
        Control(
            "sample", "One sample for each", "columns", hint="Rows that agree here are a cluster."
        ),
        Control("shared_controls", "Cluster shared controls"),
        Control("bad_rows", "Rows with a problem"),
        Control("hidden", "Hidden rows"),
        Control("missing", "Codes for missing values"),
        Control("keep", "Kept as read"),
    ],
    "How the sheet is laid out": [
        Control("sheet", "Sheet", "sheets"),
        Control("header", "Header row"),
        Control("layout", "Layout"),
        Control("use", "Form to use"),
        Control("order", "Order of categories"),
        Control("control", "Control arms"),
        Control("match", "Arms are matched on", "columns"),
        Control("pair", "Pair of variables", "columns"),
        Control("encoding", "Encoding"),
    ],
    "Meanings of columns": [
        Control("columns", "Column meanings", hint="Those that you chose above the columns."),
        Control("ignore", "Columns not read", "columns"),
        Control(
            "row_types", "Kinds of number", hint="A column's name, or COLUMN=WORD:se for a word."
        ),
        Control("fallback", "Fallback columns", hint="Where the usual one is empty: n=Size."),
        Control("constants", "Values for every row", hint="Such as ci_level=0.9."),
    ],
}
OF_THE_ANALYSIS = {
    "Studies": [
        Control("where", "Only studies where", "moderators", _COMPARED, "Pool a subset."),
        Control(
            "risk", "Risk of the outcome", hint="Such as 0.05. It gives the result as ratios too."
        ),
        Control("each", "A review for each", "moderators"),
    ],
    "Moderators": [
        Control("by", "Subgroups by", "moderators"),
        Control("regress", "Meta-regression on", "moderators", ("*",)),
        Control(
            "tabulate", "Table of moderators", "tabulated", hint="Each by itself, with its test."
        ),
        Control("cumulative", "Cumulative by", "moderators"),
    ],
    "About the moderators": [
        Control("factor", "Numbers that are categories", "moderators"),
        Control("labels", "Names in the report", "moderators", ("called",)),
    ],
    "Model": [
        Control("model", "Model"),
        Control("approach", "Approach"),
        Control("tau2", "Estimator of τ²"),
        Control("ci", "Interval", hint="Automatic suits the model, the approach and the weights."),
        Control("scale", "Scale"),
        Control("level", "Confidence level"),
        Control("cluster_r", "Correlation within clusters"),
        Control("population", "Population share"),
        Control("correct_reliability", "Correct for reliability"),
        Control("favoured", "Published direction"),
        Control("method", "Estimator for tables"),
        Control("se", "Standard errors"),
    ],
    "Forest plot": [
        Control("forest_order", "Sort by", "orders", hint="The order of the rows."),
        Control("forest_columns", "Extra columns", "moderators"),
        Control("forest_label", "Axis label"),
        Control("forest_limits", "Axis from, to"),
        Control("forest_directions", "Words for the sides"),
        Control("forest_width", "Width in mm"),
    ],
}
CONTROLS = {x.key: x for some in (OF_THE_SHEET | OF_THE_ANALYSIS).values() for x in some}
_BY_FLAG = {f"--{flag_name(key).replace('_', '-')}": x for key, x in CONTROLS.items()}


_IN_SENTENCE = r"(?:(?!\. ).)*"
_ABOUT_COLUMNS = re.compile(rf"(?:^|(?<=\. ))(?:{_IN_SENTENCE}--column {_IN_SENTENCE}(?:\. |$))+")


def in_page_words(message: object) -> str:
    """With each flag of the command called by the name of its control.

    >>> in_page_words("Use --missing 99.")
    'Use “Codes for missing values”: 99.'
    >>> in_page_words("Two fit. Use --column r=x.1 or --column r=y. Or --column n=z.")
    "Two fit. Choose a column's meaning in the list above it."
    """

    def named(found: re.Match[str]) -> str:
        if found[1] not in _BY_FLAG:
            return found[0]
        has_value = found[2] and _BY_FLAG[found[1]].kind != "flag"
        return f"“{_BY_FLAG[found[1]].label}”{':' if has_value else ''}"

    text = _ABOUT_COLUMNS.sub(
        "Choose a column's meaning in the list above it. ", str(message)
    ).strip()
    text = re.sub(r"(?:set|add) 'reverse(?:: true)?'", "flip its sign", text)
    text = re.sub(r" \((?:approach|ci): [\w-]+\)(?=\.| allows)", "", text)
    return re.sub(r"(?<!\S)(--[a-z\d-]+)(?=( (?!(?:or|and|to|for|if|names)\b))?)", named, text)
