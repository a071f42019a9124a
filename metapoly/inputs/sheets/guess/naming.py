"""Which columns name the studies, and which rows are no study."""

import re
from collections.abc import Iterator

import numpy as np

from metapoly.errors import Problem
from metapoly.inputs.cells.grid import Row
from metapoly.inputs.doubt import Offer, undecided
from metapoly.inputs.sheets.apply.samples import study_names
from metapoly.inputs.sheets.body import Body, Column
from metapoly.inputs.sheets.guess.exports import OUTCOME
from metapoly.inputs.sheets.guess.header import has_numbers
from metapoly.inputs.sheets.guess.hints import is_citations
from metapoly.inputs.sheets.guess.match import Match
from metapoly.inputs.sheets.guess.vocabulary import STUDY, spellings
from metapoly.inputs.sheets.reading import Naming
from metapoly.inputs.sheets.roles import TEXT_ROLES
from metapoly.inputs.tree import fold, squash
from metapoly.inputs.values import is_missing
from metapoly.notes import Note
from metapoly.wording import quote

_SUM = re.compile(
    r"((grand |sub-?)?totals?|overall|sum|pooled|summary|combined|average|mean|all studies|"
    r"(random|fixed|common)[- ]effects?|[rf]e(?= model))"
    r"( (estimate|effect|result|model)s?)?:? ?(\(.*\))?"
)
_ALSO_TRIALS = ("total", "overall", "sum", "combined")  # a study may be called one of these
_AUTHORS = ("author", "authors", "firstauthor")
_YEARS = ("year", "pubyear", "publicationyear", "yearofpublication", "studyyear", "yearofstudy")
_OWN_NAMES = {squash(name) for name, loose in spellings(STUDY.parts[0]) if not loose}
_SIZES = ("n", "n_low", "count", "count11", "nonevents_low")


def heading_row(match: Match, rows: list[Row]) -> int | None:
    """The line of explanations or units that often stands between the names and the numbers."""
    if len(rows) < 2 or has_numbers(rows[0][1]) or not has_numbers(rows[1][1]):
        return None
    number, cells = rows[0]
    numeric = (at for at, meaning in match.meanings.items() if meaning.role not in TEXT_ROLES)
    explained = [cells[at] for at in numeric if not is_missing(cells[at])]
    labels = any(not cells[at] for at in match.roles.get("category", ()))  # of a printed table
    return number if len(explained) > 1 and not labels and not explained[0][0].isdigit() else None


def remark_rows(rows: list[Row]) -> list[int]:
    """Lone cells near the end that are footnotes, rather than studies left unfinished."""

    def is_remark(number: int, cells: list[str]) -> bool:
        wordy = len(cells[0].split()) > 4 or ":" in cells[0] or cells[0][:1] in ("#", "*", "(")
        return number > rows[-1][0] - 5 and wordy and not any(cells[1:])

    found = [number for number, cells in rows[-5:] if is_remark(number, cells)]
    return found if len(found) < len(rows) else []


def empty_rows(match: Match, rows: list[Row]) -> list[int]:
    """Rows with no name and no data, such as those that only a formula reaches."""
    if (named := match.study_column) is None:
        return []
    data = [at for role, columns in match.roles.items() if role != "source" for at in columns]
    found = [n for n, cells in rows if not cells[named] and all(is_missing(cells[x]) for x in data)]
    return found if len(found) < len(rows) else []


def _sizes(match: Match, body: Body) -> list[float]:
    columns = [body.column(match.roles[role][0]).numbers for role in _SIZES if role in match.roles]
    return np.nansum([np.zeros(len(body.rows)), *columns], axis=0).tolist()


def _column_called(match: Match, names: tuple[str, ...]) -> int | None:
    found = (at for at, name in enumerate(match.effective_names) if name in names)
    ranked = sorted(found, key=lambda at: at not in match.mapped)
    return next((at for at in ranked if at not in match.ignored), None)


def _text_columns(match: Match, body: Body) -> Iterator[Column]:
    columns = (body.column(at) for at in match.free)
    return (column for column in columns if column.counts and not column.is_numeric)


