"""Rows that give no estimate, though they have numbers in columns that are not read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metapoly.inputs.sheets.apply.choosing import NO_NUMBERS
from metapoly.inputs.sheets.apply.drafts import Draft
from metapoly.inputs.sheets.apply.moderators import ModeratorColumn
from metapoly.inputs.sheets.body import Body
from metapoly.wording import join, quote


class UnreadNumbers(NamedTuple):
    """The numbers of those `rows`, and the `columns` that are filled in hardly any others."""

    rows: frozenset[int] = frozenset()
    columns: tuple[int, ...] = ()


def unread_numbers(
    drafts: list[Draft], lacking: Sequence[int], body: Body, moderators: Sequence[ModeratorColumn]
) -> UnreadNumbers:
    """`lacking` are the positions of the drafts without numbers. Their reasons are put right."""
    if not lacking:
        return UnreadNumbers()
    found = {}
    for column in moderators:
        has = np.array([isinstance(x, (int, float)) for x in column.values])[column.codes]
        if has[lacking].sum() > 0.7 * has.sum() and len(lacking) < len(drafts):
            found[column.at] = has
    rows = set()
    for at in lacking:
        study = drafts[at].study
        if names := [quote(body.names[column]) for column, has in found.items() if has[at]]:
            rows.add(drafts[at].sample.id.spot[0])
        if names and study and study.exclude == NO_NUMBERS:
            reason = f"its numbers are in {join(names, most=4)}, which the reading does not use."
            drafts[at] = drafts[at]._replace(study=study.model_copy(update={"exclude": reason}))
    return UnreadNumbers(frozenset(rows), tuple(found))
