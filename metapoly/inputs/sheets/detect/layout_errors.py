"""What to say when the headings of a sheet do not settle its numbers."""

from collections.abc import Iterator

from metapoly.errors import InputError, Problem, refusal
from metapoly.inputs.doubt import Offer, Undecided, advice
from metapoly.inputs.forms import Declared
from metapoly.inputs.role_names import plain_name
from metapoly.inputs.sheets.checks.headings import extreme_groups
from metapoly.inputs.sheets.detect.match import Match
from metapoly.inputs.sheets.roles import RATIOS, asks_for, is_begun, lacking, per_side, roles_of
from metapoly.inputs.sheets.slots import likeliest
from metapoly.inputs.sheets.vocabulary import BARE
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import squash
from metapoly.inputs.unusable import are_paired, why_unusable
from metapoly.messages import flag, joined, term
from metapoly.options import LAYOUTS
from metapoly.wording import join, quote

_MOST_OFFERS = 8
_ON_THE_PAGE = "Choose what the rows hold, and then the column for each number."


def _sizes(match: Match) -> dict[str, str]:
    """Return the columns that give the two groups' sizes, by their roles."""
    roles = per_side("n" if match.roles.keys() >= {*per_side("n")} else "nonevents")
    return {role: match.name(role) for role in roles if role in match.roles}


def _pair_offers(matches: list[Match]) -> Iterator[Offer]:
    for match in matches:
        names = [*_sizes(match).values()]
        for pair in [names] if match.labels else [names, names[::-1]]:
            columns = dict(zip(_sizes(match), pair, strict=True))
            if gap := extreme_groups(pair):
                yield Offer(gap.label, {"columns": columns, **gap.changes})
            label = f"The group of {quote(pair[-1])} is the high one, against {quote(pair[0])}"
            yield Offer(label, {"columns": columns})


def several_pairs(rivals: list[Match]) -> InputError:
    """Return the error for a header that has more than one pair of groups."""
    sizes = (" with ".join(map(quote, _sizes(match).values())) for match in rivals)
    message = f"The columns hold more than one pair of groups: {join(sizes, 'and', 4)}."
    fix = "Leave out the sizes of those that are not wanted, with " + flag("ignore") + "."
    problem = Problem(message, fix, rivals[0].body.place(), code="several_pairs")
    return Undecided(problem, [*_pair_offers(rivals)][:_MOST_OFFERS])


def which_is_high(rivals: list[Match]) -> InputError:
    """Return the error for two groups whose names do not say which is the high one."""
    sizes, place = _sizes(rivals[0]), rivals[0].body.place()
    names = join(map(quote, sizes.values()))
    if are_paired(sizes.values()):
        message = f"{names} look like the same people measured twice."
        fix = "A correlation needs separate groups. Name two of those with " + flag("column") + "."
        offers = _pair_offers([each for each in rivals if not are_paired(_sizes(each).values())])
        return Undecided(
            Problem(message, fix, place, code="looks_paired"), [*offers][:_MOST_OFFERS]
        )
    message = f"The names {names} do not say which group is the high one, and the sign of ρ "
    message += "depends on it."
    choices = (advice(columns={[*sizes][-1]: name}) for name in sizes.values())
    problem = Problem(
        message, "Name the high one: " + joined(choices, " or ") + ".", place, code="which_is_high"
    )
    return Undecided(problem, [*_pair_offers(rivals)][:_MOST_OFFERS], [*sizes.values()])


def _nearness(option: tuple[Match, Declared]) -> tuple[bool, bool, int, float, int]:
    match, form = option
    absent, there = lacking(match.layout, form, match.roles), _present(match, form)
    placed = match.layout == "effects" or not {"category", "row"}.isdisjoint(match.roles)
    score = len(there) - len(absent) + 3 * is_begun(match.layout, form, match.roles.keys())
    fits = "?" not in absent and (form.block != "ratios" or not {*RATIOS}.isdisjoint(there))
    asked = "?" not in absent and asks_for(match.reading.use, form)
    ordered = bool(match.labels) or "n_low" not in match.roles
    followed = len(match.mapped.keys() & match.meanings.keys()) * asked
    return asked, ordered, followed, score + 4 * placed - 100 * (not fits), -form.form.rank


def _present(match: Match, form: Declared) -> list[str]:
    return [role for role in match.roles if role in roles_of(match.layout, form)]


def nearest_form(tried: list[Match]) -> tuple[Match, Declared]:
    """Return the match and the form that lack least. A form that the author asked for wins."""
    return max(((match, form) for match in tried for form in FORMS), key=_nearness)


def _what_it_lacks(match: Match, form: Declared) -> tuple[str, str]:
    there, absent = _present(match, form), lacking(match.layout, form, match.roles)
    if not there:
        fix = "Say what each holds, as in --column r=NAME --column n=NAME. If the names are in "
        return "", term(fix + "another row, use --header ROW.", _ON_THE_PAGE)
    found = join(quote(match.name(role)) for role in there)
    if set(there) == {"n_low", "n_high"}:
        fix = "Name one: --column events_low=NAME --column events_high=NAME; or mean_low, "
        fix = term(fix + "mean_high, sd_low and sd_high; or t, cohens_d or hedges_g.", _ON_THE_PAGE)
        return f" There are two groups' sizes, {found}, but no outcome for them.", fix
    likely = {role: likeliest(role, match.free) or "NAME" for role in absent}
    nearest = f" The nearest is {LAYOUTS[match.layout]} ({form.form.reports}), which has {found} "
    lacks = term(join(map(quote, absent)), join(f"“{plain_name(role)}”" for role in absent))
    sizes = ", the size of each group" * (absent == per_side("n"))
    return f"{nearest}but lacks " + lacks + f"{sizes}.", term(
        f"Try {advice(columns=likely)}.", _ON_THE_PAGE
    )


def no_layout(tried: list[Match]) -> InputError:
    """Return the error for a sheet that fits no layout, with what it lacks for the nearest form."""
    match, form = nearest_form(tried)
    body, free = match.body, [column for column in match.free if column.at not in match.mapped]
    for bare in (column for column in free if squash(column.name) in BARE):
        message = f"{quote(bare.name)} does not say which effect size it holds, and that is never "
        r, z, d, g = (advice(columns={x: bare.name}) for x in ("r", "z", "cohens_d", "hedges_g"))
        fix = f"Say which: {r} for a correlation, {z} for Fisher's z, or, with both groups' sizes, "
        fix = term(f"{fix}{d} or {g}.", _ON_THE_PAGE)
        fix += " Log odds ratios and the like need the counts behind them."
        return refusal(message + "guessed.", fix, body.place(bare.at), "no_layout")
    names = join(map(quote, filter(None, body.headings)), most=12)
    said, fix = _what_it_lacks(match, form)
    for name in [x.name for x in free if len(x.name) > 1 and why_unusable(x.name)][:1]:
        reason, fix = why_unusable(name) or ("", "")
        said = f" {quote(name)}: " + reason
    message = f"The columns fit no layout. They are {names}." + said
    return refusal(message, fix, body.place(), "no_layout")
