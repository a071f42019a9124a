"""A sheet's samples as checked studies, before any rule about signs or clusters."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from metapoly.errors import InputError, Place, Problem
from metapoly.inputs import limits
from metapoly.inputs.checking import check_study
from metapoly.inputs.sheet_options import SheetOptions
from metapoly.inputs.sheets.apply.choosing import Chosen, Finding, choose
from metapoly.inputs.sheets.apply.conditions import Rule
from metapoly.inputs.sheets.apply.records import Cell, bad_cell, block, listed, refuse_broken
from metapoly.inputs.sheets.apply.samples import Sample
from metapoly.inputs.sheets.apply.shapes import SHAPES, Shape
from metapoly.inputs.sheets.apply.summaries import as_block, cells_in
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.sheets.roles import ABOUT_STUDY, RELIABILITIES
from metapoly.inputs.study import Study, exclusion_reason
from metapoly.inputs.tree import PlacedDict
from metapoly.inputs.values import is_flipped, is_signed


class Draft(NamedTuple):
    """One sample as a `study`, or its `problems`. `tree` is what a study file would have."""

    sample: Sample
    place: Place
    study: Study | None
    problems: Sequence[Problem] = ()
    tree: PlacedDict | None = None
    bound: bool = False  # it gives only 'p < .05' or the like


@dataclass
class Tally:
    """What the samples of one sheet made of its columns."""

    used: set[str] = field(default_factory=set)  # the names of columns
    compared: set[str] = field(default_factory=set)
    forms: Counter[tuple[str, tuple[str, ...]]] = field(
        default_factory=Counter
    )  # and their columns
    orders: dict[tuple[str, tuple[str, ...]], None] = field(
        default_factory=dict
    )  # by axis, of text
    findings: dict[Finding, list[str]] = field(default_factory=dict)  # the studies with each
    lacking: set[str] = field(default_factory=set)  # the studies that have no numbers to use

    def add(self, name: str, shape: Shape, chosen: Chosen) -> None:
        """Count one study."""
        for finding in chosen.findings:
            self.findings.setdefault(finding, []).append(name)
        if not chosen.used:
            return
        columns = tuple(dict.fromkeys(cell.spot[1] for cell in cells_in(chosen.used.values)))
        self.used.update(columns)
        self.forms[chosen.used.form.name, columns] += 1
        self.compared.update(x.spot[1] for each in chosen.others for x in cells_in(each.values))
        for axis in (axis for axis in shape.axes if axis.is_text):
            self.orders[axis.role, tuple(cell.text for cell in axis.names)] = None


class Drafter:
    """Turns the samples of one sheet into drafts, and keeps a `tally` as it goes."""

    def __init__(
        self,
        body: Body,
        reading: Reading,
        options: SheetOptions,
        exclusions: Sequence[Rule],
        long_rows: Sequence[Problem],
    ) -> None:
        self.body, self.reading, self.exclusions = body, reading, exclusions
        self.order = (*options.control, *options.order)
        self.tally = Tally()
        marks = (body.column(at).texts for at in reading.roles.get("reverse", ()))
        self._signed = is_signed([text for texts in marks for text in texts])
        self._long_rows = {problem.place.line: problem for problem in long_rows}
        self._problems = 0

    def draft(self, sample: Sample) -> Draft:
        """The sample's study, or what is wrong with it."""
        place = self.body.grid.at(*sample.id.spot)
        if self._problems >= limits.PROBLEMS:
            return Draft(sample, place, None)
        if long := [self._long_rows[x.row] for x in sample.records if x.row in self._long_rows]:
            return Draft(sample, place, None, long)
        try:
            tree = self._tree(sample)
            study, problems, bound = check_study(tree, place)
        except InputError as error:
            problems = [replace(each, study=sample.id.text or None) for each in error.problems]
            tree, study, bound = None, None, False
        self._problems += len(problems)
        return Draft(sample, place, study, problems, tree, bound)

    def _ruled_out(self, sample: Sample) -> str | None:
        rows = [record.row for record in sample.records]
        return next((f"{x.said}." for x in self.exclusions if not x.rows.isdisjoint(rows)), None)

    def _about(self, sample: Sample, shape: Shape) -> dict[str, Cell]:
        if not sample.id.text:
            fix = "Fill it in, or remove the row."
            raise bad_cell(self.body, sample.id, "The study has no name.", fix, "no_name")
        about = {role: shape.one(role) for role in ABOUT_STUDY}
        refuse_broken([sample.id, *(about[role] for role in ABOUT_STUDY[1:])], self.body)
        if (flipped := is_flipped(about["reverse"].text, self._signed)) is not None:
            about["reverse"] = about["reverse"]._replace(text=str(flipped))
        about["cluster"] = about["cluster"] or sample.paper or about["cluster"]
        if not (about["exclude"] and exclusion_reason(about["exclude"].text)):
            about["exclude"] = Cell(self._ruled_out(sample) or "", sample.id.spot)
        return about

    def _tree(self, sample: Sample) -> PlacedDict:
        shape = SHAPES[self.reading.layout](sample.records, self.reading, self.order)
        about, summary = self._about(sample, shape), PlacedDict()
        try:
            chosen = Chosen(reason=sample.unusable) if sample.unusable else choose(shape)
            if about["exclude"]:  # what is wrong with the numbers of such a study does not matter
                chosen = chosen._replace(findings=())
            summary = as_block(chosen.used, shape) if chosen.used else summary
            self.tally.add(sample.id.text, shape, chosen)
            if chosen.reason and not (about["exclude"] or sample.unusable):
                self.tally.lacking.add(sample.id.text)
            about["exclude"] = about["exclude"] or Cell(chosen.reason or "", sample.id.spot)
        except InputError:
            if not about["exclude"]:
                raise
        reliability = listed(cell for role in RELIABILITIES if (cell := shape.one(role)))
        tree = block(shape.first.row, **about, reliability=reliability)
        tree.put("id", *sample.id)
        for key, value in summary.items():
            tree.put(key, value, sample.id.spot)
        return tree
