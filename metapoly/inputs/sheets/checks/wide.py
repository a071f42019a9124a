"""The offer to read each of several columns as a correlation of its own."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.sheets.body import Column
from metapoly.inputs.sheets.pair_columns import (
    column_pairs,
    own_columns,
    pairs_in_headings,
    possible_pairs,
)
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.slots import could_hold, heading_of, likeliest
from metapoly.inputs.sheets.vocabulary import is_known, words_in
from metapoly.wording import join, quote

_OTHER_NUMBERS = ("se", "sd", "variance", "reliability", "z", "cohens_d", "hedges_g")
_OTHER_WORDS = {"p", "ci", "lower", "upper", "prop", "proportion", "percent", "pct", "corrected"}


def _could_be_r(column: Column) -> bool:
    is_other = heading_of(column.name).quantity in _OTHER_NUMBERS
    return could_hold("r", column) and not (is_other or _OTHER_WORDS & {*words_in(column.name)})


def _offer(plan: Plan, names: list[str]) -> list[Offer]:
    pairs = column_pairs(plan.body.names, names).items()
    own = own_columns(plan.body.names, {plan.body.find(name)[0]: pair for name, pair in pairs})
    has_size = "n" in plan.roles or all("n" in roles for roles in own.values())
    size = {} if has_size else {"columns": {"n": likeliest("n", plan.free)}}
    if len(names) < 2 or size == {"columns": {"n": None}} or plan.reading.correlations:
        return []
    label = f"Each of {join(map(quote, names))} is a correlation of its own"
    return [Offer(label, {"correlations": tuple(names)} | size)]


def pair_offers(plan: Plan) -> list[Offer]:
    """Return the offer for columns whose headings name pairs, such as r_xy and r_xm."""
    pairs = pairs_in_headings([x.name for x in plan.columns if _could_be_r(x)])
    # Headings such as adj_low and adj_high merely share a word. Pairs share both, or say r.
    times = Counter(name.casefold() for pair in pairs.values() for name in pair)
    is_linked = any(min(times[name.casefold()] for name in pair) > 1 for pair in pairs.values())
    says_r = any(heading_of(name).quantity == "r" for name in pairs)
    return _offer(plan, [*pairs] * (is_linked or says_r))


def column_offers(plan: Plan) -> list[Offer]:
    """Return the offer for several columns named as r, or else three or more side by side."""
    columns = [column for column in plan.columns if _could_be_r(column)]
    named = [column.name for column in columns if heading_of(column.name).quantity == "r"]
    adjacent = len(columns) > 2 and bool((np.diff([x.at for x in columns]) == 1).all())
    return _offer(plan, named or [column.name for column in columns] * adjacent)


def about_pair_columns(plan: Plan) -> Iterator[Doubt]:
    """Yield a doubt if the one column that is read as r, by its name, is one pair of several."""
    name = plan.name("r")
    # The heading is asked first, since an offer takes the numbers of every column.
    could_be_pair = "r" in plan.roles and is_known(name) and possible_pairs(name)
    for offer in pair_offers(plan) if could_be_pair else ():
        if name in (names := offer.changes["correlations"]):
            others = join((quote(x) for x in names if x != name), most=4)
            message = f"{quote(name)} was read, but {others} look like correlations too."
            keep = f"Read {quote(name)} alone"
            yield Doubt("several_outcomes", message, names, [offer], keep=keep, always=True)
