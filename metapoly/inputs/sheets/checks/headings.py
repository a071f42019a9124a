"""What the headings of the columns that are read, and of the others, leave open."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from operator import ne

from metapoly.inputs.doubt import Doubt, Offer, remedy
from metapoly.inputs.sheets.named_columns import columns_named
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.roles import per_side
from metapoly.inputs.sheets.slots import could_hold, heading_of
from metapoly.inputs.sheets.vocabulary import is_known, words_in
from metapoly.inputs.tree import squash
from metapoly.messages import flag, term
from metapoly.wording import join, quote

_LATER = re.compile("post(test)?|followup|final|endpoint|change|analy[sz]ed")
_PARTS = {"tertile": 3, "third": 3, "quartile": 4, "quarter": 4, "quintile": 5, "fifth": 5}
_RESULTS = ("mean_high", "events_high", "r", "z", "cohens_d", "hedges_g")
_NUMBERED = r"\b(?:q|t|quartile|tertile|quintile) "


def _parts(low: str, high: str) -> int | None:
    """Return into how many parts a population was cut, if these name its lowest and highest."""
    first, last = (" ".join(words_in(name)) for name in (low, high))
    if re.search(_NUMBERED + r"1\b", first) and (top := re.search(_NUMBERED + r"([345])\b", last)):
        return int(top[1])
    ends = re.search("bottom|low", first) and re.search("top|high|upper", last)
    return next((parts for word, parts in _PARTS.items() if ends and word in first), None)


def extreme_groups(sizes: Sequence[str]) -> Offer | None:
    """Return the offer to take two groups, named low then high, as the ends of a population."""
    if len(sizes) != 2 or (parts := _parts(*sizes)) is None:
        return None
    cuts = 0, 100 * (1 - 1 / parts), 100 / parts, 100
    roles = per_side("percentile_from", "percentile_to")
    constants = {role: f"{cut:.4g}" for role, cut in zip(roles, cuts, strict=True)}
    name = {3: "thirds", 4: "quartiles", 5: "quintiles"}[parts]
    return Offer(f"They are the bottom and top {name}", {"constants": constants})


def _extremes(plan: Plan) -> Iterator[Doubt]:
    sizes = [plan.name(role) for role in per_side("n") if role in plan.roles]
    placed = any("percentile" in role for role in (*plan.roles, *plan.constants))
    if not placed and (offer := extreme_groups(sizes)):
        message = f"{join(map(quote, sizes))} seem to leave out the people between them."
        yield Doubt("extreme_groups", message, sizes, [offer], keep="They make up the whole sample")


def _one_size(plan: Plan) -> Iterator[Doubt]:
    """Yield a doubt if one column gives both groups' sizes, since it may be their total."""
    if "n_low" in plan.roles and plan.roles["n_low"][:1] == plan.roles.get("n_high", ())[:1]:
        name = plan.name("n_low")
        message = f"{quote(name)} was read as the size of each group, so the sample is twice that."
        fix = "If it is the total, the sheet needs a column for each group's size. If not, use "
        yield Doubt("one_size", message, [name], [], fix + flag("keep", f"one_size:{name}") + ".")


def _repeated_headings(plan: Plan) -> Iterator[Doubt]:
    """Yield a doubt if the headings come again under a title, as above each of several tables."""
    body = plan.body

    def is_header(cells: list[str]) -> bool:
        return sum(cells[at : at + 1] == [body.headings[at]] for at in plan.numeric) > 1

    titled = (row for (_, above), row in pairwise(body.grid.rows) if not any(above[1:]))
    if rows := [number for number, cells in titled if number > body.header and is_header(cells)]:
        message = f"the headings come again in row {join(rows, most=4)}, as if above other tables."
        fix = "All are read as one. To choose among them, add a column that says which is which."
        yield Doubt("several_tables", message, fix=fix)


def _reading(columns: dict[str, str]) -> Offer:
    return Offer(f"Read {join(map(quote, columns.values()))}", {"columns": columns})


