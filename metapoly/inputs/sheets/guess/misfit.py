"""What to say and offer when the names of a sheet's columns do not settle its numbers."""

from collections.abc import Iterator
from dataclasses import replace
from difflib import SequenceMatcher

from metapoly.errors import InputError, Problem, refusal
from metapoly.inputs.doubt import Offer, undecided
from metapoly.inputs.forms import Declared
from metapoly.inputs.sheets.guess.arms import arm_offers
from metapoly.inputs.sheets.guess.families import number_offers
from metapoly.inputs.sheets.guess.hints import extreme_groups
from metapoly.inputs.sheets.guess.match import Match
from metapoly.inputs.sheets.guess.ratios import ratio_roles
from metapoly.inputs.sheets.guess.vocabulary import meanings, stems
from metapoly.inputs.sheets.roles import lacking, per_side, ways
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import squash
from metapoly.inputs.unusable import are_paired, why_unusable
from metapoly.options import LAYOUTS
from metapoly.wording import argument, join, quote

_MOST_OFFERS = 8
# Names for an effect size that do not say which one it is.
BARE = frozenset({"yi", "y", "es", "effectsize", "estimate", "te", "effectestimate", "smd"})


def flag(ours: str, theirs: str) -> str:
    """The flag that gives a column a meaning."""
    return f"--column {argument(f'{ours}={theirs}')}"


def _sizes(match: Match) -> tuple[str, list[str]]:
    """The quantity that gives the two groups' sizes, and the names of its columns."""
    quantity = "n" if "n_low" in match.roles and "n_high" in match.roles else "nonevents"
    return quantity, [match.name(role) for role in per_side(quantity) if role in match.roles]


def _pair_offers(match: Match) -> Iterator[Offer]:
    quantity, names = _sizes(match)
    for pair in [names] if match.labels else [names, names[::-1]]:
        columns = dict(zip(per_side(quantity), pair, strict=False))
        if gap := extreme_groups(pair):
            yield Offer(gap.label, {"columns": columns, **gap.changes})
        label = f"The group of {quote(pair[-1])} is the high one, against {quote(pair[0])}"
        yield Offer(label, {"columns": columns})


def several_pairs(rivals: list[Match]) -> InputError:
    """The error for a header that has more than one pair of groups."""
    sizes = (" with ".join(map(quote, _sizes(match)[1])) for match in rivals)
    problem = Problem(
        f"The columns hold more than one pair of groups: {join(sizes, 'and', 4)}.",
        "Leave out the sizes of those that are not wanted, with --ignore NAME.",
        rivals[0].place(),
        code="several_pairs",
    )
    return undecided(problem, [x for match in rivals for x in _pair_offers(match)][:_MOST_OFFERS])


def which_is_high(rivals: list[Match]) -> InputError:
    """The error for two groups whose names do not say which is the high one."""
    match = rivals[0]
    quantity, names = _sizes(match)
    if are_paired(names):
        message = f"{join(map(quote, names))} look like the same people measured twice."
        fix = "A correlation needs separate groups. Map the columns of two of those with --column."
        others = [each for each in rivals if not are_paired(_sizes(each)[1])]
        offers = [offer for each in others for offer in _pair_offers(each)]
        problem = Problem(message, fix, match.place(), code="looks_paired")
        return undecided(problem, offers[:_MOST_OFFERS])
    fix = f"Name the high one: {' or '.join(flag(f'{quantity}_high', name) for name in names)}."
    if len(rivals) > 1:
        fix += " Leave out the sizes of any further groups with --ignore."
    message = (
        f"The names {join(map(quote, names))} do not say which group is the high one, and the "
        "sign of ρ depends on it."
    )
    offers = [offer for each in rivals for offer in _pair_offers(each)][:_MOST_OFFERS]
    return undecided(Problem(message, fix, match.place(), code="which_is_high"), offers, names)


def _free_columns(match: Match) -> list[str]:
    return [match.names[at] for at in match.free]


def _likely(role: str, match: Match) -> str:
    """The free column whose name is most like one of the role's, or a blank to fill in."""
    quantity = role.removesuffix("_low").removesuffix("_high") if role[:3] != "ci_" else role
    known = {**meanings(match.layout), **stems()}
    ours = [name for name, meaning in known.items() if meaning.role == quantity and len(name) > 1]

    def likeness(name: str) -> float:
        word = squash(name)[:60]
        inside = any(each in word for each in ours if len(each) > 3)
        return max([0.8 * inside, *(SequenceMatcher(None, word, x).ratio() for x in ours)])

    best = max(_free_columns(match)[:300], key=likeness, default="")
    return best if quantity == role and likeness(best) >= 0.7 else "NAME"


