"""Which of a sheet's doubts the studies being pooled bear out, and what would follow from each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.subsets import conditions
from metapoly.errors import InputError
from metapoly.inputs.reading import Doubt
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.study import Study
from metapoly.inputs.tree import fold
from metapoly.notes import Note
from metapoly.wording import count, join, p_value, quote


def _concerned(
    doubt: Doubt, review: ReviewInput, pooled: Sequence[Study], used: set[str] | None
) -> list[Study]:
    studies = [
        s for s in (review.studies if doubt.when == "entered" else pooled) if s.id in doubt.values
    ]
    if doubt.when == "used":
        return studies if used is None or fold(doubt.column or "") in used else []
    if doubt.when in ("any", "entered"):
        return studies
    pairs = set(
        zip(cluster_keys(studies, review), (doubt.values[s.id] for s in studies), strict=True)
    )
    units, values = {unit for unit, _ in pairs}, {value for _, value in pairs}
    if doubt.when == "repeats":
        return studies if len(pairs) > len(values) > len(pairs) / 10 else []
    # Where nearly every study has a value of its own, those are its instruments, not outcomes.
    shared = len(pairs) > len(units) or len(values) <= len(units) / 2
    handled = fold(doubt.column or "") in (used or ())
    return studies if len(values) > 1 and shared and not handled else []


def _otherwise(doubt: Doubt, review: ReviewInput, asked: Settings) -> str:
    if doubt.otherwise is None:
        return ""
    # These load the optimisers, which `check` otherwise does without.
    from metapoly.analysis.approach import Choice
    from metapoly.analysis.dataset import Evidence

    try:
        before, after = doubt.otherwise()
        replaced, chosen = set(before), {study.id for study in review.studies}
        studies = [study for study in review.studies if study.id not in replaced]
        studies += [study for study in after if study.id in chosen or study.id not in replaced]
        other = replace(review, studies=tuple(studies))
        plain = asked.model_copy(update={"by": None, "regress": ()})
        pooled = Choice(Evidence.of(other, plain), plain).data.whole.pooled
    except InputError:
        return ""
    limits = f"[{pooled.ci_low:.3f}, {pooled.ci_high:.3f}]"
    return f" Read the other way, ρ = {pooled.rho:.3f} {limits}, {p_value(pooled.p)}."


def doubt_notes(
    review: ReviewInput, asked: Settings, pooled: Sequence[Study], every_moderator: bool = False
) -> Iterator[Note]:
    named = [asked.by, asked.cumulative, *asked.regress, *asked.each]
    used = {fold(name) for name in (*named, *(each.name for each in conditions(asked))) if name}
    for doubt in review.doubts:
        in_use = None if every_moderator and doubt.when == "used" else used
        if studies := _concerned(doubt, review, pooled, in_use):
            names = join((quote(study.id) for study in studies), most=3)
            if len(studies) > 3:
                names = f"{count(len(studies), 'study', 'studies')} ({names})"
            number = len({doubt.values[study.id] for study in studies})
            message = doubt.message.replace("{studies}", names).replace("{number}", str(number))
            yield Note(doubt.code, f"{message} {doubt.fix}{_otherwise(doubt, review, asked)}")
