"""Correlations of a table's rows with its columns, as in a matrix."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import product

from metapoly.inputs.printed import PrintedNumbers
from metapoly.papers import words
from metapoly.papers.cells import is_correlation, is_reference
from metapoly.papers.detect.axis import NO_NUMBERS
from metapoly.papers.detect.labels import own_labels
from metapoly.papers.layout import TableLine
from metapoly.papers.results import checks
from metapoly.papers.results.offer import PaperOffer, RowColumn, TableCheck
from metapoly.papers.results.view import TableView

_NUMBERED = re.compile(r"\(?(\d{1,2})(?:[.):]+\s*|\s+)(\D.*)")
_DESCRIPTIVE = re.compile(
    r"(?i)(α|alpha|cronbach\w*|ω|omega|cr|√?ave|msv|asv|maxr|vif|rho_?[ac]|reliability|skew\w*"
    r"|kurtosis|composite rel\w*|average variance)(?![a-z])"
)
_KINDS = ("spearman", "kendall", "pearson", "polychoric", "tetrachoric")
_SIDES = {"above": r"\b(above|upper)\b", "below": r"\b(below|lower|under)\b"}
_NOT_PLAIN = {
    r"partial|controlling for|adjusted for": "Partial correlations hold other variables fixed.",
    r"htmt|heterotrait": "HTMT ratios are not correlations.",
    r"intra.?class|\btwin corr": "Intraclass correlations are not between two variables.",
}


def _is_variable(line: TableLine, own_label: str, twins: set[str]) -> bool:
    """Return whether a row or column is a variable, and not its mean, its α or the like.

    `twins` are the names that are on both sides, which only a variable's is.
    """
    own = words.read_label(own_label)
    if line.role not in ("data", "total") and line.reason != NO_NUMBERS:
        return False
    is_statistic = (own.holds and not own.name and "r" not in own.holds) or _DESCRIPTIVE.match(
        line.name
    )
    return "r" in line.holds if line.is_told else own_label in twins or not is_statistic


def _row_name(line: TableLine) -> tuple[str, str]:
    """Return a row's number in the matrix, if it has one, and its name."""
    if found := _NUMBERED.fullmatch(line.name):
        return found[1], found[2]
    return "".join(re.findall(r"(?:^|: )\(?(\d{1,2})\W*$", line.within)), line.name


