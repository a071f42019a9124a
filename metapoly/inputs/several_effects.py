"""A paper that is entered once, with several results under `effects`, becomes a study for each."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from metapoly.inputs.checking import id_of
from metapoly.inputs.study import SEVERAL, SUMMARIES
from metapoly.inputs.study_matrix import matrix_effects
from metapoly.inputs.tree import PlacedDict, find_key, fold
from metapoly.inputs.values import is_missing
from metapoly.inputs.variables import variable_key

Entry = Mapping[Any, Any]
# The keys that say nothing of a paper's other results.
OF_ONE_RESULT = (*SUMMARIES, "variables", "picked", "source", "reverse", "exclude", "reliability")


def value_in(entry: Any, key: str) -> Any:
    """Return what an entry has under a key in any spelling, or None."""
    value = entry.get(find_key(entry, key)) if isinstance(entry, Mapping) else None
    return None if is_missing(value) else value


def listed_effects(entry: Any) -> list[Entry]:
    """Return an entry's `effects` and its `matrix`'s, if sound. The model reports any others."""
    effects, matrix = (value_in(entry, key) for key in SEVERAL)
    effects = [] if effects is None else effects
    if not (isinstance(effects, list) and (effects or matrix) and id_of(entry)):
        return []
    has_own = any(value_in(entry, key) is not None for key in SUMMARIES)
    if has_own or not all(isinstance(x, Mapping) for x in effects):
        return []
    try:
        return effects if matrix is None else [*effects, *matrix_effects(matrix)]
    except ValidationError:
        return []


def with_effects(entry: Entry, effects: Sequence[Entry]) -> dict[Any, Any]:
    """Return a paper's entry with just these results, all listed under `effects`."""
    rest = {key: value for key, value in entry.items() if fold(str(key)) != "matrix"}
    return rest | {find_key(entry, "effects") or "effects": [*effects]}


def _variables(effect: Entry) -> list[str]:
    names = value_in(effect, "variables")
    return [" ".join(str(name).split()) for name in names] if isinstance(names, list) else []


def effect_ids(paper: str, effects: Sequence[Entry]) -> list[str]:
    """Return the paper's name for each, with its own id or the variables that set it apart.

    >>> effect_ids("Ash 2019", [{"variables": ["Pain", "Sleep"]}, {"variables": ["Pain", "Mood"]}])
    ['Ash 2019 (Sleep)', 'Ash 2019 (Mood)']
    """
    own = [id_of(effect) for effect in effects]
    if own == [None]:
        return [paper]
    shared = set.intersection(*({*map(variable_key, _variables(x))} for x in effects))
    labels = [
        name or ", ".join(x for x in _variables(effect) if variable_key(x) not in shared)
        for name, effect in zip(own, effects, strict=True)
    ]
    times, ids = Counter(labels), []
    for at, (name, label) in enumerate(zip(own, labels, strict=True), 1):
        if not name and (times[label] > 1 or not label):
            label = ", ".join(filter(None, [label, f"effect {at}"]))
        ids.append(label if label.startswith(f"{paper} ") else f"{paper} ({label})")
    return ids


def _merged(shared: Entry, own: Entry) -> PlacedDict:
    """Return the keys of both, with those of `own` winning. Each keeps the line that it is on."""
    merged, taken = PlacedDict(), {fold(str(key)) for key, x in own.items() if x is not None}
    for source in (shared, own):
        for key, value in source.items():
            if (fold(str(key)) in taken) == (source is own):
                merged[key] = value
                if isinstance(source, PlacedDict) and key in source.spots:
                    merged.spots[key] = source.spots[key]
    return merged


def as_studies(entry: Entry) -> list[PlacedDict]:
    """Return a study's entry for each of the `listed_effects`, with what the paper gives them."""
    paper, effects, studies = id_of(entry) or "", listed_effects(entry), []
    shared = _merged(entry, {})
    for key in SEVERAL:
        shared.pop(find_key(shared, key), None)
    for name, effect in zip(effect_ids(paper, effects), effects, strict=True):
        study = _merged(shared, effect)
        study[find_key(study, "id")] = name
        moderators = [value_in(each, "moderators") for each in (entry, effect)]
        if all(isinstance(each, Mapping) for each in moderators):
            study[find_key(study, "moderators")] = _merged(*moderators)
        if name != paper and value_in(study, "cluster") is None:
            study[find_key(study, "cluster") or "cluster"] = paper
        studies.append(study)
    return studies


def with_effects_listed(entry: Entry) -> dict[Any, Any]:
    """Return a paper's entry with its results under `effects`, so that another can be added."""
    if effects := listed_effects(entry):
        return with_effects(entry, effects)
    own = {key: value for key, value in entry.items() if fold(str(key)) in OF_ONE_RESULT}
    return {key: value for key, value in entry.items() if key not in own} | {"effects": [own]}