def _likely_numbers(tried: list[Match]) -> list[Offer]:
    """The readings that the values suggest, the likeliest first."""
    found = []
    for match in {id(each.grid): each for each in reversed(tried)}.values():
        body, sheet = match.body()[0], match.grid.place.sheet
        ranked = number_offers(body, match.ignored) + arm_offers(body, match.options)
        for score, offer in ranked:
            if len({each.grid.place.sheet for each in tried}) > 1:
                label = f"{offer.label}, on the sheet {quote(sheet)}"
                offer = Offer(label, {"sheet": sheet, **offer.changes})
            found.append((score + min(len(body.rows) / 50, 1), offer))
    return [offer for _, offer in sorted(found, key=lambda pair: -pair[0])][:_MOST_OFFERS]


def _category_offers(tried: list[Match]) -> list[Offer]:
    """For a sheet of ratios that lacks only a known name for its categories."""
    offers = []
    for match in (each for each in tried if each.layout == "categories"):
        names = [match.mapped.get(at, name) for at, name in enumerate(match.names)]
        if not (roles := ratio_roles(match.grid, match.position, [*names, "category"])):
            continue
        body, study = match.body()[0], match.study_column
        owners = body.column(study).texts if study is not None else [""] * len(body.rows)
        free = [
            at
            for at in match.free
            if at not in roles and not names[at].casefold().startswith(("log", "se"))
        ]
        # A category is in each study once, and a study has several.
        distinct = (
            at
            for at in free
            if len({*zip(owners, body.column(at).texts, strict=True)}) == len(owners)
        )
        if len(owners) >= 2 * len(set(owners)):
            offers += [
                Offer(
                    f"Ratios by category, with {quote(names[at])} as the category",
                    {"columns": {"category": names[at]}},
                )
                for at in distinct
            ]
    return offers[:3]


def misfit(tried: list[Match]) -> InputError:
    """The error for sheets that fit no layout, with the likeliest columns on offer."""
    problem = replace(_nearest(tried).problems[0], code="no_layout")
    offers = _category_offers(tried) or _likely_numbers(tried)
    if offers:
        problem = replace(problem, fix=f"{problem.fix} The values suggest {offers[0].typed}.")
    error = undecided(problem, offers)
    error.doubt = replace(
        error.doubt,
        message="Which columns hold the numbers? These only look as if they could: check first.",
    )
    return error


def _may_be(match: Match, form: Declared) -> bool:
    return form.block != "ratios" or match.is_direct(form)


def _nearest(tried: list[Match]) -> InputError:
    def nearness(option: tuple[Match, Declared]) -> tuple[float, int]:
        match, form = option
        there, absent = lacking(match.layout, form, match.roles)
        marked = any(match.roles.keys() >= {*way} for way in ways(match.layout, form, form.lead))
        placed = match.layout == "effects" or not {"category", "row"}.isdisjoint(there)
        return len(there) - len(absent) + 3 * marked + 4 * placed - 100 * (
            "?" in absent
        ), -form.form.rank

    match, form = max(
        ((match, form) for match in tried for form in FORMS if _may_be(match, form)), key=nearness
    )
    there, absent = lacking(match.layout, form, match.roles)
    free = _free_columns(match)
    if bare := [name for name in free if squash(name) in BARE]:
        name = bare[0]
        return refusal(
            f"{quote(name)} does not say which effect size it holds, and that is never guessed.",
            f"Say which: {flag('r', name)} for a correlation, {flag('z', name)} for Fisher's z, "
            f"or, with both groups' sizes, {flag('cohens_d', name)} or {flag('hedges_g', name)}. "
            "Log odds ratios and the like need the counts behind them.",
            match.place(match.names.index(name)),
        )
    names = join(map(quote, filter(None, match.names)), most=12)
    message = f"The columns fit no layout. They are {names}."
    if unusable := [(name, why) for name in free if len(name) > 1 and (why := why_unusable(name))]:
        name, (reason, fix) = unusable[0]
        return refusal(f"{message} {quote(name)}: {reason}", fix, match.place())
    if not there:
        fix = (
            "Say what each holds, as in --column r=NAME --column n=NAME; or --column "
            "events_high=NAME with n_high, events_low and n_low. If the names are in another row, "
            "use --header ROW."
        )
        return refusal(message, fix, match.place())
    if set(there) == {"n_low", "n_high"}:
        return refusal(
            f"{message} There are two groups' sizes, {join(quote(match.name(x)) for x in there)}, "
            "but no outcome for them.",
            "Name one: --column events_low=NAME --column events_high=NAME; or mean_low, mean_high, "
            "sd_low and sd_high; or t, cohens_d or hedges_g.",
            match.place(),
        )
    found = join(quote(match.name(role)) for role in there)
    return refusal(
        f"{message} The nearest is {LAYOUTS[match.layout]} ({form.form.reports}), which has "
        f"{found} but lacks {join(map(quote, absent))}.",
        f"Try {' '.join(flag(role, _likely(role, match)) for role in absent)}.",
        match.place(),
    )
