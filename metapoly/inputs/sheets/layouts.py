"""A sheet's rows as studies, with a note for each thing that had to be decided."""

from collections import Counter
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from metapoly.errors import InputError, Problem
from metapoly.inputs import limits
from metapoly.inputs.sheets import long, wide
from metapoly.inputs.sheets.columns import Header, SheetOptions, find_header
from metapoly.inputs.sheets.grid import Grid
from metapoly.inputs.sheets.moderators import moderator_columns
from metapoly.inputs.sheets.records import Cell, Record, block, read_records
from metapoly.inputs.study import exclusion_reason
from metapoly.inputs.tree import PlacedDict, PlacedList, fold
from metapoly.notes import Note
from metapoly.wording import count, join, quote

_TOTALS = ("total", "totals", "overall", "sum", "grand_total", "pooled")
_COUNTED = ("count", "n", "mean", "events")


class Reading:
    """The studies of one sheet, with the notes and problems met on the way."""

    def __init__(self, header: Header) -> None:
        self.header, self.place = header, header.grid.place
        self.studies = PlacedList()
        self.problems: list[Problem] = []
        self.notes: list[Note] = []
        self._orders: dict[str, None] = {}
        self._unused_r = 0
        self._other_n: list[int] = []

        samples = self._samples(read_records(header))
        self._repeated = Counter(name for name, _ in samples)
        self._repeats = max(self._repeated.values(), default=1) > 1
        rows = [records for _, records in samples]
        self._moderators = moderator_columns(header, rows, self._repeats, self._note)
        for name, records in samples:
            if len(self.problems) >= limits.PROBLEMS:
                break
            try:
                self.studies.add(self._study(name, records), records[0].cell("study").spot)
            except InputError as error:
                self.problems += [Problem(p.message, p.fix, p.place, name) for p in error.problems]
        self._explain()

    def _note(self, code: str, message: str) -> None:
        place = replace(self.place, file=PurePath(self.place.file or "").name)
        self.notes.append(Note(code, f"In {place}: {message}"))

    def _samples(self, records: list[Record]) -> list[tuple[str, list[Record]]]:
        """The rows of each study. In a long layout, the name need only be on its first row."""
        one_row_each = self.header.layout == "effects"
        samples: dict[Any, tuple[str, list[Record]]] = {}
        name, remarks, filled = "", [], 0
        for record in records:
            cell = record.cell("study")
            filled_in = [text for text in record.texts if text]
            if (
                len(filled_in) == 1
                and record.texts[0]
                and record.row > records[-1].row - 5
                and _is_remark(filled_in[0])
            ):
                remarks.append(record.row)
                continue
            filled += not cell.text
            name = " ".join(cell.text.split()) or ("" if one_row_each else name)
            if not name:
                self._complain(cell, "The study has no name.", "Fill it in, or remove the row.")
            elif fold(name) in _TOTALS:
                fix = "Remove the row; or, if it is a study, give it another name."
                self._complain(cell, f"{quote(name)} looks like a sum, not a study.", fix)
            else:
                key = record.row if one_row_each else name.casefold()
                samples.setdefault(key, (name, []))[1].append(record)
        if remarks:
            self._note("rows_skipped", f"row {join(remarks)} was taken as a remark and skipped.")
        if filled and not one_row_each:
            message = f"{count(filled, 'row')} without a study name went with the study above."
            self._note("names_filled_down", message)
        return list(samples.values())

    def _complain(self, cell: Cell, message: str, fix: str) -> None:
        if len(self.problems) < limits.PROBLEMS:
            self.problems.append(Problem(message, fix, self.header.grid.at(*cell.spot)))

    def _study(self, name: str, records: list[Record]) -> PlacedDict:
        first = records[0]
        study = PlacedDict()
        identity, cluster = (
            first.cell("study")._replace(text=name),
            long.constant(records, "cluster"),
        )
        if self._repeated[name] > 1:
            effect = first.cell("effect")
            if not effect.text:
                message = f"{count(self._repeated[name], 'row')} have this study name."
                fix = (
                    "If they are separate papers, give each its own name. If they are effects "
                    "from one paper, tell them apart in a column called 'effect'."
                )
                self._complain(identity, f"{quote(name)} is used twice: {message}", fix)
            cluster = cluster or identity
            identity = identity._replace(text=f"{name} ({effect.text or first.row})")
        study.put("id", *identity)

        moderators = PlacedDict()
        for key, index in self._moderators.items():
            cells = [cell for record in records if (cell := record.at(index))]
            if cells:
                moderators.put(key, *cells[0])
        shared = {role: long.constant(records, role) for role in ("source", "reverse", "exclude")}
        parts = [block(first.row, cluster=cluster, moderators=moderators, **shared)]
        excluded = shared["exclude"] and exclusion_reason(shared["exclude"].text)
        if self.header.layout == "effects":
            parts.append(wide.from_effect(first))
            self._unused_r += bool(first.cell("r")) and "correlation" not in parts[1]
            if "correlation" not in parts[1] and wide.n_disagrees(first):
                self._other_n.append(first.row)
        elif not excluded or all(_has_numbers(record) for record in records):
            read = long.from_cells if self.header.layout == "cells" else long.from_categories
            parts.append(read(records, self._note_order))
        for part in parts:
            for key, value in part.items():
                study.put(key, value, part.spots[key])
        return study

    def _note_order(self, axis: long.Axis) -> None:
        if axis.by_appearance:
            self._orders[" < ".join(cell.text for cell in axis.each(axis.role))] = None

    def _explain(self) -> None:
        if self._orders:
            orders = join(map(quote, self._orders), most=4)
            message = f"text categories run from low to high as they first appear: {orders}."
            self._note("category_order", message)
        if self.header.layout != "effects":
            return
        if direction := wide.direction(self.header):
            self._note("direction", direction[0].lower() + direction[1:])
        if self._unused_r:
            rows = count(self._unused_r, "row")
            message = f"for {rows} with both, the counts or means were used, not the correlation."
            self._note("correlation_unused", message)
        if self._other_n:
            message = (
                f"n is not the sum of the counts or group sizes in row {join(self._other_n)}. "
                "Those were used, not n. Check which is right."
            )
            self._note("n_disagrees", message)
        if self._repeats and "cluster" not in self.header.roles:
            self._note("clustered_by_study", "rows with the same study name form a cluster.")


def _is_remark(text: str) -> bool:
    """Whether a lone cell near the end is a footnote, rather than a study left unfinished."""
    return len(text.split()) > 4 or ":" in text or text[0] in "#*("


def _has_numbers(record: Record) -> bool:
    return all(record.cell(role) for role in _COUNTED if role in record.header.roles)


def read_sheets(grids: list[Grid], options: SheetOptions) -> Reading:
    return Reading(find_header(grids, options))
