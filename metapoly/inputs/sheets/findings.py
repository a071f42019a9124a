"""What was noticed in a sheet's rows, as one doubt for each kind of thing."""

from collections.abc import Iterator
from typing import Any

from metapoly.inputs.reading import Doubt, SheetOptions
from metapoly.inputs.sheets.checks import Conflict
from metapoly.inputs.sheets.doubts import Suspicion
from metapoly.inputs.sheets.misfit import flag
from metapoly.wording import argument, quote

Found = dict[tuple[str, Any], dict[str, str]]  # by its kind and detail, the studies with a finding


def about_rows(found: Found, asked: SheetOptions) -> Iterator[Suspicion]:
    for (kind, detail), ids in found.items():
        if kind == "conflict" and not (asked.use and detail.use):
            yield _conflict(detail, ids)
        elif kind == "incomplete_rows":
            message = "some of the numbers are missing for {studies}, which cannot be pooled."
            fix = "Fill them in, or give the reason in a column called 'exclude'."
            yield Suspicion(Doubt(kind, message, fix, ids, "entered"))
        elif kind == "several_forms" and not asked.use:
            other = "groups" if detail == "table" else "table"
            used = "counts" if detail == "table" else "means"
            message = f"there are both counts and means for {{studies}}. The {used} were used."
            fix = f"Choose with --use {other} or --use {detail}."
            yield Suspicion(Doubt(kind, message, fix, ids), {"use": other})
        elif kind == "se_scale_unclear":
            message = f"{quote(detail)} was read as that of r, but may be that of Fisher's z."
            fix = f"Say which with {flag('se_r', detail)} or {flag('z_se', detail)}."
            yield Suspicion(Doubt(kind, message, fix, ids), {"columns": {"z_se": detail}})
        elif kind == "coefficient_type":
            name, left_out = detail
            fate = "is not pooled" if left_out else "is pooled as a correlation all the same"
            message = f"{quote(name)} names another statistic for {{studies}}, which {fate}."
            fix = f"If every value has been converted to r, use --ignore {argument(name)}."
            yield Suspicion(Doubt(kind, message, fix, ids, "entered"))
        elif kind == "hidden_rows" and not asked.hidden:
            message = "the rows of {studies} are hidden or filtered out, but were pooled."
            fix = "Choose with --hidden skip or --hidden keep."
            yield Suspicion(Doubt(kind, message, fix, ids), {"hidden": "skip"})


def _conflict(conflict: Conflict, ids: dict[str, str]) -> Suspicion:
    what, used, other, use = conflict
    first = other.partition("'")[0]
    fix = f"Check which is right. To stop comparing them, use --ignore {argument(first)}."
    if what in ("df", "test"):
        message = f"'{other}' does not fit '{used}' for {{studies}}: " + (
            "the test may be a paired one, or have more groups or predictors. Those cannot be used."
            if what == "df"
            else "it shows that this is the z of a test, which was read as Fisher's z."
        )
        return Suspicion(Doubt("conflict", message, fix, ids))
    if what == "n":
        message = f"'{other}' is not the sum of '{used}' for {{studies}}. Those were used."
        return Suspicion(Doubt("n_disagrees", message, fix, ids))
    message = f"'{other}' disagrees in {what} with '{used}' for {{studies}}. The latter was used."
    if what == "sign":
        message += " The sheet may count its groups the other way round, in the other rows too."
    if use:
        fix = f"Check which is right, and choose with --use, as in --use {use}."
    return Suspicion(Doubt("conflict", message, fix, ids), {"use": use} if use else None)
