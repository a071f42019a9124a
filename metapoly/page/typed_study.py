"""A study as it is being typed: from its boxes to a study file's entry, and back."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import ValidationError

from metapoly.analysis.choices import merge
from metapoly.analysis.entries import Entry, estimate_review
from metapoly.errors import NOWHERE, InputError, Problem, refusal
from metapoly.inputs import limits
from metapoly.inputs.checking import check_study, id_of
from metapoly.inputs.model import faults_of
from metapoly.inputs.printed import without_marks
from metapoly.inputs.provenance import Citation
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.several_effects import listed_effects, value_in
from metapoly.inputs.study import FORMS, SUMMARIES, Study
from metapoly.inputs.tree import find_key, fold
from metapoly.inputs.values import truth
from metapoly.page.draft import Draft
from metapoly.page.study_form import ABOUT, VARIABLE_BOXES, Layout, layout_of
from metapoly.page.typed_effects import NEW, as_one_study, with_effect
from metapoly.wording import quote

_COMPARED = 100  # other studies, against which slips are looked for at each key stroke


def _flat(value: Any, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, (dict, list)):
        for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flat(inner, f"{path}.{fold(str(step))}".lstrip("."))
    elif value is not None:
        yield path, value


def _nested(flat: Mapping[str, str | None]) -> Any:
    """The reverse of `_flat`. Whatever has nothing typed in it is None."""
    if "" in flat or not any(flat.values()):
        return flat.get("") or None
    inner: dict[str, dict[str, str | None]] = {}
    for name, value in flat.items():
        step, _, rest = name.partition(".")
        inner.setdefault(step, {})[rest] = value
    found = {step: _nested(each) for step, each in inner.items()}
    if all(map(str.isdigit, found)):
        return [found.get(str(at)) for at in range(max(map(int, found)) + 1)]
    return {step: value for step, value in found.items() if value is not None}


def _entry(draft: Draft) -> dict[str, Any]:
    """The entry that is being changed, or else an empty one."""
    named = (
        x for x in draft.studies if isinstance(x, dict) and id_of(x) == draft.typing.get("_was")
    )
    return next(named, {}) if "_was" in draft.typing else {}


def _effect(draft: Draft) -> str:
    """Which of that entry's effects is being changed, or '' if it is a study by itself."""
    entry, asked = _entry(draft), draft.typing.get("_effect", "")
    places = [*map(str, range(len(listed_effects(entry))))]
    if asked == NEW or (places and asked not in places):  # an Undo may have taken it away
        return NEW if entry else ""
    return asked if places else ""


def _original(draft: Draft) -> dict[str, Any]:
    """The study that is being changed, or else an empty one."""
    return as_one_study(_entry(draft), _effect(draft))


def cited(draft: Draft) -> str:
    """Return its citation, if that is in fields, which stay unless other text is typed."""
    fields = value_in(_original(draft), "citation")
    with suppress(ValidationError):
        return str(Citation.model_validate(fields)) if isinstance(fields, dict) else ""
    return ""


def _block_of(entry: Mapping[str, Any], block: str) -> dict[str, Any]:
    found = next((value for key, value in entry.items() if fold(key) == block), None)
    return {fold(key): x for key, x in found.items()} if isinstance(found, dict) else {}


