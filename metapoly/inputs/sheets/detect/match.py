"""Which role each heading stands for, in one layout."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from metapoly.inputs.forms import Declared
from metapoly.inputs.sheets import vocabulary
from metapoly.inputs.sheets.body import Body, Column
from metapoly.inputs.sheets.detect.ratios import ratio_holds, ratio_meanings, single_ratio_meanings
from metapoly.inputs.sheets.exports import EXPORTS
from metapoly.inputs.sheets.pair_columns import SHARED_ROLES
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.sheets.roles import SIDES, allowed, is_begun
from metapoly.inputs.sheets.vocabulary import (
    LETTERS,
    MARKS,
    MEASURES,
    Meaning,
    group_readings,
    role_of,
)
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import squash

_LAST_DIRECT = 5  # the rank of r, to which forms that are recognised only loosely give way
_LEVEL = re.compile(r"(?i)(?<!\d)(80|85|90|99) ?%?(?=[\W_]*c[il])|(?<=ci)[\W_]*(80|85|90|99)%?")
_STUDY_NAMES = [squash(name) for name, _ in vocabulary.spellings(vocabulary.STUDY.parts[0])]
_Groups = dict[str, dict[int, Meaning]]  # for each group's mark, the meanings of its columns


def level_in(heading: str) -> str | None:
    """Return the level that a heading such as '90% CI lower' gives, unless it is the usual one."""
    return f"{found[1] or found[2]}%" if (found := _LEVEL.search(heading[:100])) else None


@dataclass(frozen=True)
class Match:
    """One way to take the headings of `body`.

    `mapped` has the known name that the author gave to a column, and `known` has that or else the
    heading, without any level. It is empty for a column that is ignored. `labels` are those of two
    groups side by side, if their names say which is the high one.
    """

    body: Body
    reading: Reading
    layout: str
    mapped: Mapping[int, str]
    known: Sequence[str]
    meanings: Mapping[int, Meaning]
    labels: tuple[str, str] | None = None

    def _preferred(self, columns: list[int]) -> list[int]:
        """Of one role's columns: those the author named, or with our own names, or any."""
        own = [at for at in columns if not self.meanings[at].loose]
        usual = [at for at in columns if not level_in(self.body.headings[at])]
        return [at for at in columns if at in self.mapped] or own or usual or columns

    @cached_property
    def _said(self) -> Plan:
        """What the author's own reading makes of the columns."""
        return Plan(self.body, self.reading)

    @cached_property
    def named(self) -> dict[str, list[int]]:
        """The columns that each role has by their names, the preferred one first."""
        found: dict[str, list[int]] = {}
        for at in sorted(self.meanings, key=lambda at: self.meanings[at][1:]):
            found.setdefault(self.meanings[at].role, []).append(at)
        return {role: self._preferred(columns) for role, columns in found.items()}

    @cached_property
    def roles(self) -> dict[str, tuple[int, ...]]:
        """The same, followed by the author's fallbacks."""
        found = {role: tuple(columns) for role, columns in self.named.items()}
        for known, name in self.reading.fallbacks():
            role, spare = role_of(known, self.layout), self.body.find(name)[:1]
            found[role] = (*found.get(role, ()), *spare)
        if self.reading.correlations:
            found["r"] = (*self._said.pairs,)
        return {role: tuple(dict.fromkeys(columns)) for role, columns in found.items() if columns}

    @cached_property
    def own_roles(self) -> set[str]:
        """The roles of columns that have metapoly's or metafor's own names."""
        return {meaning.role for meaning in self.meanings.values() if not meaning.loose}

    @cached_property
    def forms(self) -> list[Declared]:
        """Those that the columns allow."""
        given = {*self.roles, *(role_of(known, self.layout) for known in self.reading.constants)}
        if ratio_holds(self.body, self.roles) or {*self.reading.holds.values()} & {*MEASURES}:
            given.add("measure")
        if self.reading.correlations:  # each may have an n of its own
            given.update(self._said.roles)
        return allowed(self.layout, FORMS, given)

    def _is_direct(self, form: Declared) -> bool:
        if form.block == "ratios":
            return is_begun(self.layout, form, self.roles.keys())
        usual = self.layout == "effects" or form.lead.columns.per != "study"
        common = usual and form.form.rank <= _LAST_DIRECT
        return common and bool(allowed(self.layout, [form], self.own_roles))

    @cached_property
    def direct(self) -> list[Declared]:
        """The allowed forms that are common ones, under metapoly's or metafor's own names."""
        return [*filter(self._is_direct, self.forms)]

    def called(self, names: Sequence[str]) -> list[int]:
        """Return the columns that have one of these names, with any that the author named first."""
        found = (at for at, name in enumerate(self.known) if squash(name) in names)
        return sorted(found, key=lambda at: at not in self.mapped)

    @cached_property
    def study_column(self) -> int | None:
        """The column whose name says best that it names the studies."""

        def rank(at: int) -> tuple[bool, int]:
            return at not in self.mapped, _STUDY_NAMES.index(squash(self.known[at]))

        return min(self.called(_STUDY_NAMES), key=rank, default=None)

    @property
    def free(self) -> list[Column]:
        """The columns that have no meaning yet."""
        taken = {*self.meanings, *(at for x in self.roles.values() for at in x), self.study_column}
        return [self.body.column(at) for at, x in enumerate(self.known) if x and at not in taken]

    def name(self, role: str) -> str:
        """Return the sheet's own name for the column of `role`."""
        return self.body.names[self.roles[role][0]] if role in self.roles else role

    def without(self, columns: Iterable[int]) -> "Match":
        """Return the same with no meaning for those columns."""
        gone = set(columns)
        return replace(self, meanings={k: v for k, v in self.meanings.items() if k not in gone})


