"""One study, from the tree of text that any reader gives to a checked `Study`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import reduce
from operator import getitem
from typing import Any, NamedTuple

from pydantic import ValidationError

from metapoly.errors import Place, Problem
from metapoly.host import checkpoint
from metapoly.inputs.model import describe, faults_of
from metapoly.inputs.study import FORMS, SUMMARIES, Study, exclusion_reason
from metapoly.inputs.tree import Path, find_key, fold, locate
from metapoly.inputs.unusable import is_bound
from metapoly.inputs.values import is_missing
from metapoly.messages import flag
from metapoly.wording import quote

_POSSIBLE_CODE = re.compile(r"-?(9{2,}|88+)|-9|[^\d']{1,30}")
_LEADS = {form.lead.name for form in FORMS if form.block != "ratios"}


class CheckedStudy(NamedTuple):
    """The study, or its problems. One that gives only a `bound`, such as p < .05, is not pooled."""

    study: Study | None
    problems: list[Problem]
    bound: bool = False


def id_of(entry: Any) -> str | None:
    """The name that was typed for a study, however wrong the rest of it."""
    name = entry.get(find_key(entry, "id")) if isinstance(entry, Mapping) else None
    return " ".join(str(name).split()) if isinstance(name, (str, int, float)) else None


def _typed_at(tree: Any, path: Path) -> str:
    with suppress(LookupError, TypeError):
        return typed if isinstance(typed := reduce(getitem, path, tree), str) else ""
    return ""


def problems_of(
    error: ValidationError, tree: Any, start: Place, study: str | None
) -> Iterator[Problem]:
    """Each fault, at the place where it was typed."""
    for fault in faults_of(error):
        place = locate(tree, fault.path, start)
        message, fix = fault.message if place.column else describe(fault), fault.fix
        typed = _typed_at(tree, fault.path) if place.column else ""
        is_word = not re.search(r"\d", typed)
        if _POSSIBLE_CODE.fullmatch(typed) and (fault.code == "not_a_number" or not is_word):
            fix += " If it stands for a missing value, use " + flag("missing", typed) + "."
        yield Problem(message, fix, place, study, fault.code)


def _without_numbers(entry: Mapping[Any, Any]) -> CheckedStudy | None:
    """An excluded study may be incomplete, and one that gives only 'p < .05' is not pooled."""
    rest = {key: value for key, value in entry.items() if fold(str(key)) not in SUMMARIES}
    blocks = [entry[key] for key in entry.keys() - rest.keys() if isinstance(entry[key], Mapping)]
    bounds = [v for x in blocks for k, v in x.items() if fold(str(k)) in _LEADS and is_bound(v)]
    reason = rest.pop(find_key(rest, "exclude"), None)
    excluded = not is_missing(reason) and exclusion_reason(reason) is not None
    if not (excluded or bounds):
        return None
    reason = reason if excluded else f"it gives only {quote(bounds[0])}, which is not a number."
    try:
        return CheckedStudy(Study.model_validate(rest | {"exclude": reason}), [], not excluded)
    except ValidationError:
        return None


def check_study(entry: Any, place: Place) -> CheckedStudy:
    """`place` is where the entry starts."""
    checkpoint()
    try:
        return CheckedStudy(Study.model_validate(entry), [])
    except ValidationError as error:
        unpooled = _without_numbers(entry) if isinstance(entry, Mapping) else None
        return unpooled or CheckedStudy(None, [*problems_of(error, entry, place, id_of(entry))])
