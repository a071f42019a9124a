"""Which rows are one study, and what each study is called."""

import re
from collections import Counter
from typing import NamedTuple

from metapoly.errors import refusal
from metapoly.inputs import limits
from metapoly.inputs.sheets.exports import OUTCOME
from metapoly.inputs.sheets.misfit import flag
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.records import Cell, Record, Tell, refuse_broken
from metapoly.inputs.sheets.vocabulary import STUDY, spellings
from metapoly.inputs.tree import fold, squash
from metapoly.inputs.values import is_missing, parse_number
from metapoly.wording import count, join, quote

_SUM = re.compile(
    r"((grand |sub-?)?totals?|overall|sum|pooled|summary|combined|average|mean|all studies|"
    r"(random|fixed|common)[- ]effects?|[rf]e(?= model))"
    r"( (estimate|effect|result|model)s?)?:? ?(\(.*\))?"
)
_ALSO_TRIALS = ("total", "overall", "sum", "combined")  # a study may be called one of these
_DITTO = ('"', "〃", "”", "''", "ditto")
_AUTHORS = ("author", "authors", "firstauthor")
_YEARS = ("year", "pubyear", "publicationyear", "yearofpublication", "studyyear", "yearofstudy")
_OWN_NAMES = {squash(name) for name, loose in spellings(STUDY.parts[0]) if not loose}


class Sample(NamedTuple):
    """`paper` is the name that it shares with other rows, if it does."""

    id: Cell
    paper: Cell | None
    records: list[Record]
    is_sum: bool = False


class Names(NamedTuple):
    samples: list[Sample]
    columns: list[int]  # those that are spoken for
    year: int | None  # the column of the year, if that is part of the names


def _column(plan: Plan, names: tuple[str, ...]) -> int | None:
    found = (at for at, name in enumerate(plan.effective_names) if name in names)
    return next((at for at in found if at not in plan.ignored), None)


def _name_column(records: list[Record], tell: Tell) -> int | None:
    plan = records[0].plan
    if plan.study_column is not None:
        return plan.study_column
    free = (at for at in range(len(plan.names)) if at not in {*plan.meanings, *plan.ignored})
    for at in (at for at in free if plan.names[at]):
        texts = [record.texts[at] for record in records]
        if all(parse_number(text) is None for text in texts) and any(texts):
            if plan.layout == "effects" and len(set(texts)) == len(texts):
                tell("names_taken", f"the studies are named by {quote(plan.names[at])}.")
                return at
            fix = f"Say which does, as in {flag('study', plan.names[at])}."
            raise refusal("No column is known to name the studies.", fix, plan.place())
    if plan.layout != "effects":
        fix = "Add one called 'study', or map yours with --column study=NAME."
        raise refusal("No column names the studies.", fix, plan.place())
    tell("names_taken", "no column names the studies, so each is called by its row.")
    return None


def _without_remarks(records: list[Record], tell: Tell) -> list[Record]:
    def is_remark(record: Record) -> bool:
        """Whether a lone cell near the end is a footnote, rather than a study left unfinished."""
        text, near_end = record.texts[0], record.row > records[-1].row - 5
        wordy = len(text.split()) > 4 or ":" in text or text[:1] in ("#", "*", "(")
        return near_end and wordy and not any(record.texts[1:])

    if remarks := [record.row for record in records[-5:] if is_remark(record)]:
        tell("rows_skipped", f"row {join(remarks)} was taken as a remark and skipped.")
    return [record for record in records if record.row not in remarks]


def _sum_rows(records: list[Record], names: list[str]) -> set[int]:
    """Rows called 'Total' or the like, unless they are too small to be; and a nameless last sum."""

    def size(record: Record) -> float:
        return sum(
            record.cell(role).number or 0
            for role in ("n", "n_low", "count", "count11", "nonevents_low")
        )

    sizes = [size(record) for record in records]
    others = [
        n for n, name in zip(sizes, names, strict=True) if not _SUM.fullmatch(name.casefold())
    ]
    least = max(others, default=0) if records[0].plan.layout == "effects" else 0
    called = (at for at, name in enumerate(names) if _SUM.fullmatch(name.casefold()))
    found = {at for at in called if not (0 < sizes[at] < least and fold(names[at]) in _ALSO_TRIALS)}
    if len(sizes) > 2 and not names[-1] and 0 < sizes[-1] == sum(sizes[:-1]):
        found.add(len(records) - 1)
    return found


