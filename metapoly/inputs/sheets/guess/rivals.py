"""For a sheet that has been read: other columns that could give its numbers."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from metapoly.inputs.doubt import Offer
from metapoly.inputs.sheet_options import SheetOptions
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.guess.families import number_offers
from metapoly.inputs.sheets.guess.words import words_in
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.sheets.roles import RELIABILITIES
from metapoly.wording import join, quote

# A row with one of these has the usual numbers. Without, what was read may be only a test of them.
_USUAL = frozenset({"r", "mean", "median", "events", "count", "cohens", "hedges", "z", "nonevents"})
_CONVINCING = 9  # a score that takes both a telling name and fitting values
_LIKELY = 5
_RELIABILITY = frozenset({"alpha", "rel", "reliability", "rxx", "ryy", "omega", "icc", "cronbach"})
_MOST_OFFERS = 3


def _beside(offer: Offer, body: Body, reading: Reading) -> Offer:
    """The offer as an addition to the reading: a role that has a column gets a fallback."""
    changes: dict[str, dict[str, str]] = {}
    for key, named in offer.changes.items():
        for role, name in named.items():
            if name not in (body.names[at] for at in reading.roles.get(role, ())):
                changes.setdefault("fallback" if role in reading.roles else key, {})[role] = name
    return Offer(f"Read {offer.label[0].lower()}{offer.label[1:]}", changes)


def offers_for_rows(
    body: Body, reading: Reading, rows: Collection[int], unread: Collection[int]
) -> tuple[Offer, ...]:
    """Readings of the `rows` that have no estimate, which use some of the `unread` columns."""
    if not unread or reading.layout != "effects":
        return ()
    theirs = replace(body, rows=[row for row in body.rows if row[0] in rows])
    names = {body.names[at] for at in unread}
    offers = (offer for score, offer in number_offers(theirs, reading.ignored) if score > _LIKELY)
    using = (x for x in offers if next(iter(x.changes["columns"].values())) in names)
    return tuple(_beside(offer, body, reading) for offer in using)[:_MOST_OFFERS]


def shared_spread(body: Body, reading: Reading, rows: Collection[int]) -> tuple[Offer, int] | None:
    """For those `rows` that give an SD for one group alone: the offer to use it for both."""
    if not reading.roles.keys() >= {"sd_low", "sd_high", "mean_low", "mean_high"}:
        return None
    has = {role: ~np.isnan(body.column(x[0]).numbers) for role, x in reading.roles.items()}
    whole = (
        np.isin([number for number, _ in body.rows], list(rows))
        & has["mean_low"]
        & has["mean_high"]
    )
    for given, other in (("sd_low", "sd_high"), ("sd_high", "sd_low")):
        if alone := int(np.sum(whole & has[given] & ~has[other])):
            name = body.names[reading.roles[given][0]]
            return Offer(
                f"There, {quote(name)} is the pooled SD", {"fallback": {other: name}}
            ), alone
    return None


def rival_offers(
    body: Body, reading: Reading, options: SheetOptions, data: Mapping[int, str]
) -> tuple[Offer, ...]:
    """Better numbers, for a sheet that has only given tests, and whose author has named none."""
    usual = any(role.split("_")[0].rstrip("0123456789") in _USUAL for role in data.values())
    if usual or options.columns.keys() - {"study", "cluster"} or reading.layout != "effects":
        return ()
    ranked = number_offers(body, reading.ignored)
    return tuple(offer for score, offer in ranked if score > _CONVINCING)[:_MOST_OFFERS]


def reliability_offers(body: Body, free: Sequence[int]) -> tuple[Offer, ...]:
    """The likeliest two of the `free` columns as reliabilities, and then each alone."""
    columns = [column for at in free if (column := body.column(at)).is_numeric]
    fitting = [x for x in columns if x.values.min() > 0.2 and x.values.max() <= 1]
    fitting = [x for x in fitting if 0.6 < np.median(x.values) < 1]
    names = [
        x.name for x in sorted(fitting, key=lambda x: _RELIABILITY.isdisjoint(words_in(x.name)))
    ]
    sets = dict.fromkeys(
        [tuple(names[:2]), *((name,) for name in names[:_MOST_OFFERS])] if names else []
    )
    return tuple(
        Offer(
            f"Correct by {join(map(quote, x))}",
            {"columns": dict(zip(RELIABILITIES, x, strict=False))},
        )
        for x in sets
    )
