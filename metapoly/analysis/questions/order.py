"""Categories that are not in one order throughout a sheet."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

from metapoly.effects.labels import direction
from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.sheets.apply.shapes import OTHERS
from metapoly.inputs.sheets.sheet import ReadSheet
from metapoly.wording import quote

Labels = tuple[str, ...]


def _merged(lists: Sequence[Labels]) -> Labels:
    """The longest list, with each label that it lacks put after the one that it follows."""
    order: list[str] = []
    for labels in sorted(lists, key=len, reverse=True):
        for at, label in enumerate(labels):
            if label not in order:
                order.insert(order.index(labels[at - 1]) + 1 if at else 0, label)
    return tuple(order)


def _offer(order: Labels) -> Offer:
    return Offer(f"From low to high: {' < '.join(order)}", {"order": order})


def _of_lists(lists: Sequence[Labels]) -> tuple[str, list[Offer]] | None:
    """What is odd about the lists of one variable, and the orders that would put it right."""
    before = {pair for labels in lists for pair in combinations(labels, 2)}
    if clash := min((pair for pair in before if pair[::-1] in before), default=None):
        order = _merged(lists)
        message = (
            f"{quote(clash[0])} comes before {quote(clash[1])} in some studies, and after it in "
            "others."
        )
        orders = [order[::-1], order] if direction(order) == "down" else [order, order[::-1]]
        return message, [*map(_offer, orders)]
    for label, times in Counter(label for labels in lists for label in labels).most_common(1):
        ends = {(labels[0] == label, labels[-1] == label) for labels in lists}
        if times > 0.7 * len(lists) and {(True, False), (False, True)} <= ends:
            lowest = Offer(f"{quote(label)} is the lowest in every study", {"order": (label,)})
            highest = Offer(f"{quote(label)} is the highest", {"order": (OTHERS, label)})
            return f"{quote(label)} comes first in some studies, and last in others.", [
                lowest,
                highest,
            ]
    if all(direction(labels) == "down" for labels in lists):
        order = _merged(lists)
        return f"The categories {quote(', '.join(order))} seem to run from high to low.", [
            _offer(order[::-1])
        ]
    return None


def about_order(sheet: ReadSheet) -> Iterator[Doubt]:
    """For a sheet whose categories are text, and which has not been given an order."""
    if sheet.options.order or sheet.options.control or "reverse" in sheet.reading.roles:
        return
    found = {}
    for role in dict.fromkeys(role for role, _ in sheet.tally.orders):
        lists = [tuple(map(str.casefold, x)) for own, x in sheet.tally.orders if own == role]
        if odd := _of_lists([labels for labels in lists if len(labels) > 1] or lists):
            found[sheet.body.names[sheet.reading.roles[role][0]]] = odd
    for name, (message, offers) in list(found.items())[:1]:
        message += " The sign of ρ depends on their order."
        keep = "Keep each study's own order"
        yield Doubt("category_order", "sign", message, (name,), tuple(offers), keep_label=keep)
