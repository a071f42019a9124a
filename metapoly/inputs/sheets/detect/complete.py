"""From a match to a complete reading: by the author's words, then the headings, then the values."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from metapoly.inputs.sheets import vocabulary
from metapoly.inputs.sheets.checks.series import series_columns
from metapoly.inputs.sheets.detect import holds, ratios
from metapoly.inputs.sheets.detect.match import Match, ignored_columns, level_in
from metapoly.inputs.sheets.detect.naming import naming_of
from metapoly.inputs.sheets.detect.values import settled
from metapoly.inputs.sheets.pair_columns import pair_as_typed
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.sheets.roles import ALSO_MODERATORS, needs, roles_of
from metapoly.inputs.sheets.tidy import tidied
from metapoly.inputs.tree import squash
from metapoly.notes import Note


def _by_role(match: Match, more: Iterable[tuple[str, int]]) -> dict[str, Any]:
    """Return the keys `columns` and `fallback`, for the match's roles and some `more`."""
    apart = ("effect", "r") if match.reading.correlations else ("effect",)
    roles = {role: [*columns] for role, columns in match.roles.items() if role not in apart}
    for role, at in more:
        roles.setdefault(role, []).append(at)
    columns, fallback = dict[str, str](), dict[str, Any]()
    for role in sorted(roles, key=lambda role: (role == "cluster", role != "study", roles[role])):
        names = [match.body.names[at] for at in roles[role]]
        if names[0] not in columns.values() or role == "cluster":  # a column has one meaning
            columns[role] = names.pop(0)
        fallback |= {role: names[0] if len(names) == 1 else tuple(names)} if names else {}
    return {"columns": columns, "fallback": fallback}


def _words(match: Match, said: Iterable[tuple[int, str]]) -> dict[str, str]:
    """Return the key `holds`. What the author says of a column stands."""
    found: dict[int, list[str]] = {}
    for at, word in said:
        found.setdefault(at, []).extend(filter(None, [word]))
    own = {at for name in match.reading.holds for at in match.body.find(name)}
    names = {match.body.names[at]: ", ".join(x) for at, x in found.items() if x and at not in own}
    return names | match.reading.holds


def _last_choices(match: Match) -> Iterator[str]:
    """Yield the roles that give way to others of a form: loosely named ones, and odd levels."""
    for form in match.forms:
        for need in needs(match.layout, form):
            there = [role for way in need if match.roles.keys() >= {*way} for role in way]
            for role in there if len(need) > 1 else ():
                loose = form in match.direct and role not in match.own_roles
                if loose or level_in(match.name(role)):
                    yield role


def _moderators(match: Match, ignored: set[int]) -> tuple[str, ...]:
    """Return the columns that may be moderators: all but those with a common form's own names."""
    data = {role for form in match.direct for role in roles_of(match.layout, form)}
    data -= {*ALSO_MODERATORS}
    own = {at for at, x in match.meanings.items() if x.role in data and not x.loose}
    own -= {at for name in match.reading.moderators for at in match.body.find(name)}
    named = (at for at, heading in enumerate(match.body.headings) if heading)
    return tuple(match.body.names[at] for at in named if at not in own | ignored)


def _of_forms(match: Match) -> dict[str, Any]:
    """Return the keys that say which forms and columns come first, and what the groups are."""
    given, corner = match.reading, squash(match.known[match.roles.get("count22", [0])[0]])
    letters = "count22" in match.roles and corner.removesuffix("i") in vocabulary.LETTERS
    return {
        "forms": given.forms or tuple(form.name for form in match.direct),
        "last_choice": given.last_choice or tuple(dict.fromkeys(_last_choices(match))),
        "groups": given.groups or match.labels or (),
        "letters": given.letters or letters,
    }


def _plan(match: Match, **keys: Any) -> Plan:
    return Plan(match.body, match.reading.model_copy(update={"layout": match.layout, **keys}))


def _alternatives(match: Match, sizes: list[dict[str, int]]) -> tuple[Mapping[str, str], ...]:
    if match.layout == "categories" and any(form.block == "ratios" for form in match.forms):
        sizes = [
            *sizes,
            *ratios.ratio_alternatives(match.body, match.roles, match.known, match.mapped),
        ]
    found = ({role: match.body.names[at] for role, at in each.items()} for each in sizes)
    return (*match.reading.alternatives, *found)


def partial_plan(match: Match) -> Plan:
    """Return what the headings alone say of a sheet, even if they give no form whole."""
    study = [] if match.study_column is None else [("study", match.study_column)]
    said = [*holds.said_by_headings(match), *ratios.ratio_words(match.body, match.roles)]
    return _plan(match, **_by_role(match, study), holds=_words(match, said), **_of_forms(match))


def completed(match: Match) -> tuple[Reading, list[Note]]:
    """Return the complete reading that a match leads to, and notes on what was decided."""
    notes, given = list[Note](), match.reading
    first = partial_plan(match)
    match, sizes = settled(replace(match, body=tidied(first, first.numeric)[0]), notes)
    more = [*naming_of(match, notes)] if match.body.rows else [("study", match.study_column or 0)]
    more += [("tails", at) for at in holds.tails_column(match)][:1]
    more += [("df", at) for at in match.called(vocabulary.DEGREES_OF_FREEDOM)]
    if "cluster" in given.columns:  # it may be the column that names the studies as well
        more += [("cluster", at) for at in match.body.find(given.columns["cluster"])[:1]]
    keys = _by_role(
        match, [(x, at) for x, at in more if at not in match.named.get(x, ()) or x == "effect"]
    )
    said = [*holds.said_by_headings(match), *ratios.ratio_words(match.body, match.roles)]
    said += holds.said_by_cells(match, _plan(match, **keys))
    plan = _plan(match, **keys, holds=_words(match, said))
    said += holds.precision_scales(match, plan)
    ignored = ignored_columns(match.body, given)
    moderators = _moderators(match, ignored)
    spared = {plan.year, plan.effect, *plan.df}
    ignored |= {x.at for x in plan.free if x.name not in moderators} - spared
    keys |= _of_forms(match) | {
        "complete": True,
        "sheet": match.body.grid.place.sheet,
        "layout": match.layout,
        "holds": _words(match, said),
        "ignore": tuple(match.body.names[at] for at in sorted(ignored)),
        "moderators": moderators,
        "match": given.match or _series(plan, notes),
        "correlations": tuple(
            f"{match.body.names[at]}={pair_as_typed(pair)}" for at, pair in plan.pairs.items()
        ),
        "alternatives": _alternatives(match, sizes),
    }
    return given.model_copy(update=keys), notes


def _series(plan: Plan, notes: list[Note]) -> tuple[str, ...]:
    """Return the column that tells a study's series apart, if only one way of doing so fits."""
    found = series_columns(plan, with_arms=False)
    if len(found) != 1:
        return ()
    message = f"a study's categories repeat, so each value of '{found[0]}' is an effect of its own."
    notes.append(plan.body.note("series", message))
    return tuple(found)
