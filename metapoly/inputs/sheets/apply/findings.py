"""What was noticed in a sheet's rows, as one doubt for each kind of thing."""

from collections.abc import Iterator, Mapping
from typing import Any

from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.sheet_options import SheetOptions
from metapoly.inputs.sheets.apply.checks import Conflict
from metapoly.inputs.sheets.apply.choosing import Finding
from metapoly.wording import argument, quote


def _conflict(conflict: Conflict, ids: set[str], options: SheetOptions) -> Doubt | None:
    what, used, other, use = conflict
    if options.use and use:
        return None
    first = other.partition("'")[0]
    fix = f"Check which is right. To stop comparing them, use --ignore {argument(first)}."
    offers: tuple[Offer, ...] = ()
    if what in ("df", "test"):
        message = f"'{other}' does not fit '{used}' for {{studies}}: " + (
            "the test may be a paired one, or have more groups or predictors. Those cannot be used."
            if what == "df"
            else "it shows that this is the z of a test, which was read as Fisher's z."
        )
    elif what == "n":
        message = f"'{other}' is not the sum of '{used}' for {{studies}}. Those were used."
    else:
        message = (
            f"'{other}' disagrees in {what} with '{used}' for {{studies}}. The latter was used."
        )
    if what == "sign":
        message += " The sheet may count its groups the other way round, in the other rows too."
    if use:
        fix = f"Check which is right, and choose with --use, as in --use {use}."
        offers = (Offer(f"Use '{other}' wherever a row has it", {"use": use}),)
    code = "n_disagrees" if what == "n" else "conflict"
    return Doubt(code, "numbers", message, (first,), offers, fix, ids)


def _incomplete(_: None, ids: set[str], options: SheetOptions) -> Doubt:
    message = "some of the numbers are missing for {studies}, which cannot be pooled."
    fix = "Fill them in, or give the reason in a column called 'exclude'."
    return Doubt("incomplete_rows", "left_out", message, (), (), fix, ids, "entered")


def _several_forms(block: str, ids: set[str], options: SheetOptions) -> Doubt | None:
    other, used, unused = (
        ("groups", "counts", "means") if block == "table" else ("table", "means", "counts")
    )
    message = f"there are both counts and means for {{studies}}. The {used} were used."
    offer = Offer(f"Use the {unused}", {"use": other})
    fix = f"Choose with --use {other} or --use {block}."
    return (
        None if options.use else Doubt("several_forms", "numbers", message, (), (offer,), fix, ids)
    )


def _scale_unclear(name: str, ids: set[str], options: SheetOptions) -> Doubt:
    message = f"{quote(name)} was read as that of r, but may be that of Fisher's z."
    of_r, of_z = (Offer("It is that of z", {"columns": {role: name}}) for role in ("se_r", "z_se"))
    fix = f"Say which with {of_r.typed} or {of_z.typed}."
    return Doubt("se_scale_unclear", "numbers", message, (name,), (of_z,), fix, ids)


def _coefficient_type(
    detail: tuple[str, bool], ids: set[str], options: SheetOptions
) -> Doubt | None:
    name, left_out = detail
    if name in options.row_types:
        return None
    fate = "is not pooled" if left_out else "is pooled as a correlation all the same"
    message = f"{quote(name)} names another statistic for {{studies}}, which {fate}."
    converted = Offer("Every value has been converted to r", {"ignore": (name,)})
    as_said = Offer(f"Read each value as {quote(name)} says", {"row_types": (name,)})
    fix = f"If every value has been converted to r, use {converted.typed}."
    offers = (converted if left_out else as_said,)
    return Doubt("coefficient_type", "numbers", message, (name,), offers, fix, ids, "entered")


def _median_as_mean(detail: tuple[str, str], ids: set[str], options: SheetOptions) -> Doubt:
    name, word = detail
    message = f"{quote(name)} says {quote(word)} for {{studies}}, which was read as a mean."
    offer = Offer("Leave those out", {"exclude": (f"{name}={word}",)})
    keep = "They have been converted to means"
    return Doubt(
        "median_as_mean", "numbers", message, (name,), (offer,), None, ids, keep_label=keep
    )


def _hidden(_: None, ids: set[str], options: SheetOptions) -> Doubt | None:
    message = "the rows of {studies} are hidden or filtered out, but were pooled."
    offer, fix = (
        Offer("Leave them out", {"hidden": "skip"}),
        "Choose with --hidden skip or --hidden keep.",
    )
    return (
        None
        if options.hidden
        else Doubt("hidden_rows", "left_out", message, (), (offer,), fix, ids)
    )


_DOUBTS: dict[str, Any] = {
    "conflict": _conflict,
    "incomplete_rows": _incomplete,
    "several_forms": _several_forms,
    "se_scale_unclear": _scale_unclear,
    "coefficient_type": _coefficient_type,
    "median_as_mean": _median_as_mean,
    "hidden_rows": _hidden,
}


def doubts_from_rows(found: Mapping[Finding, list[str]], options: SheetOptions) -> Iterator[Doubt]:
    """`found` are the ids of the studies with each finding."""
    for (kind, detail), ids in found.items():
        if kind in _DOUBTS and (doubt := _DOUBTS[kind](detail, set(ids), options)):
            yield doubt