def edit(draft: Draft, index: int, effect: str = "") -> None:
    """Put a study that was typed before into the boxes: one of its effects, or a `NEW` one."""
    entry = draft.studies[index]
    if not (isinstance(entry, dict) and (name := id_of(entry))):
        raise refusal("This study has no name.", "Delete it, and type it anew.")
    entry = as_one_study(entry, effect)
    own = {key: value for key, value in entry.items() if fold(key) != "moderators"}
    typing = {k: x for k, x in _flat(own, "") if not k.startswith(("picked.", "citation."))}
    typing |= {"_was": name, "_effect": effect}
    typing["reverse"] = "yes" if truth(typing.get("reverse")) else ""
    if "reliability" in typing:
        typing["reliability.0"] = typing.pop("reliability")
    moderators = next((entry[key] for key in entry.keys() - own.keys()), None)
    if isinstance(moderators, dict):
        typing |= {f"moderators.{key}": str(value or "") for key, value in moderators.items()}
    forms = (x for x in FORMS if x.lead.name in _block_of(entry, x.block))
    form = next(forms, FORMS[0])
    given, typing["_form"] = _block_of(entry, form.block), form.name
    for at, choices in enumerate(form.needs):
        used = (key for key in choices if key.name in given)
        fitting = (
            x.name
            for x in used
            if x.name != "n" or form.block != "ratios" or isinstance(given["n"], list)
        )
        typing[f"_using.{at}"] = next(fitting, "")
    for key, value in given.items():
        steps = [f".{fold(step)}" for step in value] if isinstance(value, dict) else [""]
        typing |= {f"_with.{key}{step}": "yes" for step in steps if not isinstance(value, str)}
        if isinstance(value, list) and (len(value) == 1 or key == "adjusted_for"):
            typing[f"{form.block}.{key}"] = ", ".join(map(str, value))
        elif form.block == "ratios" and key in ("cases", "n") and isinstance(value, str):
            typing[f"ratios.total_{key}"] = value
    draft.typing = typing


def entry_of(draft: Draft, layout: Layout) -> dict[str, Any]:
    """What has been typed, as a study file has it. Keys that have no box stay as they were."""
    typing, original = {k: v.strip() for k, v in draft.typing.items()}, _original(draft)
    numbers = (
        x.name for x in layout.boxes() if not x.label.startswith("Label") and x.name in typing
    )
    typing |= {name: without_marks(typing[name]) for name in numbers}
    names = ["id", *VARIABLE_BOXES, *(box.name for box in layout.boxes()), "reverse", *ABOUT]
    flat = {name: typing.get(name) for name in names if name != "reliability.1" or typing.get(name)}
    entry, block = _nested(flat) or {}, layout.form.block
    summary = entry.get(block, {})
    for key, unit in ((layout.labels, "row"), ("columns", "column")):
        if key in summary:
            summary[key] = [label or f"{unit} {at + 1}" for at, label in enumerate(summary[key])]
    boxed = {name.split(".")[1] for name in names if name.startswith(f"{block}.")}
    boxed |= {box.name.split(".")[1] for box in layout.extras}
    boxed |= {x.name for form in FORMS if form.block == block for x in form.keys}
    summary |= {key: x for key, x in _block_of(original, block).items() if key not in boxed}
    named = {k.partition(".")[2]: v for k, v in typing.items() if k.startswith("moderators.")}
    if moderators := {name: value for name, value in named.items() if value}:
        entry["moderators"] = moderators
    known = {
        "id",
        "variables",
        "moderators",
        "reverse",
        *SUMMARIES,
        *(x.split(".")[0] for x in ABOUT),
    }
    if "citation" not in entry and isinstance(value_in(original, "citation"), dict):
        known.remove("citation")
    return entry | {key: value for key, value in original.items() if fold(key) not in known}


@dataclass
class Preview:
    """The study's estimate; or the boxes that are `empty`, and the problems by their box."""

    entry: Entry | None = None
    empty: list[str] = field(default_factory=list)
    problems: list[tuple[str, Problem]] = field(default_factory=list)


def preview(draft: Draft, layout: Layout, review: ReviewInput) -> Preview:
    """While boxes are empty, only what is wrong with the filled ones is a problem."""
    entry = {"id": "This study"} | entry_of(draft, layout)
    if study := check_study(entry, NOWHERE).study:
        others = [
            x
            for x in review.studies[-_COMPARED:]
            if x.id != study.id and not f"{x.id} (".startswith(f"{draft.typing.get('_was')} (")
        ]
        try:
            return Preview(
                estimate_review(replace(review, studies=(*others, study)), merge(review, {}))[-1]
            )
        except InputError as error:
            return Preview(problems=[("", problem) for problem in error.problems])
    found = Preview(
        empty=[x.label for x in layout.boxes() if x.needed and not draft.typing.get(x.name)]
    )
    try:
        Study.model_validate(entry)
    except ValidationError as error:
        for fault in faults_of(error):
            name = ".".join(map(str, fault.path))
            if draft.typing.get(name) or not found.empty:
                found.problems.append((name, Problem(fault.message, fault.fix)))
    return found


