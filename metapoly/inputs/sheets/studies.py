"""The third step in reading a sheet: its rows as studies, with a note for each decision."""

from collections import Counter
from dataclasses import replace
from pathlib import PurePath
from typing import Any, NamedTuple

from metapoly.errors import InputError, Problem, refusal
from metapoly.inputs.reading import SheetReading
from metapoly.inputs.sheets import account, coefficients, doubts
from metapoly.inputs.sheets.account import ABOUT_STUDY
from metapoly.inputs.sheets.checks import conflicts
from metapoly.inputs.sheets.columns import moderator_columns, settled
from metapoly.inputs.sheets.direction import direction
from metapoly.inputs.sheets.doubts import Suspicion
from metapoly.inputs.sheets.findings import Found, about_rows
from metapoly.inputs.sheets.naming import Sample, name_samples
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.records import Cell, block, listed, read_records, refuse_broken
from metapoly.inputs.sheets.shapes import SHAPES, Shape
from metapoly.inputs.sheets.summaries import Filled, as_block, cells_in, fill
from metapoly.inputs.study import FORMS, exclusion_reason
from metapoly.inputs.tree import PlacedDict
from metapoly.inputs.unusable import is_bound
from metapoly.inputs.values import parse_number
from metapoly.notes import Note
from metapoly.wording import count, join, quote

_PERCENTAGES = next(form for form in FORMS if form.lead.name == "percentages")


class Entry(NamedTuple):
    """A study as a file would have it. Its moderators are ready to use."""

    tree: PlacedDict
    moderators: dict[str, Any]


