"""Categories that are text, and may not run from low to high."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, combinations

from metapoly.effects.labels import direction, in_order
from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.sheets.apply.shapes import OTHERS
from metapoly.inputs.sheets.apply.sheet import ReadSheet
from metapoly.inputs.sheets.leftovers import category_labels
from metapoly.inputs.sheets.numbers import value_key
from metapoly.wording import quote

Labels = tuple[str, ...]
Oddities = Iterator[tuple[str, list[Offer]]]  # what is odd, and the orders that would put it right


def _merged(lists: Sequence[Labels]) -> Labels:
    """Return the longest list, with each label that it lacks put after the one that it follows."""
    order: list[str] = []
    for labels in sorted(lists, key=len, reverse=True):
        for at, label in enumerate(labels):
            if label not in order:
                order.insert(order.index(labels[at - 1]) + 1 if at else 0, label)
    return tuple(order)


def _offer(order: Labels) -> Offer:
    return Offer(f"From low to high: {' < '.join(order)}", {"order": order})


def _between_studies(lists: Sequence[Labels]) -> Oddities:
    before = {pair for labels in lists for pair in combinations(labels, 2)}
    for first, second in sorted(pair for pair in before if pair[::-1] in before)[:1]:
        order = _merged(lists)
        order = in_order(order) if direction(order) else order
        message = f"{quote(first)} comes before {quote(second)} in some studies, and after it in "
        yield message + "others.", [_offer(order), _offer(order[::-1])]
    label, times = Counter(label for labels in lists for label in labels).most_common(1)[0]
    ends = {(labels[0] == label, labels[-1] == label) for labels in lists}
    if times > 0.7 * len(lists) and {(True, False), (False, True)} <= ends:
        lowest = Offer(f"{quote(label)} is the lowest in every study", {"order": (label,)})
        highest = Offer(f"{quote(label)} is the highest", {"order": (OTHERS, label)})
        yield f"{quote(label)} comes first in some studies, and last in others.", [lowest, highest]


def _against_their_words(lists: Sequence[Labels], are_ratios: bool) -> Oddities:
    """Yield what is odd about lists whose labels have an order of their own, or may have."""
    odd = [labels for labels in lists if direction(labels) in ("down", "mixed")]
    for labels in odd[:1]:
        how = "seem to run from high to low" if direction(labels) == "down" else "seem out of order"
        order = _merged([in_order(each) if each in odd else each for each in lists])
        yield f"The categories {quote(', '.join(labels))} {how}.", [_offer(order)]
    # Papers list the reference first, whichever end it is.
    if are_ratios and not any(map(in_order, lists)):
        message = f"Nothing says that {quote(', '.join(lists[0]))} run from low to high."
        yield message, [_offer(_merged(lists)[::-1])]


def about_order(sheet: ReadSheet) -> Iterator[Doubt]:
    """Yield a doubt for a sheet whose categories are text, and which has been given no order."""
    reading, orders = sheet.reading, sheet.tally.orders
    said = reading.order and category_labels([sheet]).keys() & map(value_key, reading.order)
    if said or reading.control or "reverse" in sheet.plan.roles:
        return
    are_ratios = any(form.startswith("ratios") for form, _ in sheet.tally.forms)
    for role in dict(orders.keys()):
        lists = [tuple(map(str.casefold, x)) for own, x in orders if own == role and x[1:]]
        odd = chain(_between_studies(lists), _against_their_words(lists, are_ratios))
        for message, offers in odd if lists else ():
            message += " The sign of ρ depends on their order."
            keep = "Keep each study's own order"
            yield Doubt("category_order", message, [sheet.plan.name(role)], offers, keep=keep)
            return
