"""Correlations of a table's rows with its columns, as in a matrix."""

import re
from collections.abc import Iterator

from metapoly.inputs.printed import PrintedNumbers
from metapoly.papers import words
from metapoly.papers.cells import is_correlation, is_reference
from metapoly.papers.detect.axis import NO_NUMBERS
from metapoly.papers.layout import TableLine
from metapoly.papers.results import checks
from metapoly.papers.results.offer import PaperOffer, RowColumn, TableCheck
from metapoly.papers.results.strips import TableView

_NUMBERED = re.compile(r"\(?(\d{1,2})(?:[.):]+\s*|\s+)(\D.*)")
_DESCRIPTIVE = re.compile(
    r"(?i)(α|alpha|cronbach\w*|ω|omega|cr|√?ave|msv|asv|maxr|vif|rho_?[ac]|reliability|skew\w*"
    r"|kurtosis|composite rel\w*|average variance)(?![a-z])"
)
_NOT_PLAIN = {
    r"partial|controlling for|adjusted for": "Partial correlations hold other variables fixed.",
    r"htmt|heterotrait": "HTMT ratios are not correlations.",
    r"intra.?class|\btwin corr": "Intraclass correlations are not between two variables.",
}


def _is_variable(line: TableLine, own_label: str) -> bool:
    """Return whether a row or column is a variable, and not its mean, its α or the like."""
    own = words.read_label(own_label)
    is_statistic = own.holds and not own.name and "r" not in own.holds
    is_used = line.role in ("data", "total") or line.reason == NO_NUMBERS
    return is_used and not (is_statistic or _DESCRIPTIVE.match(line.name))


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
        cells, layout = view.table.cells, view.layout
        beside = [row[layout.label_columns - 1].text * bool(layout.label_columns) for row in cells]
        over = [cell.text * bool(layout.heading_rows) for cell in cells[layout.heading_rows - 1]]
        bundles = view.bundles(rows, "data", "total")
        self.rows = [x for x in bundles if _is_variable(rows[x[0]], beside[x[0]])]
        self.columns = [
            at
            for at, x in enumerate(columns)
            if _is_variable(x, over[at]) and (x.name or x.role == "data")
        ]
        self.names = {x[0]: _row_name(rows[x[0]]) for x in self.rows}
        self.is_square = self._is_square()

    def _own(self, row: int, column: int) -> PrintedNumbers | None:
        cell = self.view.numbers((row, column))
        return cell if cell and is_correlation(cell) else None

    def _is_square(self) -> bool:
        """Return whether the columns are the rows again, under whatever short names."""
        filled = [[bool(self._own(y[0], x)) for x in self.columns] for y in self.rows]
        upper = [x for at, row in enumerate(filled) for x in row[at + 1 :]]
        lower = [x for at, row in enumerate(filled) for x in row[:at]]
        spare = len(self.rows) - len(self.columns)
        diagonal = [
            self.view.numbers((y[0], x)) for y, x in zip(self.rows, self.columns, strict=False)
        ]
        has_ones = not spare and all(x and is_reference(x) for x in diagonal)
        return bool(upper or lower) and (has_ones or (spare in (0, 1) and any(upper) != any(lower)))

    def row_for(self, column: int, row: int) -> int | None:
        """Return the row of the variable that a column stands for: of several, the nearest."""
        name = self.view.groups[column].name
        number, bare = (
            found.groups() if (found := _NUMBERED.fullmatch(name)) else (name.strip("(). "), name)
        )
        same = [
            at
            for at, x in self.names.items()
            if x[0] == number != "" or x[1].casefold() == bare.casefold() or f"({bare})" in x[1]
        ]
        if same:
            return min(
                same,
                key=lambda at: (
                    self.view.variables[at].within != self.view.variables[row].within,
                    abs(at - row),
                ),
            )
        if number.isdigit() and 0 < int(number) <= len(self.rows):
            return self.rows[int(number) - 1][0]
        has_rows = any(
            self.view.groups[x].name.casefold() == y[1].casefold()
            for at, x in enumerate(self.columns)
            for n, y in enumerate(self.names.values())
            if n != at
        )
        return self.rows[self.columns.index(column)][0] if self.is_square and not has_rows else None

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