def _with_years(plan: Plan, column: int, names: list[str], years: list[str]) -> bool:
    """Author and year together name a study, wherever the name alone might not."""
    seen: dict[str, set[str]] = {}
    for name, year in zip(names, years, strict=True):
        seen.setdefault(name.casefold(), set()).update(filter(None, [year]))
    ambiguous = any(len(found) > 1 and not re.search(r"\d", name) for name, found in seen.items())
    heading = plan.effective_names[column]
    if heading not in _AUTHORS:
        # A long layout may give each category its year, and an effect column says what repeats.
        return ambiguous and plan.layout == "effects" and "effect" not in plan.roles
    return ambiguous or heading not in _OWN_NAMES or not plan.direct


def _names(
    records: list[Record], column: int | None, tell: Tell
) -> tuple[list[str], set[int], int | None]:
    plan = records[0].plan
    if column is None:
        return [f"Row {record.row}" for record in records], set(), None
    refuse_broken((record.at(column) for record in records), plan)
    names = [" ".join(record.labelled(column).text.split()) for record in records]
    names = ["" if name.casefold() in _DITTO else name for name in names]
    sums, year = _sum_rows(records, names), _column(plan, _YEARS)
    years = ["" if year is None or is_missing(r.texts[year]) else r.texts[year] for r in records]
    years = [re.sub(r"[.,]0+$", "", text) for text in years]  # as pandas writes 2019.0
    blank = [at for at, name in enumerate(names) if not name and at not in sums]
    if blank and blank[0] == 0:
        place = plan.grid.at(*records[0].at(column).spot)
        raise refusal("The study has no name.", "Fill it in, or remove the row.", place)
    for at in blank:
        names[at], years[at] = names[at - 1], years[at] or years[at - 1]
    if blank and plan.layout == "effects":
        rows = join(records[at].row for at in blank)
        tell("unnamed_rows", f"row {rows} has no study name, and went with the study above it.")
    elif blank:
        message = f"{count(len(blank), 'row')} without a study name went with the study above."
        tell("names_filled_down", message)
    if year is None or not _with_years(plan, column, names, years):
        return names, sums, None
    for at in range(1, len(names)):  # in a long layout, the year need only be on the first row
        if plan.layout != "effects" and not years[at] and names[at] == names[at - 1]:
            years[at] = years[at - 1]
    dated = [name if y in name else f"{name} {y}" for name, y in zip(names, years, strict=True)]
    if len(set(dated)) > len(set(names)):
        message = (
            f"rows with one name but different {quote(plan.names[year])} are separate studies."
        )
        tell("named_with_year", message)
    return dated, sums, year


def name_samples(records: list[Record], tell: Tell) -> Names:
    plan, records = records[0].plan, _without_remarks(records, tell) or records
    # A row with no name and no data, such as one that only a formula reaches, is no study.
    if (named := plan.study_column) is not None:
        data = [at for at, meaning in plan.meanings.items() if meaning.role != "source"]
        records = [r for r in records if r.texts[named] or any(map(r.at, data))] or records
    column = _name_column(records, tell)
    names, sums, year = _names(records, column, tell)
    heading, taken = "" if column is None else plan.names[column], [column] * (column is not None)
    rows: dict[object, Sample] = {}
    for at, (name, record) in enumerate(zip(names, records, strict=True)):
        cell = Cell(name or f"Row {record.row}", (record.row, heading))
        key = record.row if plan.layout == "effects" else name.casefold()
        rows.setdefault(key, Sample(cell, None, [], at in sums)).records.append(record)
    samples = list(rows.values())
    if len(samples) > limits.STUDIES:
        raise limits.too_many_studies(plan.grid.place)
    if max(len(sample.records) for sample in samples) > limits.CATEGORIES**2:
        raise limits.too_many_categories(plan.grid.place)
    effect = _effect_column(plan, column)
    told_apart = _told_apart(samples, effect)
    if told_apart != samples and effect is not None and not plan.export:
        taken.append(effect)
    return Names(told_apart, [at for at in taken if at is not None], year)


def _effect_column(plan: Plan, study: int | None) -> int | None:
    if plan.export:
        return plan.effective_names.index(OUTCOME)
    found = next(iter(plan.roles.get("effect", ())), _column(plan, ("id",)))
    return None if found == study else found


def _told_apart(samples: list[Sample], effect: int | None) -> list[Sample]:
    """Rows with one name are effects of one paper. Each gets its own label, or else its row."""

    def label(sample: Sample) -> str:
        text = "" if effect is None else sample.records[0].texts[effect]
        return text.split()[0] if sample.records[0].plan.export else text

    names = Counter(sample.id.text for sample in samples)
    labels = Counter((sample.id.text, label(sample)) for sample in samples)
    found = []
    for sample in samples:
        name, own = sample.id.text, label(sample)
        if names[name] > 1:
            row = f"row {sample.records[0].row}"
            own = row if not own else own if labels[name, own] == 1 else f"{own}, {row}"
            sample = sample._replace(id=sample.id._replace(text=f"{name} ({own})"), paper=sample.id)
        found.append(sample)
    return found