def _later_columns(plan: Plan, used: Collection[str]) -> Iterator[Doubt]:
    """Yield a doubt for a column such as 'N analysed', beside the plainer one that was read."""
    read = {squash(plan.name(role)): role for role in plan.roles} | {x: x for x in plan.roles}
    families: dict[str, dict[str, str]] = {}
    for name in (column.name for column in plan.free):
        if (word := _LATER.search(squash(name))) and (
            role := read.get(_LATER.sub("", squash(name)))
        ):
            families.setdefault(word[0], {})[role] = name
    offers = [*map(_reading, families.values())]
    if offers and offers[0].changes["columns"].keys() & used:
        role, name = next(iter(offers[0].changes["columns"].items()))
        message = f"{quote(plan.name(role))} was read, and {quote(name)} was not."
        yield Doubt(
            "other_column", message, [name], offers, remedy("that is the one", offers[0], name)
        )


def _alternatives(plan: Plan, used: Collection[str]) -> Iterator[Doubt]:
    """Yield a doubt for each slot that several columns could fill."""
    by_role: dict[str, list[dict[str, str]]] = {}
    for columns in filter(None, plan.reading.alternatives):
        by_role.setdefault(min(columns, key=lambda role: role.startswith("ci_")), []).append(
            columns
        )
    for role in filter(used.__contains__, by_role):
        name, others = plan.name(role), [columns[role] for columns in by_role[role]]
        message = f"{quote(name)} was read, but {join(map(quote, others), 'or')} could be meant."
        offers, keep = [*map(_reading, by_role[role])], f"Read {quote(name)}"
        yield Doubt("rival_columns", message, [name, *others], offers, keep=keep, always=True)


def _is_sibling(name: str, other: str) -> bool:
    """Return whether two headings differ in one word, which is not that of their quantity."""
    words, others = words_in(name), words_in(other)
    same = heading_of(name).quantity == heading_of(other).quantity
    return same and len(words) == len(others) > 1 and sum(map(ne, words, others)) == 1


def _further_results(plan: Plan, used: Collection[str]) -> Iterator[Doubt]:
    """Yield a doubt if a result under the author's own heading has others like it beside it."""
    for role in [x for x in _RESULTS if x in used and not is_known(plan.name(x))][:1]:
        siblings = (x for x in plan.free if _is_sibling(plan.name(role), x.name))
        if names := [column.name for column in siblings if could_hold(role, column)]:
            message = (
                f"{quote(plan.name(role))} was read, and {join(map(quote, names), most=3)} not."
            )
            fix = (
                "Only one set of columns is pooled: further outcomes need a row each, and a "
                "baseline is not allowed for. If they are not needed, use " + flag("ignore") + "."
            )
            yield Doubt("other_column", message, names, [], fix)


def new_columns(plan: Plan) -> Iterator[Doubt]:
    """Yield a doubt if the sheet has columns that its saved reading does not know."""
    reading, body = plan.reading, plan.body
    known = plan.positions(
        [*columns_named(body.names, reading), *reading.moderators, *reading.ignore]
    )
    if names := [body.names[at] for at, x in enumerate(body.headings) if x and at not in known]:
        message = f"the saved reading does not know {join(map(quote, names))}, which is not read."
        fix = term(
            f"To take it in, save again with check --save and {flag('complete', False)}.",
            "To take it in, turn off “Follow the saved reading”, and save again.",
        )
        offer = Offer("Work out what the new columns hold", {"complete": False})
        yield Doubt("new_column", message, names, [offer], fix, keep="Leave them unread")


def about_headings(plan: Plan, used: Collection[str]) -> Iterator[Doubt]:
    """Yield the doubts that headings raise. `used` are the roles that gave some study numbers."""
    yield from (*_later_columns(plan, used), *_alternatives(plan, used), *_extremes(plan))
    yield from (*_further_results(plan, used), *_one_size(plan), *_repeated_headings(plan))