def type_in(draft: Draft, name: str, value: str) -> None:
    """One box has changed."""
    if name == "_width":
        value = str(min(int(value), limits.CATEGORIES))
    draft.typing = draft.typing | {name: value}


def add_moderator(draft: Draft, value: str) -> None:
    """Make a box for a new moderator."""
    if not value.strip():
        raise refusal("The moderator needs a name.", "Type one such as year or setting.")
    draft.typing = {f"moderators.{value.strip()}": ""} | draft.typing


def moderator_names(draft: Draft, known: Sequence[str]) -> list[str]:
    """Those to show a box for: the review's, and any others of this study."""
    own = [name.partition(".")[2] for name in draft.typing if name.startswith("moderators.")]
    spelled = {fold(name): name for name in own}
    return [*dict.fromkeys([*(spelled.get(fold(name), name) for name in known), *own])]


def is_unfinished(draft: Draft) -> bool:
    """Whether anything has been typed that is not in the review."""
    before = next((at for at, x in enumerate(draft.studies) if x is _entry(draft)), None)
    untouched = replace(draft, typing={})
    if before is not None:
        edit(untouched, before, _effect(draft))
    typed = ({k: v for k, v in x.typing.items() if v and k[0] != "_"} for x in (draft, untouched))
    return next(typed) != next(typed)


def _relinked(study: Any, was: str, name: str) -> Any:
    """Return a study with `name` as its cluster, if that was the old name of the same study."""
    key = find_key(study, "cluster") if isinstance(study, dict) else None
    linked = key and " ".join(str(study[key]).split()).casefold() == was.casefold()
    return study | {key: name} if linked else study


def sample_names(draft: Draft) -> list[str]:
    """Return the studies and clusters that the one being typed could share a sample with."""
    typed = [study for study in draft.studies if isinstance(study, dict)]
    names = (x for study in typed for x in (study.get(find_key(study, "cluster")), id_of(study)))
    return [
        *dict.fromkeys(x for x in names if isinstance(x, str) and x != draft.typing.get("_was"))
    ]


def finish(draft: Draft) -> str:
    """Put the typed study in the review, and return its name."""
    if not (layout := layout_of(draft.typing)):
        raise refusal("Nothing has been typed.", "Choose what the paper reports.")
    entry, original = entry_of(draft, layout), _entry(draft)
    if not (name := id_of(entry)):
        raise refusal("The study needs a name.", "Type one at the top, such as Alder 2014.")
    if any(id_of(other) == name and other is not original for other in draft.studies):
        raise refusal(f"There is already a study called {quote(name)}.", "Give it another name.")
    if check_study(entry, NOWHERE).problems:
        fix = "Put right what is shown beside the numbers, or give a reason for leaving it out."
        raise refusal("The study is not complete.", fix)
    if original:
        order = {fold(key): at for at, key in enumerate(_original(draft))}
        entry = dict(sorted(entry.items(), key=lambda item: order.get(item[0], len(order))))
        entry = with_effect(original, _effect(draft), entry)
    studies = [entry if x is original else x for x in draft.studies] + ([] if original else [entry])
    if original and (was := id_of(original)) and was != name:
        studies = [_relinked(study, was, name) for study in studies]
    draft.change(f"{'Change' if original else 'Add'} {name}", draft.tree | {"studies": studies})
    draft.typing = {}
    return name


def stop(draft: Draft) -> None:
    """Drop what was being typed."""
    draft.typing = {}
