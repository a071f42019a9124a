"""Long sheets in which one study has several series of categories, or several arms and controls."""

from collections import Counter
from collections.abc import Iterator, Sequence

from metapoly.inputs.doubt import Offer
from metapoly.inputs.sheets.body import Column
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.roles import PLACING
from metapoly.inputs.sheets.slots import named_for
from metapoly.inputs.sheets.study_names import study_names
from metapoly.inputs.sheets.vocabulary import are_citations, is_control, words_in
from metapoly.wording import join, quote

_MOST_ARMS = 40
_MOST_KEYS = 6


def _controls(column: Column) -> list[str]:
    """Return a column's labels for a control, if those mark a likely share of the rows."""
    if not 1 < len(column.counts) <= _MOST_ARMS or column.is_numeric:
        return []
    # 'Control:hunted' is a contrast, and no arm.
    labels = [x for x in column.counts if ":" not in x and is_control(words_in(x))]
    return labels * (0.15 < sum(map(column.counts.__getitem__, labels)) / column.filled < 0.7)


def _could_label(column: Column) -> bool:
    return bool(column.counts) and (column.is_whole or not column.is_numeric)


def series_columns(plan: Plan, with_arms: bool) -> list[str]:
    """Return the columns under each of whose values a study has its categories just once.

    There are none if no category repeats. Of columns that split the rows alike, the first is given.
    """
    placing = [plan.body.column(plan.roles[role][0]) for role in PLACING[plan.layout]]
    if not placing or plan.reading.control or (_controls(placing[0]) and not with_arms):
        return []
    names = study_names(plan, set(), [])
    places = [*zip(names, *(column.texts for column in placing), strict=True)]
    found: dict[tuple[int, ...], str] = {}
    for column in filter(_could_label, plan.free if len({*places}) < len(places) else ()):
        if split := _split_by(column, names, places):
            found.setdefault(split, column.name)
    return [*found.values()]


def _split_by(column: Column, names: list[str], places: Sequence[object]) -> tuple[int, ...]:
    """Return each row's series, if no category repeats in one and each has several."""
    series, numbers = [*zip(names, column.texts, strict=True)], dict[object, int]()
    whole = len({*zip(places, series, strict=True)}) == len(series)
    fits = whole and min(Counter(series).values()) > 1
    return tuple(numbers.setdefault(key, len(numbers)) for key in series) if fits else ()


def _paired(keys: Sequence[object], controls: Sequence[bool]) -> int:
    """Count the other arms that have just one control among the rows with their key."""
    times = Counter(key for key, control in zip(keys, controls, strict=True) if control)
    return sum(times[key] == 1 for key, control in zip(keys, controls, strict=True) if not control)


def _key_columns(study: Column, others: Sequence[Column], controls: list[bool]) -> Iterator[str]:
    """Yield the columns that pair the most arms, found one at a time."""
    keys: Sequence[object] = study.texts
    for _ in range(_MOST_KEYS):
        tried = [(column, [*zip(keys, column.texts, strict=True)]) for column in others]
        column, finer = max(tried, key=lambda pair: _paired(pair[1], controls))
        if _paired(finer, controls) <= _paired(keys, controls):
            return
        keys = finer
        yield column.name


def _arm_numbers(columns: Sequence[Column]) -> dict[str, str]:
    """Return the columns of each arm's size, and of its mean and spread or its events."""
    for roles in (*(("n", "mean", x) for x in ("sd", "se", "variance")), ("n", "events")):
        found = {role: x.name for role in roles for x in named_for(role, columns)[:1]}
        if len(found) == len(roles):
            return found
    return {}


def _arm_offer(plan: Plan, arm: Column, others: list[Column], numbers: dict[str, str]) -> Offer:
    cited = (column for column in others if are_citations(column.words.values()))
    study = next(cited, others[0]) if plan.study is None else plan.body.column(plan.study)
    labels = _controls(arm)
    keys = [*_key_columns(study, others, [text in labels for text in arm.texts])]
    same, controls = join(map(quote, [study.name, *keys])), join(map(quote, labels), "or", 3)
    label = f"A row for each arm: compare each {quote(arm.name)} with the {controls} row of the "
    columns = {"study": study.name, "category": arm.name} | numbers
    changes = {"layout": "categories", "columns": columns, "control": (*labels,), "match": (*keys,)}
    return Offer(f"{label}same {same}", changes)


def arm_offers(plan: Plan) -> Iterator[Offer]:
    """Yield ways to read the sheet as arms that are each compared with a control."""
    columns = plan.columns
    arms = [*filter(_controls, columns)][:2]
    for arm in arms if arms and (numbers := _arm_numbers(columns)) else ():
        rest = (
            x for x in filter(_could_label, columns) if x.name not in (arm.name, *numbers.values())
        )
        if others := [*rest]:
            yield _arm_offer(plan, arm, others, numbers)