def _groups_in(names: Sequence[str], body: Body, mapped: Mapping[int, str]) -> _Groups:
    """Sort columns by their group. To map one to a side is to put its whole group there."""
    groups: _Groups = {}
    for at, name in enumerate(names):
        for meaning, group in group_readings(name):
            groups.setdefault(group, {})[at] = meaning
    for at, known in mapped.items():
        for side in _marks(known) & {*SIDES}:
            for group in _marks(body.headings[at]) - {*SIDES}:
                groups[side] = _joined(groups.pop(group, {}), groups[side])
    return groups


def _joined(group: dict[int, Meaning], side: dict[int, Meaning]) -> dict[int, Meaning]:
    """Put a group on a side. If the side has another mean, the group's spreads are not its own."""
    others = {x.role for at, x in side.items() if at not in group}
    displaced = others & {x.role for x in group.values()}
    return {at: x for at, x in group.items() if x.role == "n" or "mean" not in displaced} | side


def _marks(name: str) -> set[str]:
    return {group for _, group in group_readings(name)}


def _ordered(pair: tuple[str, str], said: set[str]) -> tuple[Sequence[str], tuple[str, str] | None]:
    """Return two groups from low to high, with their labels if their order is known."""
    if len(said) == 1 and said & {*pair}:
        return sorted(pair, key=lambda group: (group in said) == ("high" in said)), SIDES
    for low, high in (pair, pair[::-1]):
        if labels := vocabulary.group_labels(low, high):
            return (low, high), labels
    unrelated = MARKS.keys() & pair and "treatment" not in pair  # as n1i with n2, or n2 with n3
    return () if unrelated else pair, None


def _with_groups(plain: Match) -> Iterator[Match]:
    """Yield a match for each pair of groups that the columns without a meaning could be about."""
    names = ["" if at in plain.meanings else name for at, name in enumerate(plain.known)]
    mapped = {at: known for at, known in plain.mapped.items() if names[at]}
    groups = _groups_in(names, plain.body, mapped)
    said = set[str]().union(*map(_marks, mapped.values())) & {*SIDES}
    pairs = [*combinations(_sized(groups)[:30] * (len(said) < 2), 2)]
    for pair in pairs + [SIDES] * bool(said and not any(said & {*x} for x in pairs)):
        order, labels = _ordered(pair, said)
        if sided := _sided(groups, order):
            yield replace(plain, meanings={**plain.meanings, **sided}, labels=labels)


def _sized(groups: _Groups) -> list[str]:
    return [k for k, own in groups.items() if {x.role for x in own.values()} & {"n", "nonevents"}]


def _sided(groups: _Groups, order: Sequence[str]) -> dict[int, Meaning]:
    return {
        at: meaning._replace(role=f"{meaning.role}_{side}")
        for group, side in zip(order, SIDES, strict=False)
        for at, meaning in groups.get(group, {}).items()
    }


def _mapped(body: Body, reading: Reading) -> dict[int, str]:
    """Return the known names that the author, or else an export, gives to columns."""
    export, own = EXPORTS.get(reading.export or ""), reading.columns
    exported = [*export.columns.items()] if export else []
    if any(map(group_readings, own)):  # the two styles of naming groups must not be mixed
        exported = [pair for pair in exported if pair[0] == "study"]
    # One column may both name the studies and say which belong together.
    named = sorted(own.items(), key=lambda pair: pair[0] != "cluster")
    return {at: known for known, name in (*exported, *named) for at in body.find(name)}


def ignored_columns(body: Body, reading: Reading) -> set[int]:
    """Return those that the author ignores, and those with an export's own results."""
    computed = EXPORTS[reading.export].computed.split() if reading.export else ()
    results = {at for at, heading in enumerate(body.headings) if squash(heading) in computed}
    named = {at for name in reading.ignore for at in body.find(name)}
    return named | (results - {at for name in reading.columns.values() for at in body.find(name)})


def _by_name(layout: str, known: Sequence[str], spare: set[int]) -> dict[int, Meaning]:
    words, table = [*map(squash, known)], vocabulary.meanings(layout)
    if layout == "effects" and set(words) >= LETTERS.keys():
        table = table | {letter: table[letter + "i"] for letter in LETTERS}
    if "ai" not in words:
        spare = spare | {at for at, word in enumerate(words) if word == "ci"}
    return {at: table[word] for at, word in enumerate(words) if word in table and at not in spare}


def matches_for(body: Body, reading: Reading, layout: str) -> list[Match]:
    """Return a match with no groups, and one for each pair that the columns could be about."""
    mapped, ignored = _mapped(body, reading), ignored_columns(body, reading)
    known = [
        "" if at in ignored else mapped.get(at) or _LEVEL.sub("", heading[:300])
        for at, heading in enumerate(body.headings)
    ]
    spare = {at for _, name in reading.fallbacks() for at in body.find(name)} - {*mapped}
    meanings = _by_name(layout, known, spare)
    if reading.correlations:
        shared = {at: meaning for at, meaning in meanings.items() if meaning.role in SHARED_ROLES}
        return [Match(body, reading, layout, mapped, known, shared)]
    if layout == "categories":
        meanings = ratio_meanings(body, reading, known, mapped, meanings)
    elif layout == "effects":
        meanings = single_ratio_meanings(body, reading, known, mapped, meanings)
    plain = Match(body, reading, layout, mapped, known, meanings)
    return [plain, *(_with_groups(plain) if layout == "effects" else ())]
