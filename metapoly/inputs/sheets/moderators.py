"""Which of a sheet's other columns are moderators. Data must not pass for one unnoticed."""

import re
from collections.abc import Callable, Sequence

from metapoly.errors import refusal
from metapoly.inputs.sheets.columns import Header, squash
from metapoly.inputs.sheets.records import Record
from metapoly.inputs.study import RESERVED
from metapoly.inputs.tree import fold
from metapoly.inputs.values import parse_number
from metapoly.wording import join, quote

# Names, as `squash` leaves them, of data that a row per effect has no room for.
_MORE_CATEGORIES = re.compile(r"(count|n)([1-9][3-9]|[3-9][1-9])|(n|m|mean|sd|se|events?)[3-9]i?")
_POPULATION = re.compile(r"(row|col|column)?population")
_NEAR_MISSES = {"revers": "reverse", "exclu": "exclude", "inclu": "exclude", "cluster": "cluster"}


def moderator_columns(
    header: Header, samples: Sequence[list[Record]], repeats: bool, note: Callable[[str, str], None]
) -> dict[str, int]:
    """With `repeats`, study names are shared, so the `effect` column is spoken for."""
    free = {"kind"} if repeats else {"kind", "effect"}
    taken = {index for role, index in header.roles.items() if role not in free}
    columns, varying = {}, []
    for index, name in enumerate(header.names):
        if not name or index in taken:
            continue
        values = [{record.texts[index] for record in records} - {""} for records in samples]
        _refuse_data(header, name, set().union(*values))
        if any(len(distinct) > 1 for distinct in values):
            varying.append(quote(name))
        else:
            columns[f"reported_{fold(name)}" if fold(name) in RESERVED else name] = index

    if varying:
        note("columns_ignored", f"{join(varying)} varies within a study, so it is not a moderator.")
    if columns:
        note(
            "moderators", f"the other columns are moderators: {join(map(quote, columns), most=30)}."
        )
    for name in columns:
        for role in {role for part, role in _NEAR_MISSES.items() if part in squash(name)}:
            if role not in header.roles:
                message = (
                    f"{quote(name)} changes nothing. Only a column called '{role}' has that effect."
                )
                note("column_has_no_effect", message)
    return columns


def _refuse_data(header: Header, name: str, values: set[str]) -> None:
    more_categories = header.layout == "effects" and _MORE_CATEGORIES.fullmatch(squash(name))
    if not (more_categories or _POPULATION.fullmatch(squash(name))):
        return
    numbers = [number for number in map(parse_number, values) if number is not None]
    place = header.grid.at(header.grid.rows[header.position][0], name)
    if numbers and more_categories:
        raise refusal(
            "A row per effect holds two groups or a 2×2 table, so this column would be left out.",
            "Use a row per category (study, category, n, mean, sd) or per cell (study, row, col, "
            "count). If it is a moderator, rename it.",
            place,
        )
    if numbers and max(numbers) < 1:
        raise refusal(
            "Population proportions cannot be read from this column.",
            "Give them as 'population' in a row per category, as 'row_population' or "
            "'col_population' in a row per cell, or in a study file.",
            place,
        )