def _paper_column(match: Match, body: Body, study: Column) -> int | None:
    """The column of papers, if `study` only numbers the studies within each."""
    if match.layout != "effects" or study.at in match.mapped or len(study.counts) > 30:
        return None
    numbers = [re.fullmatch(r"(?i)(study|exp\w*)?\W*(\d\d?)[a-z]?", x) for x in study.counts]
    if sum(map(bool, numbers)) < 0.8 * len(numbers) or len(study.counts) == study.filled:
        return None
    first = {found[0] for found in numbers if found and int(found[2]) == 1}
    sizes, candidates = _sizes(match, body), []
    for column in (body.column(at) for at in match.free):
        begun = {x for x, y in zip(column.texts, study.texts, strict=True) if y in first}
        own = {n for n, y in zip(sizes, study.texts, strict=True) if y in first}
        papers = len(column.counts)
        # Were the column one of outcomes, the rows of 'Study 1' would share their size.
        if not column.is_numeric and len(study.counts) < papers <= 1.25 * len(begun) <= 2 * len(
            own
        ):
            candidates.append((not is_citations(column), column.at))
    return min(candidates)[1] if candidates else None


def _name_column(match: Match, body: Body, notes: list[Note]) -> int | None:
    """The column that names the studies, where no name says so."""
    columns, found = list(_text_columns(match, body)), None
    if match.layout == "effects" and columns and len(set(columns[0].texts)) == len(body.rows):
        found = columns[0]
    found = found or next(filter(is_citations, columns), None)
    if found:
        notes.append(body.note("names_taken", f"the studies are named by {quote(found.name)}."))
        return found.at
    if match.layout == "effects":
        message = "no column names the studies, so each is called by its row."
        notes.append(body.note("names_taken", message))
        return None
    columns += [column for at in match.free if (column := body.column(at)).is_whole]
    offers = [Offer(f"{quote(x.name)} does", {"columns": {"study": x.name}}) for x in columns[:4]]
    fix = "Add one called 'study', or map yours with --column study=NAME."
    problem = Problem("No column is known to name the studies.", fix, body.place(), code="no_names")
    raise undecided(problem, offers)


def _sum_rows(match: Match, body: Body, column: int) -> frozenset[int]:
    """Rows called 'Total' or the like, unless they are too small to be; and a nameless last sum."""
    names, sizes = [" ".join(x.split()) for x in body.column(column).texts], _sizes(match, body)
    called = {at for at, name in enumerate(names) if _SUM.fullmatch(name.casefold())}
    others = [size for at, size in enumerate(sizes) if at not in called]
    least = max(others, default=0) if match.layout == "effects" else 0
    found = {at for at in called if not (0 < sizes[at] < least and fold(names[at]) in _ALSO_TRIALS)}
    if len(sizes) > 2 and not names[-1] and 0 < sizes[-1] == sum(sizes[:-1]):
        found.add(len(sizes) - 1)
    return frozenset(body.rows[at][0] for at in found)


def _needs_years(match: Match, body: Body, naming: Naming, year: int) -> bool:
    """Author and year together name a study, wherever the name alone might not."""
    assert naming.study is not None
    seen: dict[str, set[str]] = {}
    names = study_names(body, naming)
    for name, text in zip(names, body.column(year).texts, strict=True):
        seen.setdefault(name.casefold(), set()).update([] if is_missing(text) else [text])
    ambiguous = any(len(found) > 1 and not re.search(r"\d", name) for name, found in seen.items())
    heading = match.effective_names[naming.study]
    if year in match.mapped:
        return True
    if heading in _AUTHORS:
        return ambiguous or heading not in _OWN_NAMES or not match.direct
    # A long layout may give each category its year, and an effect column says what repeats.
    return ambiguous and match.layout == "effects" and "effect" not in match.roles


def naming_of(match: Match, body: Body, notes: list[Note]) -> Naming:
    """The columns that name the studies, and the rows that only add them up."""
    study = match.study_column
    effect = next(iter(match.roles.get("effect", ())), _column_called(match, ("id",)))
    if study is None:
        study = _name_column(match, body, notes)
    elif (paper := _paper_column(match, body, body.column(study))) is not None:
        message = (
            f"{quote(body.names[study])} starts again at 1 for each {quote(body.names[paper])}, so "
            "the studies are named by both."
        )
        notes.append(body.note("names_taken", message))
        study, effect = paper, study
    if study is None:
        return Naming()
    if match.export:
        effect = match.effective_names.index(OUTCOME)
    naming = Naming(study, None, None if effect == study else effect, _sum_rows(match, body, study))
    year = _column_called(match, _YEARS)
    dated = year is not None and _needs_years(match, body, naming, year)
    return naming._replace(year=year) if dated else naming
