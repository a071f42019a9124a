"""One population share for all of a review's two-group studies."""

from dataclasses import replace

from metapoly.errors import refusal
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.sampling import Population
from metapoly.inputs.study import Study
from metapoly.messages import key
from metapoly.notes import Note
from metapoly.wording import plain


def _reweighted(study: Study, shares: tuple[float, float]) -> Study:
    """The study with `shares` for its two groups, if it can take them and has none of its own."""
    groups, table = study.groups, study.table
    if not (summary := groups or table) or summary.population or summary.percentiles:
        return study
    if groups and len(groups.n) == 2 and min(groups.n) > 0:
        if not (groups.overall_sd or groups.standardized):
            changed = groups.model_copy(update={"population": shares})
            return study.model_copy(update={"groups": changed})
    elif table and len(rows := table.to_counts()) == 2 and min(map(sum, rows)) > 0:
        by_row = table.model_copy(update={"population": Population.model_construct(rows=shares)})
        return study.model_copy(update={"table": by_row})
    return study


def takes_sample_shares(study: Study) -> bool:
    """Whether it is two groups whose shares of the sample stand for those of the population."""
    two_groups = study.groups or (study.table and study.table.events)
    return bool(two_groups) and _reweighted(study, (0.5, 0.5)) is not study


def with_population(review: ReviewInput, share: float | None) -> ReviewInput:
    """The review, with `share` as the high group's part of the population where none is given."""
    if share is None:
        return review
    studies = tuple(_reweighted(study, (1 - share, share)) for study in review.studies)
    changed = sum(new is not old for new, old in zip(studies, review.studies, strict=True))
    if not changed:
        message = (
            key("population")
            + " is for two-group studies that give none, and there is no such study."
        )
        raise refusal(message, "Leave it out.")
    message = (
        f"In {review.counted(changed)}, the high group (of a table, the second row) was "
        f"taken to be {plain(100 * share)}% of the population."
    )
    return replace(review, studies=studies, notes=(*review.notes, Note("population", message)))
