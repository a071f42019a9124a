"""Which columns name the studies, and which tell one study's series of categories apart."""

import re
from collections.abc import Iterator

from metapoly.errors import Problem
from metapoly.inputs.doubt import Offer, Undecided
from metapoly.inputs.sheets import vocabulary
from metapoly.inputs.sheets.body import Column
from metapoly.inputs.sheets.detect.match import Match
from metapoly.inputs.sheets.exports import OUTCOME
from metapoly.inputs.sheets.study_names import filled_down, sizes_of
from metapoly.inputs.sheets.vocabulary import are_citations
from metapoly.inputs.tree import squash
from metapoly.inputs.values import is_missing
from metapoly.messages import flag
from metapoly.notes import Note
from metapoly.wording import quote

_WITHIN_A_PAPER = re.compile(r"(?i)(study|exp\w*)?\W*(\d\d?)[a-z]?")


def _paper_column(match: Match, study: Column) -> Column | None:
    """Return the column of papers, if `study` only numbers the studies within each."""
    numbers = [*filter(None, map(_WITHIN_A_PAPER.fullmatch, study.counts))]
    if not (0.8 * len(study.counts) <= len(numbers) <= 30 and len(study.counts) < study.filled):
        return None
    first = {found[0] for found in numbers if int(found[2]) == 1}
    rows = [at for at, text in enumerate(study.texts) if text in first]
    # Were the column one of outcomes, the rows of 'Study 1' would share their size.
    sizes = len({*sizes_of(match.body, match.roles)[rows]})

    def fits(column: Column) -> bool:
        begun = len({column.texts[at] for at in rows})
        return (
            not column.is_numeric
            and len(study.counts) < len(column.counts) <= 1.25 * begun <= 2 * sizes
        )

    return max(
        filter(fits, match.free), key=lambda x: are_citations(x.words.values()), default=None
    )


def _by_values(match: Match) -> Column | None:
    """Return the column that names the studies, where no heading says so."""
    texts = [column for column in match.free if column.counts and not column.is_numeric]
    distinct = [
        x for x in texts[:1] if match.layout == "effects" and len({*x.texts}) == len(x.texts)
    ]
    return next(iter(distinct or (x for x in texts if are_citations(x.words.values()))), None)


def _no_names(match: Match) -> Undecided:
    columns = [x for x in match.free if x.counts and (x.is_whole or not x.is_numeric)]
    columns.sort(key=lambda column: column.is_numeric)
    offers = [Offer(f"{quote(x.name)} does", {"columns": {"study": x.name}}) for x in columns[:6]]
    fix = "Add one called 'study', or name yours with " + flag("column", "study=NAME") + "."
    message = "No column is known to name the studies."
    return Undecided(Problem(message, fix, match.body.place(), code="no_names"), offers)


def _needs_years(match: Match, study: int, year: int) -> bool:
    """Return whether author and year must name a study together, as the name alone might not."""
    names, years = filled_down(match.body, study), match.body.column(year).texts
    dated = {(x.casefold(), y) for x, y in zip(names, years, strict=True) if not is_missing(y)}
    bare = [name for name, _ in dated if not re.search(r"\d", name)]
    ambiguous, heading = len(set(bare)) < len(bare), squash(match.known[study])
    if heading in vocabulary.AUTHORS:
        return ambiguous or heading != "author" or not match.direct
    # A long layout may give each category its year, and an effect column says what repeats.
    return ambiguous and match.layout == "effects" and "effect" not in match.roles


def _study_and_effect(match: Match, notes: list[Note]) -> tuple[int | None, int | None]:
    body, study, by_row = match.body, match.study_column, match.layout == "effects"
    effect = next(iter([*match.roles.get("effect", ()), *match.called(["id"])]), None)
    if study is None and (found := _by_values(match)):
        study, message = found.at, f"the studies are named by {quote(found.name)}."
    elif study is None and not by_row:
        raise _no_names(match)
    elif study is None:
        message = "no column names the studies, so each is called by its row."
    elif by_row and study not in match.mapped and (x := _paper_column(match, body.column(study))):
        message = f"{quote(body.names[study])} starts again at 1 for each {quote(x.name)}, so "
        study, effect, message = x.at, study, message + "the studies are named by both."
    else:
        return study, effect
    notes.append(body.note("names_taken", message))
    return study, effect


def naming_of(match: Match, notes: list[Note]) -> Iterator[tuple[str, int]]:
    """Yield the columns that have the roles of study, year and effect."""
    study, effect = _study_and_effect(match, notes)
    if study is None:
        return
    yield "study", study
    for year in match.called(vocabulary.YEARS)[:1]:
        if year in match.mapped or _needs_years(match, study, year):
            yield "year", year
    effect = match.body.find(OUTCOME)[0] if match.reading.export else effect
    if effect is not None and effect != study and match.layout == "effects":
        yield "effect", effect
