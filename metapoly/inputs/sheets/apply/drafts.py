"""A sheet's samples as checked studies, before any rule about signs or clusters."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from metapoly.errors import InputError, Place, Problem
from metapoly.inputs import limits
from metapoly.inputs.checking import check_study
from metapoly.inputs.sheets.apply.choosing import choose
from metapoly.inputs.sheets.apply.conditions import Rule
from metapoly.inputs.sheets.apply.records import Cell, bad_cell, block, listed, refuse_broken
from metapoly.inputs.sheets.apply.samples import Sample
from metapoly.inputs.sheets.apply.scales import Chosen
from metapoly.inputs.sheets.apply.shapes import SHAPES, Shape
from metapoly.inputs.sheets.apply.summaries import Filled, as_block, cells_in
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.roles import ABOUT_STUDY, RELIABILITIES, roles_of
from metapoly.inputs.study import Study, exclusion_reason
from metapoly.inputs.tree import PlacedDict
from metapoly.inputs.values import is_flipped, is_missing, is_signed


class StudyDraft(NamedTuple):
    """One sample as a `study`, or its `problems`. `tree` is what a study file would have."""

    sample: Sample
    place: Place
    study: Study | None = None
    problems: Sequence[Problem] = ()
    tree: PlacedDict | None = None
    bound: bool = False  # it gives only 'p < .05' or the like
    chosen: Chosen = Chosen()
    ruled_out: bool = False  # by its author, so that what is wrong with its numbers does not matter

    @property
    def lacks_numbers(self) -> bool:
        """Whether it is left out only because it has no numbers that can be used."""
        return bool(self.chosen.reason and not (self.ruled_out or self.sample.unusable))


def columns_of(*forms: Filled) -> tuple[str, ...]:
    """Return the names of the columns that filled these forms."""
    return tuple(dict.fromkeys(x.spot[1] for form in forms for x in cells_in(form.values)))


class Tally:
    """What the samples of one sheet made of its columns, which are given by their names.

    Attributes
    ----------
    forms
        How many studies took each form from each set of columns.
    used, compared, passed_over
        The columns that gave numbers, that gave another form, and that belong to a form that was
        used but had no effect on it.
    orders
        For each axis whose categories are text, the lists of them from low to high.
    """

    def __init__(self) -> None:
        self.forms = Counter[tuple[str, tuple[str, ...]]]()
        self.used, self.compared, self.passed_over = set[str](), set[str](), Counter[str]()
        self.orders: dict[tuple[str, tuple[str, ...]], None] = {}

    def add(self, shape: Shape, used: Filled, others: Iterable[Filled]) -> None:
        """Count one study."""
        columns, compared, roles = columns_of(used), columns_of(*others), shape.first.kind.roles
        self.forms[used.form.name, columns] += 1
        self.used.update(columns)
        self.compared.update(compared)
        for at in (roles[x][0] for x in roles_of(shape.plan.layout, used.form) & roles.keys()):
            if (name := shape.body.names[at]) not in columns + compared:
                self.passed_over[name] += any(not is_missing(x.texts[at]) for x in shape.records)
        for axis in (axis for axis in shape.axes if axis.is_text):
            self.orders[axis.role, tuple(cell.text for cell in axis.names)] = None


class Drafter:
    """Turns the samples of one sheet into drafts, and keeps a `tally` as it goes."""

    def __init__(self, plan: Plan, exclusions: Sequence[Rule]) -> None:
        self.plan, self.body, self.exclusions, self.tally = plan, plan.body, exclusions, Tally()
        marks = (self.body.column(at).texts for at in plan.roles.get("reverse", ()))
        self._signed = is_signed([text for texts in marks for text in texts])
        self._long_rows = {problem.place.line: problem for problem in self.body.long_rows}
        self._problems = 0

    def draft(self, sample: Sample) -> StudyDraft:
        """Return the sample's study, or what is wrong with it."""
        draft = StudyDraft(sample, self.body.grid.at(*sample.id.spot))
        long = [self._long_rows[x.row] for x in sample.records if x.row in self._long_rows]
        if long or self._problems >= limits.PROBLEMS:
            return draft._replace(problems=long)
        try:
            draft = self._checked(draft, SHAPES[self.plan.layout](sample.records))
        except InputError as error:
            problems = [replace(each, study=sample.id.text or None) for each in error.problems]
            draft = draft._replace(problems=problems)
        self._problems += len(draft.problems)
        return draft

    def _about(self, sample: Sample, shape: Shape) -> dict[str, Cell]:
        if not sample.id.text:
            fix = "Fill it in, or remove the row."
            raise bad_cell(self.body, sample.id, "The study has no name.", fix, "no_name")
        about = {role: shape.one(role) for role in ABOUT_STUDY}
        refuse_broken([sample.id, *map(about.__getitem__, ABOUT_STUDY[1:])], self.body)
        if (flipped := is_flipped(about["reverse"].text, self._signed)) is not None:
            about["reverse"] = about["reverse"]._replace(text=str(flipped))
        about["cluster"] = about["cluster"] or sample.paper or about["cluster"]
        if not (about["exclude"] and exclusion_reason(about["exclude"].text)):
            said = (f"{rule.said}." for rule in self.exclusions if rule.picks(sample))
            about["exclude"] = Cell(next(said, ""), sample.id.spot)
        return about

    def _summary(self, sample: Sample, shape: Shape) -> tuple[Chosen, PlacedDict]:
        chosen = Chosen(reason=sample.unusable) if sample.unusable else choose(shape)
        if not chosen.used:
            return chosen, PlacedDict()
        summary = as_block(chosen.used, shape)
        self.tally.add(shape, chosen.used, chosen.others)
        return chosen, summary

    def _checked(self, draft: StudyDraft, shape: Shape) -> StudyDraft:
        sample, about = draft.sample, self._about(draft.sample, shape)
        ruled_out = bool(about["exclude"])
        try:
            chosen, summary = self._summary(sample, shape)
        except InputError:
            if not ruled_out:
                raise
            chosen, summary = Chosen(), PlacedDict()
        about["exclude"] = about["exclude"] or Cell(chosen.reason or "", sample.id.spot)
        reliability = listed(filter(None, map(shape.one, RELIABILITIES)))
        tree = block(
            shape.first.row, **about, reliability=reliability, variables=[*(sample.variables or ())]
        )
        tree.put("id", *sample.id)
        for key, value in summary.items():
            tree.put(key, value, sample.id.spot)
        study, problems, bound = check_study(tree, draft.place)
        if study and chosen.reason and not ruled_out:  # checking leaves only the reason's text
            study = study.model_copy(update={"exclude": chosen.reason})
        return StudyDraft(sample, draft.place, study, problems, tree, bound, chosen, ruled_out)
