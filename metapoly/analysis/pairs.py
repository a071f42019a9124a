"""Studies of different pairs of variables are kept apart, unless the author asks to pool them."""

from collections.abc import Iterator

from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.names import named_in_terms
from metapoly.errors import refusal
from metapoly.inputs.provenance import Citation, doi_key
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.tree import find_key, fold
from metapoly.inputs.variables import VARIABLES, pair_key, pair_names
from metapoly.messages import flag, term
from metapoly.notes import Note
from metapoly.wording import join, quote


def _pairs(review: ReviewInput) -> list[str]:
    named = (study.variables for study in review.studies if study.variables and not study.exclude)
    return [*filter(None, dict.fromkeys(pair_names(named)))]


def keeps_pairs_apart(review: ReviewInput, asked: Settings) -> bool:
    """Return whether each pair needs its own review. Comparing the pairs is asking to pool them."""
    if asked.pool_variables or len(_pairs(review)) < 2:
        return False
    if any(find_key(study.moderators, VARIABLES) for study in review.studies):
        message = "The studies name different variables, and also have a moderator 'variables'."
        raise refusal(message, "Give that moderator another name.")
    compared = [asked.by or "", *named_in_terms(asked.regress)]
    return VARIABLES not in map(fold, compared)


def notes_on_pairs(review: ReviewInput, asked: Settings) -> Iterator[Note]:
    """Say why the studies are split, or what is pooled that may not be the same pair."""
    if not (pairs := _pairs(review)):
        return
    unnamed = [x.id for x in review.studies if not (x.variables or x.exclude)]
    if keeps_pairs_apart(review, asked):
        yield Note(
            "pairs_apart",
            f"The studies correlate {len(pairs)} different pairs of variables, so each pair has "
            "its own review. If two names mean the same, make them alike. To pool all the pairs "
            "together, use " + flag("pool_variables") + ".",
        )
    elif pairs[1:]:
        listed = join(map(quote, pairs), most=4)
        yield Note("pairs_pooled", f"Different pairs of variables are pooled, as asked: {listed}.")
    elif unnamed:
        message = f"Pooled with the studies of {quote(pairs[0])}, though no variables are named"
        yield Note("pair_unnamed", f"{message}: {join(unnamed, most=4)}.")


def papers_entered_twice(review: ReviewInput) -> Iterator[Note]:
    """Warn of studies with one DOI and one pair of variables that would count as independent."""
    cited = [
        (study, doi_key(study.citation.doi))
        for study in review.studies
        if isinstance(study.citation, Citation) and study.citation.doi and not study.exclude
    ]
    clusters = cluster_keys([study for study, _ in cited], review) if cited[1:] else []
    alike: dict[object, dict[str, str]] = {}
    for (study, doi), cluster in zip(cited, clusters, strict=False):
        alike.setdefault((doi, pair_key(study.variables)), {})[cluster] = quote(study.id)
    for names in (names for names in alike.values() if len(names) > 1):
        yield Note(
            "same_paper",
            f"{join(names.values())} have the same DOI, and count as independent studies. Remove "
            "one if it was entered twice. If they are several results of one paper, "
            + term("list them under one study's 'effects'", "say that they share it")
            + ".",
        )
