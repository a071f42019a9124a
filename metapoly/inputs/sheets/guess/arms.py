"""Sheets with a row for each arm, whose controls and other arms must be paired."""

from collections import Counter
from collections.abc import Sequence

from metapoly.inputs.doubt import Offer
from metapoly.inputs.sheet_options import SheetOptions
from metapoly.inputs.sheets.body import Body, Column
from metapoly.inputs.sheets.guess import likeness
from metapoly.inputs.sheets.guess.families import Ranked
from metapoly.inputs.sheets.guess.hints import is_citations
from metapoly.inputs.sheets.guess.twins import CONTROL
from metapoly.inputs.sheets.guess.words import words_in
from metapoly.wording import join, quote

_MOST_ARMS = 40
_MOST_KEYS = 6


def _controls(column: Column) -> list[str]:
    """Its labels for a control, if those mark a likely share of the rows."""
    if column.is_numeric or not 1 < len(column.counts) <= _MOST_ARMS:
        return []
    # 'Control:hunted' is a contrast, and no arm.
    labels = [x for x in column.counts if ":" not in x and any(map(CONTROL.fullmatch, words_in(x)))]
    return (
        labels if 0.15 < sum(map(column.counts.__getitem__, labels)) / column.filled < 0.7 else []
    )


def _paired(keys: Sequence[object], is_control: Sequence[bool]) -> int:
    """How many of the other arms have just one control among the rows with their key."""
    controls = Counter(key for key, control in zip(keys, is_control, strict=True) if control)
    return sum(controls[key] == 1 for key, own in zip(keys, is_control, strict=True) if not own)


def _key_columns(study: Column, others: Sequence[Column], is_control: list[bool]) -> list[str]:
    """The columns that pair the most arms, found one at a time."""
    keys: list[object] = [*study.texts]
    chosen: list[str] = []
    while others and len(chosen) < _MOST_KEYS:
        tried = [(column, [*zip(keys, column.texts, strict=True)]) for column in others]
        column, finer = max(tried, key=lambda pair: _paired(pair[1], is_control))
        if _paired(finer, is_control) <= _paired(keys, is_control):
            break
        keys, chosen = [*finer], [*chosen, column.name]
    return chosen


def _numbers(columns: Sequence[Column]) -> dict[str, str] | None:
    """The columns of each arm's size, and of its mean and spread or its events."""

    def best(wanted: Sequence[str], among: Sequence[Column]) -> Column | None:
        scored = [(likeness.by_name(words_in(x.name), wanted), -x.at, x) for x in among]
        return max(scored)[2] if scored and max(scored)[0] > 0 else None

    n = best(["n"], [column for column in columns if likeness.could_be_size(column)])
    mean, spread = best(["mean"], columns), best(likeness.SPREADS, columns)
    if n and mean and spread:
        kind = likeness.spread_named(words_in(spread.name)) or "sd"
        return {"n": n.name, "mean": mean.name, kind: spread.name}
    events = best(["events"], [column for column in columns if column.is_whole])
    return {"n": n.name, "events": events.name} if n and events else None


def arm_offers(body: Body, options: SheetOptions, study: int | None = None) -> Ranked:
    """Ways to read the sheet as arms that are each compared with a control."""
    columns = [body.column(at) for at, x in enumerate(body.names) if x and x not in options.ignore]
    texts = [column for column in columns if column.counts and not column.is_numeric]
    arms = [(column, labels) for column in texts if (labels := _controls(column))][:2]
    if not arms or not (numbers := _numbers([column for column in columns if column.is_numeric])):
        return []
    found: Ranked = []
    for arm, labels in arms:
        others = [
            x for x in columns if x is not arm and x.counts and x.name not in numbers.values()
        ]
        others = [column for column in others if not column.is_numeric or column.is_whole]
        if not others:
            continue
        name = (
            body.column(study)
            if study is not None
            else next(filter(is_citations, others), others[0])
        )
        keys = _key_columns(name, others, [text in labels for text in arm.texts])
        changes = {
            "layout": "categories",
            "columns": {"study": name.name, "category": arm.name} | numbers,
            "control": tuple(labels),
            "match": tuple(keys),
        }
        label = (
            f"A row for each arm: compare each {quote(arm.name)} with the "
            f"{join(map(quote, labels), 'or', 3)} row of the same "
            f"{join(map(quote, [name.name, *keys]))}"
        )
        found.append((14.0, Offer(label, changes)))
    return found
