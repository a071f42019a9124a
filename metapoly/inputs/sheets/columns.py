"""What becomes of each column once its values are seen. Data must not pass for a moderator."""

import math
import re
from collections.abc import Sequence
from typing import Any

from metapoly.errors import refusal
from metapoly.inputs.cells.grid import BROKEN
from metapoly.inputs.sheets.misfit import flag
from metapoly.inputs.sheets.naming import Sample
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.records import Record, Tell
from metapoly.inputs.sheets.vocabulary import roles_of
from metapoly.inputs.study import RESERVED, moderator_value
from metapoly.inputs.tree import fold, squash
from metapoly.inputs.unusable import is_bound
from metapoly.inputs.values import is_missing, parse_number, truth
from metapoly.wording import argument, join, quote

# Names, as `squash` leaves them, of data that a row per effect has no room for.
_MORE_CATEGORIES = re.compile(r"(count|n)([1-9][3-9]|[3-9][1-9])|(n|m|mean|sd|se|events?)[3-9]i?")
_POPULATION = re.compile(r"(row|col|column)?population")


def _fits(role: str, text: str) -> bool:
    """For names that as often head a moderator: whether a value is one that the role takes."""
    if role.startswith("reliability"):
        return 0.01 <= (parse_number(text) or 0) <= 1
    if role == "base":
        return squash(text) in ("total", "row", "column")
    if role == "standardized":
        return truth(text) is not None
    return role != "distribution" or squash(text) in ("normal", "lognormal")


def _is_unclear(plan: Plan, at: int, records: Sequence[Record]) -> bool:
    """Whether a loosely named column holds words, or has a rival that says something else."""
    role = plan.meanings[at].role
    filled = [record.at(at) for record in records if record.at(at)]
    words = filled and not any(
        x.number is not None or is_bound(x.text) or "%" in x.text for x in filled
    )
    rivals = plan.roles[role] if at in plan.roles[role] else []
    return bool(words) or any(_differ(r.texts[at], r.texts[x]) for x in rivals for r in records)


def settled(plan: Plan, records: Sequence[Record], tell: Tell) -> Plan:
    """Without the roles that the values rule out. Columns with one role must agree."""
    unfit = []
    for at, meaning in plan.meanings.items():
        texts = {record.texts[at] for record in records}
        odd = [text for text in texts if not (is_missing(text) or _fits(meaning.role, text))]
        if (
            plan.direct
            and meaning.loose
            and at not in plan.mapped
            and _is_unclear(plan, at, records)
        ):
            unfit.append(at)
        elif odd and at not in plan.mapped:
            unfit.append(at)
            message = f"{quote(plan.names[at])} holds {quote(min(odd))}, so it is not read as "
            tell("column_not_read", f"{message}'{meaning.role}'.")
    plan = plan.without(unfit)
    needed = {role for form in plan.forms for role in roles_of(plan.layout, form)}
    for role, (first, *others) in plan.roles.items():
        for other in others if role in needed or not plan.meanings[first].loose else ():
            rows = [r.row for r in records if _differ(r.texts[first], r.texts[other])]
            if not rows:
                continue
            names = plan.names[first], plan.names[other]
            message = f"{join(map(quote, names))} mean the same, but differ in row {join(rows)}."
            fix = f"Choose with {join((flag(role, name) for name in names), 'or')}."
            if squash(names[0]) == squash(names[1]):
                fix = "Rename or remove one."
            if role != "n" or squash(names[0]) == squash(names[1]):
                raise refusal(f"The columns {message}", fix, plan.place(other))
            tell("n_disagrees", f"{message} The first is used. {fix}")
    return plan


def _differ(first: str, second: str) -> bool:
    if is_missing(first) or is_missing(second) or first == second:
        return False
    a, b = parse_number(first), parse_number(second)
    return a is None or b is None or not math.isclose(a, b)


def moderator_columns(
    plan: Plan, samples: Sequence[Sample], taken: set[int], tell: Tell
) -> dict[str, tuple[int, list[Any]]]:
    """By its name, each moderator's column and its value in each sample."""
    found: dict[str, tuple[int, list[Any]]] = {}
    varying, broken, seen = [], [], dict[str, list[Any]]()
    for at, name in enumerate(plan.names):
        if not name or at in taken or at in plan.ignored:
            continue
        labels = plan.grid.labels.get(at, {})
        texts = [_only_text(each.records, at) for each in samples]
        distinct = {text for text in texts if text}
        if not distinct and None not in texts:
            continue
        _refuse_data(plan, at, distinct)
        broken += [quote(name)] * bool(distinct & BROKEN)
        if None in texts:
            varying.append(quote(name))
            continue
        parsed = {text: moderator_value(labels.get(text, text)) for text in distinct - BROKEN}
        values = [parsed.get(text or "") for text in texts]
        name = " ".join((f"reported_{fold(name)}" if fold(name) in RESERVED else name).split())
        if seen.get(fold(name)) != values:  # an exact copy of a column adds nothing
            name = f"{name} (column {at + 1})" if fold(name) in seen else name
            found[name], seen[fold(name)] = (at, values), values

    if varying:
        tell("columns_ignored", f"{join(varying)} varies within a study, so it is not a moderator.")
    if broken:
        tell("broken_cells", f"cells with a failed formula were taken as empty in {join(broken)}.")
    if found:
        tell("moderators", f"the other columns are moderators: {join(map(quote, found), most=12)}.")
    return found


def _only_text(records: Sequence[Record], at: int) -> str | None:
    """None if the rows disagree."""
    if len(records) == 1:
        return records[0].texts[at]
    text, *others = {record.texts[at] for record in records} - {""} or {""}
    return None if others else text


def _refuse_data(plan: Plan, at: int, values: set[str]) -> None:
    name = plan.names[at]
    has_groups = "n_low" in plan.roles or "count11" in plan.roles
    more = plan.layout == "effects" and has_groups and _MORE_CATEGORIES.fullmatch(squash(name))
    if not (more or (_POPULATION.fullmatch(squash(name)) and at not in plan.meanings)):
        return
    numbers = [number for number in map(parse_number, values) if number is not None]
    otherwise = f"If it is not needed, use --ignore {argument(name)}."
    if numbers and more:
        raise refusal(
            "A row per effect holds two groups or a 2×2 table, so this column would be left out.",
            "Use a row per category (study, category, n, mean, sd) or per cell (study, row, col, "
            f"count). {otherwise}",
            plan.place(at),
        )
    if numbers and max(numbers) < 1:
        raise refusal(
            "Population proportions cannot be read from this column.",
            "Give them as 'population_low' and 'population_high' in a row per effect, or as "
            f"'row_population' or 'col_population' in a row per cell. {otherwise}",
            plan.place(at),
        )
