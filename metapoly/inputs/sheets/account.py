"""What became of each column, for the user to see and keep."""

from collections.abc import Container, Mapping, Sequence

from metapoly.inputs.reading import ColumnReading, SheetReading
from metapoly.inputs.sheets.naming import Sample
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.vocabulary import roles_of

ABOUT_STUDY = ("source", "cluster", "reverse", "exclude")
_PLACING = ("row", "col", "category", "row_label", "col_label", "category_label")
# These say something of a study as well as of its numbers, so they stay moderators.
_ALSO_MODERATORS = ("kind", "source", "distribution", "reliability", "reliability_y")


def spoken_for(
    plan: Plan, used: Container[str], samples: Sequence[Sample]
) -> tuple[set[int], set[int]]:
    """The columns that gave some study its data, and those that cannot be moderators."""
    always = (*_PLACING, *ABOUT_STUDY, *_ALSO_MODERATORS)
    roles = {at: role for role, columns in plan.roles.items() for at in columns}
    data = {
        at
        for at, role in roles.items()
        if (plan.names[at] in used or role in always)
        and any(record.texts[at] for sample in samples for record in sample.records)
    }
    direct = {role for x in plan.direct for role in roles_of(plan.layout, x)}
    reserved = {at for at, x in plan.meanings.items() if x.role in direct and not x.loose}
    return data, {at for at in data | reserved if roles.get(at) not in _ALSO_MODERATORS}


def reading(
    plan: Plan,
    naming: Mapping[int | None, str],
    data: Container[int],
    compared: Container[str],
    moderators: Container[int],
    direction: str | None,
) -> SheetReading:
    def column(at: int, name: str) -> ColumnReading:
        if at in naming:
            return ColumnReading(name, "data", naming[at])
        if at in plan.meanings and (at in data or name in compared):
            return ColumnReading(name, "data" if at in data else "check", plan.meanings[at].role)
        return ColumnReading(name, "moderator" if at in moderators else "unused")

    place, row = plan.grid.place, plan.header_row
    columns = tuple(column(at, name) for at, name in enumerate(plan.names) if name)
    options = plan.options.updated(sheet=place.sheet, header=row or None)
    return SheetReading(place.file, place.sheet, row, plan.layout, columns, direction, options)
