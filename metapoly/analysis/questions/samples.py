"""Rows that are pooled as independent, but seem to share their people."""

import re
from collections.abc import Iterator

import numpy as np
from scipy.special import gammainc

from metapoly.analysis.questions.survey import Levels, Survey, numbered
from metapoly.core.normal import Integers
from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.sheet_options import ROW
from metapoly.inputs.sheets.apply.rules import sharing_groups
from metapoly.inputs.sheets.guess.hints import is_citations
from metapoly.inputs.values import parse_number
from metapoly.wording import argument, count, join, quote

_ALPHA = 0.02
_MOST_OFFERED = 3


def _could_name_samples(levels: Levels) -> bool:
    """Text can, and numbers that count up from about 1. Ages, years and sizes cannot."""
    if not levels.is_numeric:
        return True
    numbers = np.array([parse_number(label) or 0 for label in levels.filled])
    return bool(len(numbers) > 2 and not (numbers % 1).any() and numbers.max() < 3 * len(numbers))


def _shared_sizes(survey: Survey, levels: Levels) -> tuple[float, float]:
    """How often clusters with one value have one n, and the chance of that in unrelated ones."""
    first = np.unique(survey.units, return_index=True)[1]
    first = first[
        np.isfinite(survey.n[first]) & (np.array(levels.labels)[levels.codes[first]] != "")
    ]
    if len(first) < 3:
        return 0.0, 1.0
    codes, sizes = levels.codes[first], numbered(survey.n[first].tolist())
    both = np.unique([codes, sizes], axis=1, return_counts=True)[1]

    def pairs(counts: np.ndarray) -> float:
        return float((counts * (counts - 1)).sum() / 2)

    members = np.bincount(codes)
    unrelated = pairs(np.array([len(first)])) - pairs(members)
    chance = (pairs(np.bincount(sizes)) - pairs(both) + 0.5) / (unrelated + 1)
    repeats, joins = len(first) - len(both), len(first) - int(np.count_nonzero(members))
    expected = sum(
        1 - (1 - chance) ** earlier for size in members.tolist() for earlier in range(size)
    )
    return repeats / max(joins, 1), float(gammainc(repeats, expected)) if repeats > 1 else 1.0


def _candidates(survey: Survey) -> Iterator[tuple[bool, float, Levels]]:
    """Each column that may name the samples: whether its name says so, and how likely it is."""
    body, study = survey.sheet.body, survey.sheet.reading.naming.study
    columns = [
        x
        for x in survey.columns
        if len(x.filled) > 1 and (x.hint == "id" or _could_name_samples(x))
    ]
    units = survey.units.max() + 1
    for levels in columns:
        given = np.array(levels.labels)[levels.codes] != ""
        links = len(np.unique([levels.codes[given], survey.units[given]], axis=1).T)
        values = len(levels.filled)
        if links == values:  # it joins no clusters
            continue
        named = levels.hint == "id" and (values > links / 10 or values > 4)
        cited = is_citations(body.column(levels.column.at)) and given.mean() > 0.7
        if links > 1.1 * units:  # it cuts across the clusters, which may be the ones at fault
            cited = cited and values > 1.5 * units and study is not None
            if (named and _could_name_samples(levels)) or (
                cited and not is_citations(body.column(study or 0))
            ):
                yield named, float(cited), levels
            continue
        share, p = _shared_sizes(survey, levels)
        shown = share > 0.4 and p < _ALPHA / len(columns) and given.mean() > 0.5
        if named or cited or shown:
            yield named, share + named + cited + shown, levels


def _by_columns(survey: Survey) -> Iterator[Doubt]:
    ranked = sorted(_candidates(survey), key=lambda each: -each[1])
    ranked = [each for each in ranked if each[1] > ranked[0][1] - 1]
    distinct: dict[bytes, Levels] = {}
    for *_, levels in ranked:
        distinct.setdefault(numbered(levels.codes.tolist()).tobytes(), levels)
    if not (chosen := list(distinct.values())[:_MOST_OFFERED]):
        return
    offers = tuple(
        Offer(
            f"Rows with one {quote(x.name)} share a sample ({len(x.filled):,} in all)",
            {"sample": (x.name,)},
        )
        for x in chosen
    )
    names, fix = tuple(levels.name for levels in chosen), None
    if named := next((levels.name for is_named, _, levels in ranked if is_named), None):
        fix = (
            f"If they share a sample or a paper, use --sample {argument(named)}. If not, use "
            f"--ignore {argument(named)}."
        )
    message = f"{quote(named or names[0])} repeats, but its rows are pooled as independent studies."
    yield Doubt(
        "repeated_id", "samples", message, names, offers, fix, keep_label="They are independent"
    )


def _by_names(survey: Survey) -> Iterator[Doubt]:
    """Rows that are clustered by an author's bare name, which several papers may have."""
    sheet, units = survey.sheet, survey.units
    study, year, *_ = sheet.reading.naming
    papers = {draft.sample.paper.text for draft in sheet.drafts if draft.sample.paper}
    bare = sorted(name for name in papers if not re.search(r"\d", name))
    if study is None or sheet.reading.roles.keys() & {"effect", "cluster"} or not bare:
        return

    def divides(codes: Integers) -> bool:
        return bool(len(np.unique([codes, units], axis=1).T) > units.max() + 1)

    dates = (x for x in survey.columns if all(re.fullmatch(r"(19|20)\d\d", y) for y in x.filled))
    offers = [
        Offer(f"Each {quote(x.name)} is a paper of its own", {"columns": {"year": x.name}})
        for x in dates
        if year is None and x.filled and divides(x.codes)
    ][:1]
    sizes = len(np.unique([numbered(survey.n.tolist()), units], axis=1).T)
    if offers and sizes == len(units):  # no two rows of a cluster have one n
        offers.append(Offer("Every row is a sample of its own", {"sample": (ROW,)}))
    name = sheet.body.names[study]
    message = (
        f"Rows with one {quote(name)}, such as {quote(bare[0])}, form a cluster. Are they one "
        "paper?"
    )
    yield Doubt(
        "same_name", "samples", message, (name,), tuple(offers), keep_label="They are", always=True
    )


def _by_shared_groups(survey: Survey) -> Iterator[Doubt]:
    runs = [run for run in sharing_groups(survey.studies) if len(set(survey.units[run])) > 1]
    if runs:
        names = join((quote(survey.studies[at].id) for at in runs[0]), most=3)
        others = f", as do {count(len(runs) - 1, 'other set')} of rows" if len(runs) > 1 else ""
        message = f"{names} have the same numbers for one group{others}. Do they share a control?"
        offer = Offer("Cluster the rows that share a group", {"shared_controls": True})
        yield Doubt(
            "shared_control", "samples", message, (), (offer,), keep_label="They are independent"
        )


def about_samples(survey: Survey) -> Iterator[Doubt]:
    """Columns that may name the samples, and controls that may be shared."""
    if survey.studies and not survey.sheet.options.sample:
        yield from (*_by_columns(survey), *_by_names(survey))
    if not survey.sheet.options.shared_controls:
        yield from _by_shared_groups(survey)
