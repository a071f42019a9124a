"""Studies of different pairs of variables are kept apart, unless the author asks to pool them."""

from collections.abc import Iterator

from metapoly.analysis.choices import Conflict, refuse_settings
from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.names import named_in_terms
from metapoly.analysis.variables import has_pair_columns, variables_of
from metapoly.errors import refusal
from metapoly.inputs import limits
from metapoly.inputs.doubt import advice
from metapoly.inputs.provenance import Citation, doi_key
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.vocabulary import hint_of
from metapoly.inputs.tree import find_key, fold
from metapoly.inputs.variables import PAIR, VARIABLES, pair_key, pair_names
from metapoly.messages import flag, term
from metapoly.notes import Note
from metapoly.wording import join, quote


def _pairs(review: ReviewInput, asked: Settings) -> list[str]:
    """Return the pairs to keep apart. A sheet's `pair` columns split it only when asked to."""
    live = (x for x in review.studies if x.variables and not x.exclude)
    named = (x.variables for x in live if asked.wants_matrix or not has_pair_columns(x))
    return [*filter(None, dict.fromkeys(pair_names(named)))]


def keeps_pairs_apart(review: ReviewInput, asked: Settings) -> bool:
    """Return whether each pair needs its own review. Comparing the pairs is asking to pool them."""
    if asked.pool_variables or len(_pairs(review, asked)) < 2 - asked.wants_matrix:
        return False
    if any(find_key(study.moderators, VARIABLES) for study in review.studies):
        message = "The studies name different variables, and also have a moderator 'variables'."
        raise refusal(message, "Give that moderator another name.")
    compared = [asked.by or "", *named_in_terms(asked.regress)]
    return VARIABLES not in map(fold, compared)


def _how_to_name(review: ReviewInput) -> str:
    for body in (sheet.body for sheet in review.sheets):
        if len(columns := [x for x in body.names if hint_of(x) == "variable"]) == 2:
            return "Say which columns name them: " + advice(pair=columns) + "."
    if review.sheets:
        both = "Name the two columns that do with " + flag("pair")
        return both + ", or each column of correlations with " + flag("correlation") + "."
    return "Give each study its " + term("'variables'", "two variables") + "."


def _matrix_conflicts(review: ReviewInput, asked: Settings) -> Iterator[Conflict]:
    key = "paths" if asked.paths else "pooled_matrix"
    size = len(variables_of(x for x in review.studies if not x.exclude))
    if not size:
        yield key, "No study says which two variables it correlates.", _how_to_name(review)
        return
    if size > limits.VARIABLES:
        message = f"There are {size:,} variables, and a matrix can have {limits.VARIABLES}."
        yield key, message, "Merge some with " + flag("merge_variable") + ", or use a subset."
    of_pair = {VARIABLES, PAIR, *(fold(x) for sheet in review.sheets for x in sheet.reading.pair)}
    if others := [x for x in (*review.apart, *asked.each) if fold(x) not in of_pair]:
        message = f"There is one matrix, so it cannot be split by {join(map(quote, others))}."
        yield key, message, "Run it for each value in turn, with " + flag("where") + "."
    if not keeps_pairs_apart(review, asked):
        message = "A matrix keeps its pairs apart, but other settings pool or compare them."
        yield key, message, "Remove " + flag("pool_variables") + ", or the analysis by 'variables'."


def check_matrix(review: ReviewInput, asked: Settings) -> None:
    """Refuse a matrix for which the studies or the other settings do not allow."""
    refuse_settings([*_matrix_conflicts(review, asked)], asked, review)


def notes_on_pairs(review: ReviewInput, asked: Settings) -> Iterator[Note]:
    """Say why the studies are split, or what is pooled that may not be the same pair."""
    if asked.wants_matrix or not (pairs := _pairs(review, asked)):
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
