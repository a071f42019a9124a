"""Which studies belong together. A cluster may be named by the id of one of its studies."""

from collections.abc import Sequence

from metapoly.errors import InputError, Problem
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.study import Study
from metapoly.inputs.values import parse_number
from metapoly.notes import Note
from metapoly.wording import join, quote


def cluster_keys(studies: Sequence[Study], review: ReviewInput) -> list[str]:
    """The same key for studies that are linked, directly or through others."""
    parent: dict[str, str] = {}
    names = {study.cluster.casefold() for study in review.studies if study.cluster}

    def root(name: str) -> str:
        while (above := parent.get(name, name)) != name:
            parent[name] = parent.get(above, above)
            name = above
        return name

    def own(study: Study) -> str:
        return (study.cluster or study.id).casefold()

    for study in review.studies:
        # A number is no link: study 1 in cluster 2 says nothing about cluster 1.
        if study.cluster and study.id.casefold() in names and parse_number(study.id) is None:
            parent[root(study.id.casefold())] = root(own(study))
    return [root(own(each)) if own(each) in names else f"\n{each.id}" for each in studies]


def joined_by_id(review: ReviewInput) -> list[Note]:
    """Says which studies without a cluster are in one, because others name their id."""
    names = {study.cluster.casefold() for study in review.studies if study.cluster}
    loose = (study for study in review.studies if not study.cluster)
    joined = [(each.id, review.place_of(each)) for each in loose if each.id.casefold() in names]
    if numbered := [(name, place) for name, place in joined if parse_number(name) is not None]:
        raise InputError(
            Problem(
                f"It has no cluster, but others have the cluster {quote(name)}, which is its id.",
                "Give it that cluster if it belongs with them, and otherwise one of its own.",
                place,
                name,
            )
            for name, place in numbered
        )
    listed = join(quote(name) for name, _ in joined)
    message = f"Clustered with the studies that name its id as their cluster: {listed}."
    return [Note("joined_by_id", message)] if joined else []
