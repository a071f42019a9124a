"""Rows that are pooled as independent, but seem to share their people."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from metapoly.analysis.questions.survey import Levels, Survey, links, numbered
from metapoly.core.normal import Floats, Integers
from metapoly.inputs.doubt import Doubt, Offer, remedy
from metapoly.inputs.sheets.apply.rules import sharing_groups
from metapoly.inputs.sheets.reading import ROW
from metapoly.inputs.sheets.vocabulary import are_citations
from metapoly.inputs.tree import squash
from metapoly.inputs.values import parse_number
from metapoly.wording import count, join, quote

_ALPHA = 0.02
_MOST_OFFERED = 3
# How far apart two sizes may be on a log scale, and the share of a value's studies that must be so.
_ALIKE = ((1e-9, 0.4), (0.04, 0.8))
_INDEPENDENT = "They are independent"


class SampleColumn(NamedTuple):
    """A column that may name the samples: how likely that is, and whether its heading says so."""

    score: float
    named: bool
    levels: Levels


def _could_name_samples(levels: Levels) -> bool:
    """Return True for text, and for numbers that count up from about 1, unlike ages or years."""
    if not levels.is_numeric:
        return True
    numbers = np.array([parse_number(label) or 0 for label in levels.filled])
    return bool(len(numbers) > 2 and not (numbers % 1).any() and numbers.max() < 3 * len(numbers))


def _near_before(values: Floats, within: float) -> Integers:
    """Count, for each value, the smaller or earlier ones that lie `within` that of it."""
    values = np.sort(values)
    return np.arange(len(values)) - np.searchsorted(values, values - within)


def _shared_sizes(codes: Integers, sizes: Floats, within: float) -> tuple[float, float]:
    """Return how often clusters with one value have like sizes, and the p value of that."""
    members, alike = np.bincount(codes), _near_before(sizes + 100 * codes, within)
    unrelated = (len(codes) ** 2 - (members**2).sum()) / 2
    chance = (_near_before(sizes, within).sum() - alike.sum() + 0.5) / (unrelated + 1)
    repeats, joins = np.count_nonzero(alike), len(codes) - np.count_nonzero(members)
    expected = (members - (1 - (1 - chance) ** members) / chance).sum()
    return repeats / max(int(joins), 1), float(gammainc(repeats, expected)) if repeats > 1 else 1.0


def _sizes_show(survey: Survey, levels: Levels, alpha: float) -> tuple[float, bool]:
    """Return how often one value goes with one size, and whether that is past chance."""
    first = np.unique(survey.units, return_index=True)[1]
    first = first[np.isfinite(survey.n[first]) & levels.given[first]]
    if len(first) < 3:
        return 0.0, False
    tests = [
        (*_shared_sizes(levels.codes[first], np.log(survey.n[first]), x), y) for x, y in _ALIKE
    ]
    return tests[0][0], levels.given.mean() > 0.5 and any(x > y and p < alpha for x, p, y in tests)


def _judged(survey: Survey, levels: Levels, alpha: float) -> Iterator[SampleColumn]:
    values = len(levels.filled)
    joined = links(levels.codes[levels.given], survey.units[levels.given])
    if joined == values:  # no value is in two clusters
        return
    named = levels.hint == "id" and values > min(joined / 10, 4)
    cited = are_citations(levels.filled) and levels.given.mean() > 0.7
    if joined <= 1.1 * survey.clusters:
        share, shown = _sizes_show(survey, levels, alpha)
        if named or cited or shown:
            yield SampleColumn(share + named + cited + shown, named, levels)
        return
    # It cuts across the clusters, which may be the ones at fault.
    cited = cited and values > 1.5 * survey.clusters
    if (named and _could_name_samples(levels)) or (cited and _has_bare_names(survey)):
        yield SampleColumn(cited, named, levels)


def _has_bare_names(survey: Survey) -> bool:
    study = survey.sheet.plan.study
    return study is not None and not are_citations(survey.sheet.body.column(study).words.values())


def _ranked(survey: Survey) -> list[SampleColumn]:
    several = (levels for levels in survey.columns if len(levels.filled) > 1)
    columns = [levels for levels in several if levels.hint == "id" or _could_name_samples(levels)]
    found = [x for levels in columns for x in _judged(survey, levels, _ALPHA / len(columns))]
    found.sort(key=lambda each: -each.score)
    return [each for each in found if each.score > found[0].score - 1]


def _clustering(levels: Levels) -> Offer:
    label = f"Rows with one {quote(levels.name)} share a sample ({len(levels.filled):,} in all)"
    return Offer(label, {"sample": (levels.name,)})


def _by_columns(survey: Survey) -> Iterator[Doubt]:
    ranked, distinct = _ranked(survey), dict[bytes, Levels]()
    for each in ranked:
        distinct.setdefault(numbered(each.levels.codes.tolist()).tobytes(), each.levels)
    if chosen := [*distinct.values()][:_MOST_OFFERED]:
        named = next((each.levels for each in ranked if each.named), None)
        shared = "they share a sample or a paper"
        fix = remedy(shared, _clustering(named), named.name) if named else None
        message = f"{quote((named or chosen[0]).name)} repeats, but its rows are pooled as "
        names, offers = [levels.name for levels in chosen], [*map(_clustering, chosen)]
        yield Doubt(
            "repeated_id", message + "independent studies.", names, offers, fix, keep=_INDEPENDENT
        )


def _dividing(survey: Survey) -> Iterator[Offer]:
    """Yield ways to divide the clusters: by a column of years, and then row by row."""
    dates = (x for x in survey.columns if all(re.fullmatch(r"(19|20)\d\d", y) for y in x.filled))
    for levels in [x for x in dates if x.filled and survey.varies_within(x.codes)][:1]:
        yield Offer(
            f"Each {quote(levels.name)} is a paper of its own", {"columns": {"year": levels.name}}
        )
        if links(numbered(survey.n.tolist()), survey.units) == len(survey.units):
            yield Offer("Every row is a sample of its own", {"sample": (ROW,)})


def _by_names(survey: Survey) -> Iterator[Doubt]:
    """Yield a doubt for rows clustered by an author's bare name, which several papers may have."""
    plan, samples = survey.sheet.plan, (draft.sample for draft in survey.sheet.drafts)
    bare = min((x.name for x in samples if x.paper and not re.search(r"\d", x.name)), default=None)
    labelled = plan.effect is not None and squash(plan.body.names[plan.effect]) != "id"
    if bare and plan.year is None and not (labelled or "cluster" in plan.roles):
        name = plan.body.names[plan.study or 0]
        message = f"Rows with one {quote(name)}, such as {quote(bare)}, form a cluster."
        doubt = Doubt("same_name", f"{message} Are they one paper?", [name], [*_dividing(survey)])
        yield doubt._replace(keep="They are", always=True)


def _by_shared_groups(survey: Survey) -> Iterator[Doubt]:
    if runs := [run for run in sharing_groups(survey.studies) if len(set(survey.units[run])) > 1]:
        names = join((quote(survey.studies[at].id) for at in runs[0]), most=3)
        others = f", as do {count(len(runs) - 1, 'other set')} of rows" * (len(runs) > 1)
        message = f"{names} have the same numbers for one group{others}. Do they share a control?"
        offer = Offer("Cluster the rows that share a group", {"shared_controls": True})
        yield Doubt("shared_control", message, [], [offer], keep=_INDEPENDENT)


def about_samples(survey: Survey) -> Iterator[Doubt]:
    """Yield doubts about columns that may name the samples, and controls that may be shared."""
    if not survey.sheet.reading.sample:
        yield from (*_by_columns(survey), *_by_names(survey))
    if not survey.sheet.reading.shared_controls:
        yield from _by_shared_groups(survey)
