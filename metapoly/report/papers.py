"""What papers offer, as text for the terminal and as rows."""

from collections.abc import Iterator, Sequence
from typing import Any

from metapoly.inputs.provenance import Citation
from metapoly.papers.reading import ReadPaper, ReadTable, sizes_elsewhere
from metapoly.papers.results.questions import PaperQuestion
from metapoly.papers.results.settling import PaperResult, as_printed
from metapoly.report.layout import Console, Table, joined
from metapoly.report.numbers import fixed
from metapoly.wording import count, join, quote

COLUMNS = (
    *("file", "table", "page", "id", "variable_1", "variable_2", "sample", "rho", "se", "status"),
    *("direction", "checks", "needs", "reason", "warnings"),
)
_MOST_IN_FULL = 6  # results, beyond which each gets one line unless everything is asked for
_PLAIN_ROWS = ("label", "heading", "size", "p")  # which nobody would look for among the results


def cited(paper: ReadPaper) -> str:
    """Return a paper's citation as text, as far as its file gives one."""
    return str(Citation.model_validate(paper.citation))


def result_title(result: PaperResult) -> str:
    """Return its two variables, with its sample or model."""
    return " × ".join(result.variables) + f" ({result.sample})" * bool(result.sample)


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key} {_shown(each)}" for key, each in value.items())
    if isinstance(value, list):
        return ", ".join(f"[{_shown(x)}]" if isinstance(x, list) else _shown(x) for x in value)
    return "-" if value is None else str(value)


def numbers_table(result: PaperResult) -> tuple[Table | None, dict[str, str]]:
    """Return a result's numbers by group, as they will be used, and its other keys in words."""
    given = next(iter(as_printed(result).values()))
    labels, levels = given.pop("labels", None) or given.pop("rows", []), given.pop("columns", [])
    grid = given.pop("counts", None) or given.pop("percentages", None) or [[]] * len(labels)
    keys = [key for key, value in given.items() if labels and isinstance(value, list)]
    rows = zip(labels, grid, *map(given.pop, keys), strict=True)
    body = [(label, *cells, *map(_shown, rest)) for label, cells, *rest in rows]
    table = Table(("", *levels, *keys), body) if labels else None
    return table, {key: _shown(value) for key, value in given.items()}


def _question(paper: ReadPaper, result: PaperResult, question: PaperQuestion) -> str:
    text = f"{question.message} Answer with {question.as_flags}"
    if scale := result.orders.get(question.need):
        text += f", where {join(f'{at} is {x}' for at, x in enumerate(scale.labels, 1))}"
    elif question.need in ("n", "shares", "cell"):
        text += f" ({'; '.join(x.label for x in question.blanks if not x.choices)})"
    if question.need == "n" and (found := sizes_elsewhere(paper, result)):
        text += f". {found[0]} has {join(f'{n} in {label}' for label, n in found[1].items())}"
    return f"{text}."


def _details(paper: ReadPaper, result: PaperResult) -> Iterator[str]:
    yield from filter(None, [result.direction, result.reason])
    yield f"Numbers: {_shown(next(iter(as_printed(result).values())))}."
    yield from (check.message for check in result.checks)
    yield from (*result.remarks, *(f"Warning: {text}" for text in result.warnings))
    yield from (_question(paper, result, question) for question in result.questions)


def _shared_details(paper: ReadPaper, results: Sequence[PaperResult]) -> Iterator[str]:
    """Yield each question, failed check, reason and warning once, led by its results."""
    found: dict[str, tuple[str, list[str]]] = {}
    for result in results:
        texts = [result.reason or "", *(x.message for x in result.checks if not x.passed)]
        said = {
            text: text for text in (*texts, *(f"Warning: {x}" for x in result.warnings)) if text
        }
        said |= {x.message: _question(paper, result, x) for x in result.questions}
        for key, text in said.items():
            found.setdefault(key, (text, []))[1].append(result.id)
    yield from (f"{join(ids, most=4)}: {text}" for text, ids in found.values())


def _unused_rows(table: ReadTable) -> Iterator[str]:
    reasons: dict[str, list[str]] = {}
    for at, reason in table.unused.items():
        if table.layout and table.layout.rows[at].role not in _PLAIN_ROWS:
            reasons.setdefault(reason, []).append(quote(table.row_label(at) or f"row {at + 1}"))
    yield from (f"Not used: {join(rows, most=4)}. {reason}" for reason, rows in reasons.items())


def _table_lines(
    paper: ReadPaper, table: ReadTable, console: Console, in_full: bool
) -> Iterator[str]:
    page = f", page {table.page}" if table.page else ""
    yield from console.wrap(f"{table.label}{page}. {table.printed.caption[:160]}".strip(), "", "  ")
    results = [result for result in table.results if in_full or not result.other_way]
    width = max((len(result.id) for result in results), default=0)
    for result in results:
        lead = f"  {result.id:<{width}}  {fixed(result.rho):>6}  {result.status:<10}  "
        yield from console.wrap(result_title(result), lead)
        for text in _details(paper, result) if in_full else ():
            yield from console.wrap(text, " " * (width + 4))
    notes = [*filter(None, [table.problem]), *_shared_details(paper, [] if in_full else results)]
    if more := len(table.results) - len(results):
        notes.append(f"Read the other way, it has {count(more, 'more result')}, which --all shows.")
    for text in (*notes, *_unused_rows(table)):
        yield from console.wrap(text, "  - ")


def paper_text(
    paper: ReadPaper, console: Console, everything: bool, shown: ReadPaper | None = None
) -> str:
    """Return a paper's results by table, or only those `shown`. A few are given in full."""
    tables = (shown or paper).tables
    in_full = everything or sum(len(table.results) for table in tables) <= _MOST_IN_FULL
    about = [paper.file, cited(paper), paper.problem or ("" if tables else "Nothing was found.")]
    head = [line for text in about if text for line in console.wrap(text)]
    return joined([head, *(_table_lines(paper, table, console, in_full) for table in tables)])


def result_records(paper: ReadPaper) -> list[dict[str, Any]]:
    """Return a flat row for each result, with the `COLUMNS`."""
    rows = (
        (
            *(paper.file, table.label, table.page, x.id, *x.variables, x.sample, x.rho, x.se),
            *(x.status, x.direction, " ".join(check.message for check in x.checks)),
            *(" ".join(x.needs), x.reason, " ".join(x.warnings)),
        )
        for table in paper.tables
        for x in table.results
    )
    return [dict(zip(COLUMNS, row, strict=True)) for row in rows]