class Sheet:
    """The studies of one sheet, with the notes, doubts and problems met on the way."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.place = plan, plan.grid.place
        self.problems: list[Problem] = []
        self.notes: list[Note] = []
        self.suspicions: list[Suspicion] = []
        self.entries: list[Entry] = []
        self.reading: SheetReading | None = None
        self._used: set[str] = set()  # the names of columns
        self._compared: set[str] = set()
        self._orders: dict[str, None] = {}
        self._found: Found = {}

        records = read_records(plan, self._tell)
        if not records:
            return
        self.plan = plan = settled(plan, records, self._tell)
        records = [record._replace(plan=plan) for record in records]
        self._scales = coefficients.precision_scales(records) if plan.layout == "effects" else {}
        self._kinds = [
            at
            for at in coefficients.kind_columns(plan)
            if coefficients.speaks_of_coefficients({record.texts[at] for record in records})
        ]
        self._signed = doubts.is_signed([record.cell("reverse").text for record in records])
        self._samples, named, year = name_samples(records, self._tell)
        trees = [self._tree(sample) for sample in self._samples]
        self._finish(trees, named, year)

    @property
    def where(self) -> str:
        return f"In {replace(self.place, file=PurePath(self.place.file or '').name)}"

    def _tell(self, code: str, message: str) -> None:
        self.notes.append(Note(code, f"{self.where}: {message}"))

    def _find(self, kind: str, detail: Any, sample: Sample) -> None:
        self._found.setdefault((kind, detail), {})[sample.id.text] = ""

    def _tree(self, sample: Sample) -> PlacedDict | None:
        shape, row = SHAPES[self.plan.layout](sample.records), sample.records[0].row  # type: ignore[abstract]
        try:
            about = {role: shape.one(role) for role in ABOUT_STUDY}
            refuse_broken((about[role] for role in ABOUT_STUDY[1:]), self.plan)
            if (flipped := doubts.is_flipped(about["reverse"].text, self._signed)) is not None:
                about["reverse"] = about["reverse"]._replace(text=str(flipped))
            about["cluster"] = about["cluster"] or sample.paper or about["cluster"]
            given = [cell for role in ("reliability", "reliability_y") if (cell := shape.one(role))]
            excluded = about["exclude"] and exclusion_reason(about["exclude"].text)
            try:
                summary = self._summary(sample, shape, quiet=bool(excluded))
            except InputError:
                if not excluded:
                    raise
                summary = PlacedDict()
        except InputError as error:
            self.problems += [replace(each, study=sample.id.text) for each in error.problems]
            return None
        if isinstance(summary, str):
            reason = Cell(summary, sample.id.spot)
            about["exclude"], summary = about["exclude"] if excluded else reason, PlacedDict()
        tree = block(row, **about, reliability=listed(given))
        tree.put("id", *sample.id)
        for key, value in summary.items():
            tree.put(key, value, sample.id.spot)
        return tree

    def _summary(self, sample: Sample, shape: Shape, quiet: bool) -> PlacedDict | str:
        """The study's numbers, or why it has none."""
        if sample.is_sum:
            self._tell("sum_row", f"row {shape.first.row} looks like a sum, so it is not pooled.")
            return "the row looks like a sum of the others."
        forms = self.plan.forms
        if any(form.lead.name == "events" for form in forms) and _PERCENTAGES not in forms:
            forms = [*forms, _PERCENTAGES]  # for events that are typed as 20%
        filled = [found for form in forms if (found := fill(shape, form))]
        filled = [
            coefficients.on_its_scale(each, shape.first, self._scales)
            if each.form.block == "correlation"
            else each
            for each in filled
        ]
        # With a column for each group's size, a test with the total alone is not that of a
        # correlation.
        if "n_low" in self.plan.roles and not self.plan.options.use:
            filled = [
                x
                for x in filled
                if x.form.block != "correlation" or not x.values.keys() & {"t", "p"}
            ]
        leads = [each.values[each.form.lead.name] for each in filled]
        bounds = [
            x
            for x, y in zip(filled, leads, strict=True)
            if isinstance(y, Cell) and is_bound(y.text)
        ]
        usable = [each for each in filled if not each.lacking and each not in bounds]
        if not usable and bounds:
            return as_block(
                bounds[0]._replace(values={k: v for k, v in bounds[0].values.items() if v}), shape
            )
        if not usable:
            if filled and not quiet:
                self._find("incomplete_rows", None, sample)
            missing = join(map(quote, dict.fromkeys(filled[0].lacking))) if filled else ""
            return f"the sheet has no value for {missing}." if filled else "it has no numbers."

        used, others = usable[0], usable[1:]
        if used.form.block == "correlation":
            stated, doubtful = coefficients.of_stated_kind(
                used, [*map(shape.first.at, self._kinds)]
            )
            if doubtful:
                self._find("coefficient_type", (doubtful.spot[1], isinstance(stated, str)), sample)
            if isinstance(stated, str):
                return stated
            used = stated
        refuse_broken(cells_in(used.values), self.plan)
        if others and others[0].form.block != used.form.block:
            _refuse_text(used, others[0].form.block, self.plan)
        self._note_use(sample, shape, used, others)
        return as_block(used, shape)

    def _note_use(self, sample: Sample, shape: Shape, used: Filled, others: list[Filled]) -> None:
        self._used.update(cell.spot[1] for cell in cells_in(used.values))
        self._compared.update(cell.spot[1] for each in others for cell in cells_in(each.values))
        for axis in (axis for axis in shape.axes if axis.by_appearance):
            self._orders[" < ".join(cell.text for cell in axis.names)] = None
        for conflict in conflicts(shape, used, others):
            self._find("conflict", conflict, sample)
        blocks = {each.form.block for each in others} - {used.form.block}
        if "correlation" in blocks:
            self._find("correlation_unused", None, sample)
        if {"table", "groups"} <= {used.form.block, *blocks} and used.form.block != "correlation":
            self._find("several_forms", used.form.block, sample)
        for key in used.values.keys() & {k for k, v in self._scales.items() if v == "unclear"}:
            self._find("se_scale_unclear", next(cells_in(used.values[key])).spot[1], sample)
        if any(record.row in self.plan.grid.hidden_rows for record in sample.records):
            self._find("hidden_rows", None, sample)
        if used.form.block != "correlation" and "population" not in used.values:
            self._find("unweighted", None, sample)

    def _finish(self, trees: list[PlacedDict | None], named: list[int], year: int | None) -> None:
        plan, samples = self.plan, self._samples
        data, taken = account.spoken_for(plan, self._used, samples)
        moderators = moderator_columns(plan, samples, {*taken, *named}, self._tell)
        for at, tree in enumerate(trees):
            if tree is not None:
                own = {
                    k: values[at] for k, (_, values) in moderators.items() if values[at] is not None
                }
                self.entries.append(Entry(tree, own))

        sign = direction(plan, data)
        self._explain(sign)
        by_column = {at: name for name, (at, _) in moderators.items()}
        telling = {
            name: {x.id.text: str(v) for x, v in zip(samples, values, strict=True) if v is not None}
            for name, (_, values) in moderators.items()
            if doubts.is_telling(name)
        }
        for name in telling:  # a dash stands for a missing value, but not among plus signs
            if "+" in telling[name].values():
                signs = ((x.id.text, x.records[0].texts[moderators[name][0]]) for x in samples)
                telling[name] = {key: text for key, text in signs if text}
        unweighted = set(self._found.get(("unweighted", None), ()))
        self.suspicions = [
            *about_rows(self._found, plan.options),
            *doubts.about_moderators(plan, telling, unweighted),
            *doubts.about_rivals(plan, data & taken, by_column, [x.id.text for x in samples]),
            *doubts.about_codes(plan, samples, data & taken, by_column),
        ]
        naming = dict(zip(named, ("study", "effect"), strict=False)) | {year: "year"}
        self.reading = account.reading(plan, naming, data, self._compared, by_column, sign)

    def _explain(self, sign: str | None) -> None:
        plan = self.plan
        if self._orders:
            orders = join(map(quote, self._orders), most=4)
            message = f"text categories run from low to high as they first appear: {orders}."
            self._tell("category_order", message)
        if sign:
            self._tell("direction", sign[0].lower() + sign[1:])
        if plan.export:
            message = (
                f"this is a {plan.export.name} export, whose own results and totals are not read."
            )
            self._tell("export", message)
        on_z = [plan.name({"ci": "ci_low"}.get(k, k)) for k, v in self._scales.items() if v == "z"]
        if on_z := [quote(name) for name in on_z if name in self._used]:
            message = (
                f"the other columns show that {join(on_z)} is on the scale of Fisher's z, not r."
            )
            self._tell("z_scale", f"{message} It was read so.")
        if both := self._found.get(("correlation_unused", None)):
            rows = count(len(both), "row")
            message = f"for {rows} with both, the counts or means were used, not the correlation."
            self._tell("correlation_unused", message)
        papers = Counter(sample.paper.text for sample in self._samples if sample.paper)
        if papers and "cluster" not in plan.roles and not plan.export:
            message = f"rows with the same study name form a cluster: {join(papers, most=4)}."
            self._tell("clustered_by_study", message)


def _refuse_text(used: Filled, other: str, plan: Plan) -> None:
    """The models would refuse it too, but cannot know that the row has another form."""
    for key in (key for key in used.form.keys if key.columns and not key.columns.text):
        for cell in cells_in(used.values.get(key.name)):
            if cell and parse_number(cell.text.rstrip("% ").replace(",", "")) is None:
                fix = f"Correct it; or take the row's other numbers, with --use {other}."
                raise refusal(f"{quote(cell.text)} is not a number.", fix, plan.grid.at(*cell.spot))
