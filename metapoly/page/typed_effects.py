"""A paper's several results on the Type step: each is typed as if it were a study by itself."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from metapoly.inputs.checking import id_of
from metapoly.inputs.several_effects import (
    OF_ONE_RESULT,
    as_studies,
    listed_effects,
    value_in,
    with_effects,
    with_effects_listed,
)
from metapoly.inputs.tree import find_key, fold
from metapoly.page.draft import Draft

NEW = "new"  # in place of an effect's number, for one that is being added


class TypedRow(NamedTuple):
    """One result in the list: its name, its `entry`'s place, and its `effect`'s place, if any."""

    name: str
    entry: int
    effect: str
    paper: str


def typed_rows(draft: Draft) -> list[TypedRow]:
    """Return a row for each study that is typed or picked, and for each of several effects."""
    rows = []
    for index, entry in enumerate(draft.studies):
        paper = id_of(entry) or "No name"
        studies = as_studies(entry) if listed_effects(entry) else []
        own = [TypedRow(id_of(x) or paper, index, str(at), paper) for at, x in enumerate(studies)]
        rows += own or [TypedRow(paper, index, "", paper)]
    return rows


def _folded(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {fold(key): value for key, value in entry.items()}


def as_one_study(entry: dict[str, Any], effect: str) -> dict[str, Any]:
    """Return one of a paper's effects with the paper's name, and what else it takes from it."""
    if not effect:
        return entry
    paper = _folded(with_effects_listed(entry))
    own = _folded(paper.pop("effects")[int(effect)]) if effect != NEW else {}
    paper.pop("effects", None)
    both = [x for x in (paper.get("moderators"), own.get("moderators")) if isinstance(x, dict)]
    moderators = {"moderators": {k: x for each in both for k, x in each.items()}} if both else {}
    return paper | own | moderators | {"id": paper["id"]}


def with_effect(entry: dict[str, Any], effect: str, study: dict[str, Any]) -> dict[str, Any]:
    """The reverse: return the paper's entry with what was typed as one `study` in its places."""
    if not effect:
        return study
    paper = _folded(with_effects_listed(entry))
    effects, study = paper.pop("effects"), _folded(study)
    at = len(effects) if effect == NEW else int(effect)
    old = _folded(effects[at]) if at < len(effects) else {}
    typed, named = study.pop("moderators", {}), old.get("moderators") or {}
    own = {key: x for key, x in old.items() if key == "id"}
    own["moderators"] = {name: x for name, x in typed.items() if find_key(named, name)}
    # Where the effect has its own value of a moderator, the paper's is that of the others.
    shared = {k: x for k, x in (paper.get("moderators") or {}).items() if find_key(named, k)}
    new = {key: x for key, x in paper.items() if key in (*OF_ONE_RESULT, *old)}
    for key, value in study.items():
        if key == "id" or key not in (*OF_ONE_RESULT, *old):
            new[key] = value
        elif key in old or value != paper.get(key):
            own[key] = value
    own |= {
        key: "no" for key in ("reverse", "exclude") if value_in(paper, key) and key not in study
    }
    new["moderators"] = shared | {k: x for k, x in typed.items() if not find_key(named, k)}
    effects[at : at + 1] = [{key: x for key, x in own.items() if x}]
    return {key: new[key] for key in paper | new if new.get(key)} | {"effects": effects}


def delete(draft: Draft, index: int, effect: str = "") -> None:
    """Delete a typed study, or one of its effects."""
    entry = draft.studies[index]
    rest = [x for at, x in enumerate(listed_effects(entry)) if effect and str(at) != effect]
    kept = [with_effects(entry, rest)] if rest else []
    if rest and draft.typing.get("_was") == id_of(entry) and draft.typing.get("_effect") != NEW:
        at = int(draft.typing.get("_effect") or 0)  # the one that is being typed may move up
        moved = NEW if at == int(effect) else str(at - (at > int(effect)))
        typing: dict[str, str] | None = draft.typing | {"_effect": moved}
    else:
        typing = None
    studies = [*draft.studies[:index], *kept, *draft.studies[index + 1 :]]
    draft.change("Delete a study", draft.tree | {"studies": studies}, typing=typing)
