"""A control for each setting and each option of a sheet, under a name in plain words."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from metapoly.analysis.sensitivity import TAU2_NAMES
from metapoly.errors import InputError
from metapoly.inputs.model import Model
from metapoly.inputs.path_model import read_paths
from metapoly.inputs.settings import FURTHER, MATRIX, Settings
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.shown import Declaration, declarations
from metapoly.inputs.values import as_list, truth
from metapoly.options import LAYOUTS
from metapoly.page.draft import Tree
from metapoly.report.common import INTERVAL_NAMES, SCALE_NAMES
from metapoly.wording import join

BLOCKS: dict[str, type[Model]] = {"data": Reading, "analysis": Settings}
RELATIONS = {"=": "is", "!=": "is not", ">=": "≥", "<=": "≤", ">": ">", "<": "<"}
RELATIONS |= {" ~ ": "is predicted by", " ~~ ": "is left to correlate with"}
EVERY_STUDY = "Every study"
PROMPTS = {  # what a control's two lists say until something is chosen
    "paths": ("An outcome…", "A predictor…"),
    "merge_variables": ("This name…", "Into this one…"),
    "reverse_variables": ("In this study…", "This variable…"),
}
_CHOICE_NAMES = {
    "tau2": TAU2_NAMES,
    "ci": INTERVAL_NAMES,
    "scale": SCALE_NAMES,
    "layout": LAYOUTS,
    "model": {"random": "Random effects", "fixed": "Fixed effect"},
    "bad_rows": {"stop": "Stop until they are fixed", "skip": "Leave them out"},
    "hidden": {"keep": "Pool them", "skip": "Leave them out"},
}
_UNSET = {
    "ci": "Automatic",
    "approach": "Automatic",
    "by": "None",
    "cumulative": "None",
    "forest_order": "As entered",
}


class Control:
    """The control for one declared setting, which a study file has in its `block`."""

    def __init__(self, block: str, declared: Declaration) -> None:
        self.block, self.declared, shown = block, declared, declared.shown
        self.key, self.label, self.help = declared.key, shown.label, shown.hint or declared.help
        self.among, self.relations, self.hint = shown.among, shown.relations, shown.hint
        self.second = shown.second
        self.kind = "pair" if self.key == "pair" else declared.kind
        self.default = str(declared.default or "")

    @property
    def choices(self) -> dict[str, str]:
        """Each value that it can take, with its name. The first is for leaving it unset."""
        names = _CHOICE_NAMES.get(self.key, {})
        found = {x: names.get(x, x) for x in self.declared.choices}
        found = {x: name[0].upper() + name[1:] if name[1:] else name for x, name in found.items()}
        usual = _UNSET.get(self.key) or found.get(self.default, "Automatic")
        others = {x: name for x, name in found.items() if name != usual and x != "auto"}
        return {"": usual} | others

    def in_words(self, entry: str) -> str:
        """Return one entry of its list as the page shows it, with no notation."""
        if self.key == "paths":
            with suppress(InputError):
                predictors, correlated = read_paths([entry])
                paths = [f"{join(own, most=30)} → {name}" for name, own in predictors.items()]
                return "; ".join([*paths, *map(" ↔ ".join, correlated)])
        word = {"merge_variables": " into ", "reverse_variables": ": "}.get(self.key, "=")
        return entry.replace("=", word, 1)

    def value(self, tree: Tree) -> Any:
        """Return its value in a study file's tree: a truth value, a text, or a list of texts."""
        found = tree.get(self.block, {}).get(self.key)
        if self.kind == "flag":
            return bool(truth(found))
        if isinstance(found, dict):
            return [f"{known}={x}" for known, theirs in found.items() for x in as_list(theirs)]
        listed = [*map(str, found)] if isinstance(found, list) else [found] if found else []
        return ", ".join(listed) if self.kind == "one" else listed


def in_use(some: Sequence[Control], tree: Tree) -> int:
    """Count the controls that are set."""
    return sum(bool(control.value(tree)) for control in some)


def _groups(block: str) -> dict[str, list[Control]]:
    found: dict[str, list[Control]] = {}
    for control in (each for each in CONTROLS.values() if each.block == block):
        found.setdefault(control.declared.shown.group, []).append(control)
    return found


CONTROLS = {
    key: Control(block, declared)
    for block, model in BLOCKS.items()
    for key, declared in declarations(model).items()
}
# Studies are left out and put back beside their rows.
OF_THE_SHEET = {
    name: [control for control in some if control.key != "leave_out"]
    for name, some in _groups("data").items()
}
# The further analyses have tabs of their own, which run them.
OF_THE_ANALYSIS = {name: some for name, some in _groups("analysis").items() if name != FURTHER}


def analysis_groups(tree: Tree, has_pairs: bool) -> dict[str, list[Control]]:
    """Return the groups of Results. That of the matrix comes first, if it is of any use."""
    others = {name: some for name, some in OF_THE_ANALYSIS.items() if name != MATRIX}
    wanted = has_pairs or in_use(OF_THE_ANALYSIS[MATRIX], tree)
    return {MATRIX: OF_THE_ANALYSIS[MATRIX]} | others if wanted else others