class _Matrix:
    """The rows and columns that are variables, and the row that each column stands for, if any."""

    def __init__(self, view: TableView) -> None:
        self.view = view
        rows, columns = view.variables, view.groups
        beside, over = own_labels(view.table, view.layout.heading_rows, view.layout.label_columns)
        twins, bundles = {*beside} & {*over} - {""}, view.bundles(rows, "data", "total")
        self.rows = [x for x in bundles if _is_variable(rows[x[0]], beside[x[0]], twins)]
        self.columns = [
            at
            for at, x in enumerate(columns)
            if _is_variable(x, over[at], twins) and (x.name or x.role == "data")
        ]
        self.names = {x[0]: _row_name(rows[x[0]]) for x in self.rows}
        self.is_square = self._is_square()
        self._called = {at: self._rows_called(at) for at in self.columns}

    def correlation(self, row: int, column: int) -> PrintedNumbers | None:
        """Return a cell's numbers, if they could be a correlation's."""
        cell = self.view.numbers((row, column))
        return cell if cell and is_correlation(cell) else None

    def _is_square(self) -> bool:
        """Return whether the columns are the rows again, under whatever short names."""
        filled = [[bool(self.correlation(y[0], x)) for x in self.columns] for y in self.rows]
        upper = [x for at, row in enumerate(filled) for x in row[at + 1 :]]
        lower = [x for at, row in enumerate(filled) for x in row[:at]]
        spare = len(self.rows) - len(self.columns)
        diagonal = [
            self.view.numbers((y[0], x)) for y, x in zip(self.rows, self.columns, strict=False)
        ]
        has_ones = not spare and all(x and is_reference(x) for x in diagonal)
        return bool(upper or lower) and (has_ones or (spare in (0, 1) and any(upper) != any(lower)))

    def _rows_called(self, column: int) -> list[int]:
        """Return the rows that have a column's number or name, or its letters in brackets."""
        found = _NUMBERED.fullmatch(name := self.view.groups[column].name)
        number, bare = found.groups() if found else (name.strip("(). "), name)
        same = [
            at
            for at, (own_number, own) in self.names.items()
            if own_number == number != "" or own.casefold() == bare.casefold() or f"({bare})" in own
        ]
        is_place = number.isascii() and number.isdigit() and 0 < int(number) <= len(self.rows)
        ones = [
            at for at in self.names if (x := self.view.numbers((at, column))) and is_reference(x)
        ]
        if is_place and len(ones) == 1:  # the diagonal is surer than numbers, which may skip one
            return ones
        return same or ([self.rows[int(number) - 1][0]] if is_place else [])

    @cached_property
    def _are_in_step(self) -> bool:
        """Whether the columns are the rows in the same order: no name shows them to be shifted."""
        rows = [name.casefold() for _, name in self.names.values()]
        columns = [self.view.groups[at].name.casefold() for at in self.columns]
        pairs = (
            (x, y) for x, one in enumerate(columns) for y, other in enumerate(rows) if one == other
        )
        return self.is_square and all(x == y for x, y in pairs)

    def row_for(self, column: int, row: int) -> int | None:
        """Return the row of the variable that a column stands for: of several, the nearest."""
        lines = self.view.variables
        if same := self._called[column]:
            return min(same, key=lambda at: (lines[at].within != lines[row].within, abs(at - row)))
        return self.rows[self.columns.index(column)][0] if self._are_in_step else None

    def neighbours(
        self, lines: list[int], column: int
    ) -> Iterator[tuple[TableLine, PrintedNumbers, RowColumn]]:
        """Yield the cells under and after a correlation that hold its p, its n or its interval."""
        rows, columns = self.view.variables, self.view.groups
        below = range(lines[0] + 1, next((x[0] for x in self.rows if x[0] > lines[0]), len(rows)))
        after = range(column + 1, next((x for x in self.columns if x > column), len(columns)))
        spots = [(rows[y], (y, column)) for y in below if y < lines[0] + 4] + [
            (columns[x], (lines[0], x)) for x in after
        ]
        yield from ((line, cell, spot) for line, spot in spots if (cell := self.view.numbers(spot)))

    def size(self, row: int, column: int, other: int | None) -> tuple[set[str], list[RowColumn]]:
        """Return the sample size, or those of the two variables if a column gives one for each."""
        view, table = self.view, self.view.table
        spots = [
            (y, x)
            for x, line in enumerate(view.groups)
            if line.role == "size" and not line.name
            for y in (row, other)
            if y
        ]
        listed = {cell.first for spot in spots if (cell := view.numbers(spot))}
        labelled = {view.groups[column].size or view.variables[row].size} - {""}
        top = " ".join(x.text for x in table.cells[0][: view.layout.label_columns])
        general = words.sizes_in(f"{table.caption} {top} {table.notes}")
        told = {view.layout.told.get("n", "")} - {""}
        return told or listed or labelled or (general if len(general) == 1 else set()), spots


def _add_size(
    offer: PaperOffer, matrix: _Matrix, lines: list[int], column: int, cell: PrintedNumbers
) -> None:
    """Give a correlation its n or else its interval, and check it against any p beside it."""
    view, row = matrix.view, lines[0]
    sizes, offer.helpers = matrix.size(row, column, matrix.row_for(column, row))
    p, limits = cell.p, cell.limits
    titles = {view.groups[column].title, view.variables[row].title} - {""}
    for beside, numbers, spot in matrix.neighbours(lines, column):
        is_size, is_p = beside.role == "size" and beside.title in titles, beside.role == "p"
        sizes = {numbers.first} if is_size else sizes
        p, limits = p or (numbers.bound + numbers.first if is_p else ""), limits or numbers.limits
        offer.helpers += [spot] if is_size or is_p or numbers.limits else []
    if not (known := sorted(filter(str.isdigit, sizes | {cell.size}), key=int)):
        offer.summary |= {"ci": [*limits]} if len(limits) == 2 else {}
        return
    offer.summary["n"] = known[0]
    if len(known) > 1:
        offer.remarks.append("The two variables have different sizes, and the smaller is taken.")
    if (
        p
        and checks.is_exact(p)
        and checks.p_fits(p, checks.p_of_correlation(cell.first, int(known[0])))
    ):
        offer.checks.append(TableCheck("p", True, "The printed p follows from r and n."))