def _offer(matrix: _Matrix, lines: list[int], column: int, cell: PrintedNumbers) -> PaperOffer:
    view, row = matrix.view, lines[0]
    other, line = matrix.row_for(column, row), view.groups[column]
    first = (
        matrix.names[other][1]
        if other is not None
        else line.title or words.read_label(view.table.caption).name[:100] or "Other variable"
    )
    sizes, spots = matrix.size(row, column, other)
    offer = PaperOffer(
        (first, matrix.names[row][1] or "No name"),
        "correlation",
        {"r": cell.first},
        [(row, column)],
        view.variables[row].title,
        helpers=spots,
    )
    p, limits = cell.p, cell.limits
    for beside, numbers, spot in matrix.neighbours(lines, column):
        is_size = (
            beside.role == "size"
            and beside.title
            and beside.title in (line.title, view.variables[row].title)
        )
        sizes = {numbers.first} if is_size else sizes
        p, limits = (
            p or (numbers.bound + numbers.first) * (beside.role == "p"),
            limits or numbers.limits,
        )
        offer.helpers += [spot] * bool(is_size or beside.role == "p" or numbers.limits)
    sizes = {x for x in sizes | {cell.size} if x.isdigit()}
    if sizes:
        offer.summary["n"] = min(sizes, key=int)
        offer.remarks += ["The two variables have different sizes, and the smaller is taken."] * (
            len(sizes) > 1
        )
        if (
            p
            and checks.is_exact(p)
            and checks.p_fits(p, checks.p_of_correlation(cell.first, int(offer.summary["n"])))
        ):
            offer.checks.append(TableCheck("p", True, "The printed p follows from r and n."))
    elif len(limits) == 2:
        offer.summary["ci"] = [*limits]
    said = f"{line.words} {view.table.caption} {view.table.notes}".casefold()
    kinds = [
        x for x in ("spearman", "kendall", "pearson", "polychoric", "tetrachoric") if x in said
    ]
    offer.summary |= {"kind": kinds[0]} if len(kinds) == 1 and kinds != ["pearson"] else {}
    if kinds[1:] or "biserial" in said:
        offer.warnings.append(
            "The table names several kinds of correlation. This one is taken as Pearson's r."
        )
    if re.search(r"fornell|square.roots? of|discriminant validity|latent", said):
        offer.warnings.append(
            "These may be correlations of latent factors, which are larger than those of scores."
        )
    offer.reason = next(
        (
            why
            for named, why in _NOT_PLAIN.items()
            if re.search(named, f"{line.words} {view.table.caption}".casefold())
        ),
        "",
    )
    return offer


def correlation_offers(view: TableView) -> Iterator[PaperOffer]:
    """Yield each correlation once. The diagonal holds none, whatever is printed on it."""
    matrix, seen = _Matrix(view), dict[frozenset[object], PaperOffer]()
    for lines in matrix.rows:
        for column in matrix.columns:
            cell, other = view.numbers((lines[0], column)), matrix.row_for(column, lines[0])
            if (
                not (cell and is_correlation(cell))
                or other == lines[0]
                or abs(float(cell.first)) == 1
            ):
                continue
            offer = _offer(matrix, lines, column, cell)
            pair = frozenset(
                {lines[0], (column,) if other is None else other, view.groups[column].within}
            )
            if (twin := seen.setdefault(pair, offer)) is not offer:
                if float(twin.summary["r"]) == float(cell.first):
                    twin.checks.append(
                        TableCheck(
                            "mirror", True, "It is printed alike on both sides of the diagonal."
                        )
                    )
                    twin.cells += offer.cells
                    continue
                twin.sample, offer.sample = "above the diagonal", "below the diagonal"
                for each in (twin, offer) if "n" not in view.layout.told else ():
                    each.summary.pop("n", None)  # the two sides may be two samples
            yield offer
