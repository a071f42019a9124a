"""Checking what names suggest against the values. Data must not pass for a moderator."""

import math
import re

from metapoly.errors import Problem
from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.doubt import Offer, undecided
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.guess.match import Match
from metapoly.inputs.sheets.guess.misfit import flag
from metapoly.inputs.sheets.roles import TEXT_ROLES, roles_of
from metapoly.inputs.tree import squash
from metapoly.inputs.unusable import is_bound
from metapoly.inputs.values import is_missing, parse_number, tails_named, truth
from metapoly.notes import Note
from metapoly.wording import argument, join, quote

# Names, as `squash` leaves them, of data that a row per effect has no room for.
_MORE_CATEGORIES = re.compile(r"(count|n)([1-9][3-9]|[3-9][1-9])|(n|m|mean|sd|se|events?)[3-9]i?")
_POPULATION = re.compile(r"(row|col|column)?population")


def _fits(role: str, text: str) -> bool:
    """For names that as often head a moderator: whether a value is one that the role takes."""
    if role.startswith("reliability"):
        return 0.01 <= (parse_number(text) or 0) <= 1
    if role == "base":
        return squash(label_of(text)) in ("total", "row", "column")
    if role == "standardized":
        return truth(label_of(text)) is not None
    if role == "tails":
        return tails_named(label_of(text)) is not None
    return role != "distribution" or squash(label_of(text)) in ("normal", "lognormal")


def _differ(first: str, second: str) -> bool:
    if is_missing(first) or is_missing(second) or first == second:
        return False
    a, b = parse_number(first), parse_number(second)
    return a is None or b is None or not math.isclose(a, b)


def _differing_rows(body: Body, first: int, second: int) -> list[int]:
    return [number for number, cells in body.rows if _differ(cells[first], cells[second])]


def _rivals(match: Match, role: str) -> list[int]:
    return [at for at in match.roles[role] if at != match.fallbacks.get(role)]


def _is_unclear(match: Match, body: Body, at: int) -> bool:
    """Whether a loosely named column holds words, or has a rival that says something else."""
    role, filled = match.meanings[at].role, body.column(at).counts
    numbers = (parse_number(text) is not None or is_bound(text) or "%" in text for text in filled)
    if filled and role not in TEXT_ROLES and not any(numbers):
        return True
    rivals = _rivals(match, role) if at in match.roles[role] else []
    return any(_differing_rows(body, at, other) for other in rivals if other != at)


def settled(match: Match, body: Body, notes: list[Note]) -> Match:
    """Without the roles that the values rule out. Columns with one role must agree."""
    unfit = []
    for at, meaning in match.meanings.items():
        if at in match.mapped:
            continue
        odd = [text for text in body.column(at).counts if not _fits(meaning.role, text)]
        if match.direct and meaning.loose and _is_unclear(match, body, at):
            unfit.append(at)
        elif odd:
            unfit.append(at)
            message = f"{quote(match.names[at])} holds {quote(min(odd))}, so it is not read as "
            notes.append(body.note("column_not_read", f"{message}'{meaning.role}'."))
    match = match.without(unfit)
    needed = {role for form in match.forms for role in roles_of(match.layout, form)}
    for role in match.roles:
        rivals = _rivals(match, role)
        if len(rivals) > 1 and (role in needed or not match.meanings[rivals[0]].loose):
            notes += [x for other in rivals[1:] if (x := _compare(body, role, rivals[0], other))]
    _refuse_unread_data(match, body)
    return match


def _compare(body: Body, role: str, first: int, other: int) -> Note | None:
    if not (rows := _differing_rows(body, first, other)):
        return None
    names = body.names[first], body.names[other]
    message = f"{join(map(quote, names))} mean the same, but differ in row {join(rows)}."
    fix = f"Choose with {join((flag(role, name) for name in names), 'or')}."
    offers = [Offer(f"Read {quote(name)}", {"columns": {role: name}}) for name in names]
    if names[0] == names[1]:
        fix, offers = "Rename or remove one.", []
    elif role == "n" and squash(names[0]) != squash(names[1]):
        return body.note("n_disagrees", f"{message} The first is used. {fix}")
    problem = Problem(f"The columns {message}", fix, body.place(other), code="rival_columns")
    raise undecided(problem, offers, names)


def _refuse_unread_data(match: Match, body: Body) -> None:
    has_groups = match.layout == "effects" and ("n_low" in match.roles or "count11" in match.roles)
    for at in match.free:
        name = match.names[at]
        if has_groups and _MORE_CATEGORIES.fullmatch(squash(name)) and len(body.column(at).values):
            message = (
                "A row per effect holds two groups or a 2×2 table, so this column would be left "
                "out."
            )
            fix = (
                "Use a row per category (study, category, n, mean, sd) or per cell (study, row, "
                "col, count)."
            )
        elif _POPULATION.fullmatch(squash(name)) and max(body.column(at).values, default=1) < 1:
            message = "Population proportions cannot be read from this column."
            fix = (
                "Give them as 'population_low' and 'population_high' in a row per effect, or as "
                "'row_population' or 'col_population' in a row per cell."
            )
        else:
            continue
        fix += f" If it is not needed, use --ignore {argument(name)}."
        alike = tuple(
            match.names[x] for x in match.free if _MORE_CATEGORIES.fullmatch(squash(match.names[x]))
        )
        unread = alike if name in alike else (name,)
        offer = Offer(f"Leave {join(map(quote, unread))} unread", {"ignore": unread})
        raise undecided(Problem(message, fix, body.place(at), code="unread_data"), [offer], [name])