def _why_not_plain(heading: str, notes: str, side: str) -> str:
    """Return why a coefficient is no plain correlation, if so. That may be said of one `side`."""
    clauses = re.split(r"[.;] |, (?:and|while|whereas) ", f"{heading}. {notes}".casefold())
    for named, why in _NOT_PLAIN.items():
        naming = [
            clause
            for clause in clauses
            if re.search(named, clause) and re.search("diagonal|triang", clause)
        ]
        sides = [{x for x, said in _SIDES.items() if re.search(said, y)} for y in naming]
        if only := [each for each in sides if len(each) == 1]:
            return why if side in only[0] else ""
        if re.search(named, heading.casefold()):
            return why
    return ""


def _add_kind(offer: PaperOffer, heading: str, notes: str) -> None:
    """Say what kind of coefficient it is, by its `heading` and the caption, or the `notes`."""
    said = f"{heading} {notes}".casefold()
    kinds = [kind for kind in _KINDS if kind in said]
    if len(kinds) == 1 and kinds != ["pearson"]:
        offer.summary["kind"] = kinds[0]
    if len(kinds) > 1 or "biserial" in said:
        offer.warnings.append(
            "The table names several kinds of correlation. This one is taken as Pearson's r."
        )
    if re.search(r"fornell|square.roots? of|discriminant validity|latent", said):
        offer.warnings.append(
            "These may be correlations of latent factors, which are larger than those of scores."
        )


def _offer(matrix: _Matrix, lines: list[int], column: int, cell: PrintedNumbers) -> PaperOffer:
    view, row = matrix.view, lines[0]
    other, line, caption = matrix.row_for(column, row), view.groups[column], view.table.caption
    unlisted = line.title or words.read_label(caption).name[:100] or "Other variable"
    variables = (
        unlisted if other is None else matrix.names[other][1],
        matrix.names[row][1] or "No name",
    )
    offer = PaperOffer(
        variables, "correlation", {"r": cell.first}, [(row, column)], view.variables[row].title
    )
    _add_size(offer, matrix, lines, column, cell)
    _add_kind(offer, f"{line.words} {caption}", view.table.notes)
    side = "above" if other is not None and other > row else "below"
    offer.reason = _why_not_plain(f"{line.words} {caption}", view.table.notes, side)
    return offer


def _is_mirrored(above: PaperOffer, below: PaperOffer, has_told_size: bool) -> bool:
    """Return whether a pair's two cells are one result. If not, they may be of two samples."""
    if float(above.summary["r"]) == float(below.summary["r"]):
        said = "It is printed alike on both sides of the diagonal."
        above.checks.append(TableCheck("mirror", True, said))
        above.cells += below.cells
        return True
    above.sample, below.sample = "above the diagonal", "below the diagonal"
    for offer in () if has_told_size or above.reason or below.reason else (above, below):
        offer.summary.pop("n", None)
    return False


def correlation_offers(view: TableView) -> Iterator[PaperOffer]:
    """Yield each correlation once. The diagonal holds none, whatever is printed on it."""
    matrix, seen = _Matrix(view), dict[frozenset[object], PaperOffer]()
    for lines, column in product(matrix.rows, matrix.columns):
        cell, other = matrix.correlation(lines[0], column), matrix.row_for(column, lines[0])
        if not cell or other == lines[0] or abs(float(cell.first)) == 1:
            continue
        offer = _offer(matrix, lines, column, cell)
        pair = frozenset(
            {lines[0], (column,) if other is None else other, view.groups[column].within}
        )
        twin = seen.setdefault(pair, offer)
        if twin is offer or not _is_mirrored(twin, offer, "n" in view.layout.told):
            yield offer
