"""What to say when a sheet's columns give no form: the nearest one, and the flag to try."""

from difflib import SequenceMatcher

from metapoly.errors import InputError, refusal
from metapoly.inputs.forms import Declared
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.vocabulary import SIDES, lacking, meanings, stems, ways
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import squash
from metapoly.inputs.unusable import are_paired, why_unusable
from metapoly.options import LAYOUTS
from metapoly.wording import argument, join, quote

# Names for an effect size that do not say which one it is.
BARE = frozenset({"yi", "y", "es", "effectsize", "estimate", "te", "effectestimate", "smd"})


def flag(ours: str, theirs: str) -> str:
    return f"--column {argument(f'{ours}={theirs}')}"


def which_is_high(plan: Plan, pairs: int) -> InputError:
    quantity = "n" if "n_low" in plan.roles and "n_high" in plan.roles else "nonevents"
    names = [plan.name(role) for side in SIDES if (role := f"{quantity}_{side}") in plan.roles]
    if are_paired(names):
        message = f"{join(map(quote, names))} look like the same people measured twice."
        fix = "A correlation needs separate groups. Map the columns of two of those with --column."
        return refusal(message, fix, plan.place())
    fix = f"Name the high one: {' or '.join(flag(f'{quantity}_high', name) for name in names)}."
    return refusal(
        f"The names {join(map(quote, names))} do not say which group is the high one, and the "
        "sign of ρ depends on it.",
        fix + " Leave out the sizes of any further groups with --ignore." * (pairs > 1),
        plan.place(),
    )


def _free_columns(plan: Plan) -> list[str]:
    taken = {*plan.meanings, *plan.ignored, plan.study_column}
    return [name for at, name in enumerate(plan.names) if name and at not in taken]


def _likely(role: str, plan: Plan) -> str:
    """The free column whose name is most like one of the role's, or a blank to fill in."""
    quantity = role.removesuffix("_low").removesuffix("_high") if role[:3] != "ci_" else role
    known = {**meanings(plan.layout), **stems()}
    ours = [name for name, meaning in known.items() if meaning.role == quantity and len(name) > 1]

    def likeness(name: str) -> float:
        word = squash(name)[:60]
        inside = any(each in word for each in ours if len(each) > 3)
        return max([0.8 * inside, *(SequenceMatcher(None, word, x).ratio() for x in ours)])

    best = max(_free_columns(plan)[:300], key=likeness, default="")
    return best if quantity == role and likeness(best) >= 0.7 else "NAME"


def misfit(tried: list[Plan]) -> InputError:
    def nearness(option: tuple[Plan, Declared]) -> tuple[float, int]:
        plan, form = option
        there, absent = lacking(plan.layout, form, plan.roles)
        marked = any(plan.roles.keys() >= {*way} for way in ways(plan.layout, form, form.lead))
        placed = plan.layout == "effects" or not {"category", "row"}.isdisjoint(there)
        return len(there) - len(absent) + 3 * marked + 4 * placed - 100 * (
            "?" in absent
        ), -form.form.rank

    plan, form = max(((plan, form) for plan in tried for form in FORMS), key=nearness)
    there, absent = lacking(plan.layout, form, plan.roles)
    free = _free_columns(plan)
    if bare := [name for name in free if squash(name) in BARE]:
        name = bare[0]
        return refusal(
            f"{quote(name)} does not say which effect size it holds, and that is never guessed.",
            f"Say which: {flag('r', name)} for a correlation, {flag('z', name)} for Fisher's z, "
            f"or, with both groups' sizes, {flag('cohens_d', name)} or {flag('hedges_g', name)}. "
            "Log odds ratios and the like need the counts behind them.",
            plan.place(plan.names.index(name)),
        )
    names = join(map(quote, filter(None, plan.names)), most=12)
    message = f"The columns fit no layout. They are {names}."
    if unusable := [(name, why) for name in free if len(name) > 1 and (why := why_unusable(name))]:
        name, (reason, fix) = unusable[0]
        return refusal(f"{message} {quote(name)}: {reason}", fix, plan.place())
    if not there:
        fix = (
            "Say what each holds, as in --column r=NAME --column n=NAME; or --column "
            "events_high=NAME with n_high, events_low and n_low. If the names are in another row, "
            "use --header ROW."
        )
        return refusal(message, fix, plan.place())
    if set(there) == {"n_low", "n_high"}:
        return refusal(
            f"{message} There are two groups' sizes, {join(quote(plan.name(x)) for x in there)}, "
            "but no outcome for them.",
            "Name one: --column events_low=NAME --column events_high=NAME; or mean_low, mean_high, "
            "sd_low and sd_high; or t, cohens_d or hedges_g.",
            plan.place(),
        )
    found = join(quote(plan.name(role)) for role in there)
    return refusal(
        f"{message} The nearest is {LAYOUTS[plan.layout]} ({form.form.reports}), which has "
        f"{found} but lacks {join(map(quote, absent))}.",
        f"Try {' '.join(flag(role, _likely(role, plan)) for role in absent)}.",
        plan.place(),
    )
