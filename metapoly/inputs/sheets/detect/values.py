"""Checking what headings suggest against the values. Data must not pass for a moderator."""

import math
import re
from collections.abc import Callable, Iterator

from metapoly.errors import Problem
from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.doubt import Offer, Undecided, advice
from metapoly.inputs.sheets.body import Body, Column
from metapoly.inputs.sheets.detect.match import Match
from metapoly.inputs.sheets.roles import TEXT_ROLES, roles_of
from metapoly.inputs.tree import squash
from metapoly.inputs.unusable import is_bound
from metapoly.inputs.values import is_missing, parse_number, tails_named, truth
from metapoly.messages import flag, joined
from metapoly.notes import Note
from metapoly.wording import join, quote

# Names, as `squash` leaves them, of data that a row per effect has no room for.
_MORE_CATEGORIES = re.compile(r"(count|n)([1-9][3-9]|[3-9][1-9])|(n|m|mean|sd|se|events?)[3-9]i?")
_POPULATION = re.compile(r"(row|col|column)?population")
# For names that as often head a moderator: whether a cell is one that the role takes.
_TAKES: dict[str, Callable[[str], bool]] = {
    **dict.fromkeys(
        ("reliability", "reliability_y"), lambda x: 0.01 <= (parse_number(x) or 0) <= 1
    ),
    "base": lambda x: squash(label_of(x)) in ("total", "row", "column"),
    "standardized": lambda x: truth(label_of(x)) is not None,
    "tails": lambda x: tails_named(label_of(x)) is not None,
    "distribution": lambda x: squash(label_of(x)) in ("normal", "lognormal"),
}


def _differ(first: str, second: str) -> bool:
    if is_missing(first) or is_missing(second) or first == second:
        return False
    a, b = parse_number(first), parse_number(second)
    return a is None or b is None or not math.isclose(a, b)


def _differing_rows(body: Body, first: int, second: int) -> list[int]:
    return [number for number, cells in body.rows if _differ(cells[first], cells[second])]


def _is_unclear(match: Match, at: int) -> bool:
    """Return whether a loosely named column holds words, or has a rival that says otherwise."""
    role, filled = match.meanings[at].role, match.body.column(at).counts
    numbers = (parse_number(text) is not None or is_bound(text) or "%" in text for text in filled)
    if filled and role not in TEXT_ROLES and not any(numbers):
        return True
    rivals = match.named[role]
    return at in rivals and any(_differing_rows(match.body, at, other) for other in rivals)


def _unfit(match: Match, notes: list[Note]) -> Iterator[int]:
    for at in match.meanings.keys() - match.mapped.keys():
        (role, loose, _), column = match.meanings[at], match.body.column(at)
        if match.direct and loose and _is_unclear(match, at):
            yield at
        elif role in _TAKES and (odd := [text for text in column.counts if not _TAKES[role](text)]):
            message = (
                f"{quote(column.name)} holds {quote(min(odd))}, so it is not read as '{role}'."
            )
            notes.append(match.body.note("column_not_read", message))
            yield at


def _rivals(match: Match) -> Iterator[tuple[str, int, int]]:
    """Yield each role that matters and has two columns, with the first and the other."""
    needed = {role for form in match.forms for role in roles_of(match.layout, form)}
    for role, (first, *others) in match.named.items():
        if role in needed or not match.meanings[first].loose:
            yield from ((role, first, other) for other in others)


def settled(match: Match, notes: list[Note]) -> tuple[Match, list[dict[str, int]]]:
    """Return the match without the roles that the values rule out, and other sizes to ask about.

    Any other columns that share a role must agree.
    """
    match, body, sizes = match.without([*_unfit(match, notes)]), match.body, []
    for role, first, other in _rivals(match):
        if not (rows := _differing_rows(body, first, other)):
            continue
        names = body.names[first], body.names[other]
        message = f"{join(map(quote, names))} mean the same, but differ in row {join(rows)}."
        fix = "Choose with " + joined((advice(columns={role: x}) for x in names), " or ") + "."
        if role != "n" or squash(body.headings[first]) == squash(body.headings[other]):
            offers = [Offer(f"Read {quote(name)}", {"columns": {role: name}}) for name in names]
            problem = Problem(
                f"The columns {message}", fix, body.place(other), None, "rival_columns"
            )
            raise Undecided(problem, offers, names)
        sizes.append({role: other})
    _refuse_unread_data(match)
    return match, sizes


def _numbers_called(match: Match, names: re.Pattern[str]) -> list[Column]:
    return [x for x in match.free if names.fullmatch(squash(x.name)) and len(x.values)]


def _refuse_unread_data(match: Match) -> None:
    has_groups = match.layout == "effects" and match.roles.keys() & {"n_low", "count11"}
    if has_groups and (unread := _numbers_called(match, _MORE_CATEGORIES)):
        message = (
            "A row per effect holds two groups or a 2×2 table, so this column would be left out."
        )
        fix = "Use a row per category (study, category, n, mean, sd) or per cell "
        fix += "(study, row, col, count)."
    elif unread := [x for x in _numbers_called(match, _POPULATION) if x.values.max() < 1]:
        message = "Population proportions cannot be read from this column."
        fix = (
            "Give them as 'population_low' and 'population_high' in a row per effect, or as "
            "'row_population' or 'col_population' in a row per cell."
        )
    else:
        return
    names = tuple(column.name for column in unread)
    fix += " If it is not needed, use " + flag("ignore", names[0]) + "."
    problem = Problem(message, fix, match.body.place(unread[0].at), code="unread_data")
    offer = Offer(f"Leave {join(map(quote, names))} unread", {"ignore": names})
    raise Undecided(problem, [offer], names[:1])
