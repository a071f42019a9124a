"""A complete reading with its columns looked up in one sheet."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple, get_args

from metapoly.errors import refusal, suggest
from metapoly.inputs.forms import Declared
from metapoly.inputs.sheets import statistics
from metapoly.inputs.sheets.body import Body, Column
from metapoly.inputs.sheets.pair_columns import OUTCOME, SHARED_ROLES, column_pairs, own_columns
from metapoly.inputs.sheets.reading import Reading, split_row_type
from metapoly.inputs.sheets.roles import (
    NAMING,
    RATIOS,
    SINGLE_RATIOS,
    TEXT_ROLES,
    Roles,
    allowed,
    asks_for,
)
from metapoly.inputs.sheets.statistics import SPREAD_WORDS, UNKNOWN, UNSTATED, UNUSABLE, VALUES
from metapoly.inputs.sheets.vocabulary import MEASURES, group_statistics, role_of, value_statistics
from metapoly.inputs.study import FORMS
from metapoly.options import Kind
from metapoly.wording import quote

# Words of `holds`, for a column that says in each row what the groups' numbers or the value are.
GROUP_TYPES, VALUE_TYPES = "kinds of spread", "kinds of coefficient"
# The other words that `holds` can have for each role, but for the kinds of a correlation.
_TAKEN = {
    **dict.fromkeys(RATIOS, (*MEASURES, "crude")),
    **dict.fromkeys(("variance", "ci_low"), ("r", "z", "unclear")),
    "se": ("r", "z", "unclear", "log", "ratio", "variance"),
}
_HOLDS = (GROUP_TYPES, VALUE_TYPES, UNSTATED, "percent", *_TAKEN["ratio"], *_TAKEN["se"])
_LEVEL = re.compile(r"\d\d%")


class RowType(NamedTuple):
    """A column that says what each row's numbers are: for each of its words, some statistics.

    Only if its author `named` it does it turn a column of correlations into other statistics.
    """

    column: int
    statistics: Mapping[str, tuple[str, ...]]
    named: bool = False


def _held(words: str) -> tuple[str, ...]:
    found = tuple(word.strip().casefold() for word in words.split(","))
    for word in found:
        if not (word in _HOLDS or _LEVEL.fullmatch(word) or value_statistics(word)):
            known = (*get_args(Kind), *_HOLDS)
            raise refusal(f"{quote(word)} is not what a column can hold.", suggest(word, known))
    return found


class Plan:
    """What every column of `body` means, by its position.

    Attributes
    ----------
    roles, role_at
        The columns of each role that gives a study its data, and the role of each such column.
    study, year, effect, df
        The columns that name a study and its effects, and those with degrees of freedom.
    pairs
        The two variables of each column, in a sheet with a column for each correlation.
    series
        The columns whose values tell a study's effects apart, where each has several rows.
    forms, first_forms
        Every form in order of preference, and those that the reading puts first.
    holds
        The words that the reading has for a column's numbers, such as 'spearman' or 'z'.
    """

    def __init__(self, body: Body, reading: Reading) -> None:
        self.body, self.reading, self.layout = body, reading, reading.layout or "effects"
        roles: dict[str, tuple[int, ...]] = {}
        for known, name in (*reading.columns.items(), *reading.fallbacks()):
            role = role_of(known, self.layout)
            roles[role] = (*roles.get(role, ()), *body.find(name)[:1])
        self.study, self.year, self.effect = ((*roles.pop(x, ()), None)[0] for x in NAMING)
        self.df = roles.pop("df", ())
        named = column_pairs(body.names, reading.correlations).items()
        self.pairs = {at: pair for name, pair in named for at in body.find(name)[:1]}
        self.ignored = self.positions(reading.ignore)
        names = [name * (at not in self.ignored) for at, name in enumerate(body.names)]
        self._own_columns = own_columns(names, self.pairs)
        if self.pairs:
            roles = {x: roles[x] for x in SHARED_ROLES if x in roles} | {"r": (*self.pairs,)}
        for role, at in (each for own in self._own_columns.values() for each in own.items()):
            roles[role] = (*dict.fromkeys((*roles.get(role, ()), at)),)
        self.roles: Roles = {role: columns for role, columns in roles.items() if columns}
        self.role_at = {at: role for role, columns in self.roles.items() for at in columns}
        self.numeric = [at for at, role in self.role_at.items() if role not in TEXT_ROLES]
        self.holds = {at: _held(x) for name, x in reading.holds.items() for at in body.find(name)}
        self.series = [at for name in reading.match for at in body.find(name)[:1]]
        self.constants = dict(self._constants())
        self.first_forms = [form for form in FORMS if form.name in reading.forms]
        self.forms = sorted(FORMS, key=self._preference)

    def _preference(self, form: Declared) -> tuple[bool, bool, int]:
        return not asks_for(self.reading.use, form), form not in self.first_forms, form.form.rank

    def _constants(self) -> Iterator[tuple[str, str]]:
        """Yield the values of every row: those that columns hold, then those that were given."""
        words = {x for columns in self.roles.values() for x in self.holds.get(columns[0], ())}
        if len(levels := [*filter(_LEVEL.fullmatch, words)]) == 1:
            yield "ci_level", levels[0]
        if self.layout == "categories" or self.roles.keys() & SINGLE_RATIOS:
            yield from (("measure", word) for word in MEASURES if word in words)
            if "crude" in words:
                yield "adjusted_for", "none"
        yield from ((role_of(k, self.layout), x) for k, x in self.reading.constants.items())

    @cached_property
    def pair_labels(self) -> dict[int, str]:
        """What the effects of each column of correlations are called: as a rule, by its pair."""
        named = {at: ", ".join(x for x in pair if x != OUTCOME) for at, pair in self.pairs.items()}
        is_clear = len({*named.values()}) == len(named)
        return named if is_clear else {at: self.body.names[at] for at in named}

    def roles_of_pair(self, column: int, roles: Roles) -> Roles:
        """Return the roles for one column of correlations: its own columns, then the row's."""
        claimed = {at for own in self._own_columns.values() for at in own.values()}
        found = {role: (*(x for x in all_ if x not in claimed),) for role, all_ in roles.items()}
        found |= {role: (at, *found[role]) for role, at in self._own_columns[column].items()}
        return {role: some for role, some in found.items() if some} | {"r": (column,)}

    def positions(self, names: Iterable[str]) -> set[int]:
        """Return where the columns of those names are."""
        return {at for name in names for at in self.body.find(name)}

    def held(self, role: str) -> tuple[str, ...]:
        """Return the words of `holds` for the first column of `role`."""
        return self.holds.get(self.roles[role][0], ()) if role in self.roles else ()

    def name(self, role: str) -> str:
        """Return the sheet's own name for the column of `role`."""
        return self.body.names[self.roles[role][0]] if role in self.roles else role

    def allowed(self, roles: Roles | None = None) -> list[Declared]:
        """Return the forms that the roles and constants give whole, in order of preference."""
        return allowed(
            self.layout, self.forms, {*(self.roles if roles is None else roles), *self.constants}
        )

    @property
    def columns(self) -> list[Column]:
        """The columns that are not ignored, or the first several hundred of them."""
        return [self.body.column(at) for at in self.body.shown[:400] if at not in self.ignored]

    @property
    def free(self) -> list[Column]:
        """The columns with a heading that have no role, and are not ignored."""
        taken, headings = {*self.role_at, *self.ignored, self.study}, enumerate(self.body.headings)
        return [self.body.column(at) for at, heading in headings if heading and at not in taken]

    def row_types(self) -> list[RowType]:
        """Return the columns that say what each row's numbers are, with what each word says."""
        found = {each.column: each for each in self._named_types()}
        for at, words in self.holds.items():
            if {GROUP_TYPES, VALUE_TYPES} & {*words} and at not in self.ignored:
                read = group_statistics if GROUP_TYPES in words else _value_or_unknown
                said = {text: read(word) for text, word in self.body.column(at).words.items()}
                found.setdefault(at, RowType(at, said))
        return [self._with_unstated(each) for each in found.values()]

    def _with_unstated(self, found: RowType) -> RowType:
        """Mark the rows that do not say what their spread is, where its column does not either."""
        unstated = any(UNSTATED in words for words in self.holds.values())
        if not unstated or all(map(SPREAD_WORDS.isdisjoint, found.statistics.values())):
            return found
        texts = set(self.body.column(found.column).texts)
        return found._replace(statistics={x: found.statistics.get(x) or (UNSTATED,) for x in texts})

    def _explained(self, meaning: str) -> tuple[str, ...]:
        """Return what the author says that a word means: a statistic, or a role's column."""
        known, _, name = meaning.partition("=")
        for at in self.body.find(name)[:1]:
            return (f"{role_of(known, self.layout)}={at}",)
        choices = [*statistics.CENTRES, *sorted(SPREAD_WORDS), *VALUES, *get_args(Kind)]
        found = (meaning,) if meaning in choices else group_statistics(meaning)
        if not (found := value_statistics(meaning) or found):
            raise refusal(f"{quote(meaning)} is not a statistic.", suggest(meaning, choices))
        return found

    def _named_types(self) -> Iterator[RowType]:
        explained: dict[int, dict[str, tuple[str, ...]]] = {}
        for name, rest in (split_row_type(self.body.names, x) for x in self.reading.row_types):
            word, _, meaning = (part.strip() for part in rest.rpartition(":"))
            for at in self.body.find(name)[:1]:
                own, key = explained.setdefault(at, {}), word.casefold()
                own[key] = own.get(key, ()) + (self._explained(meaning) if rest else ())
        for at, own in explained.items():
            yield RowType(at, _said(self.body.column(at), own), named=True)


def can_hold(plan: Plan, at: int, word: str) -> bool:
    """Return whether a word of `holds` bears on how the column at that position is read."""
    role = plan.role_at.get(at, "")
    if role in ("r", "z", "t", "p"):
        return bool(value_statistics(word))
    if word in ("log", "ratio", "variance") and not {"ratio", "log_ratio"} & plan.roles.keys():
        return False
    by_pattern = role.startswith("ci_") if _LEVEL.fullmatch(word) else word == "percent" and role
    return bool(by_pattern) or word in (GROUP_TYPES, VALUE_TYPES, UNSTATED, *_TAKEN.get(role, ()))


def _value_or_unknown(word: str) -> tuple[str, ...]:
    return value_statistics(word) or (UNKNOWN,) * bool(group_statistics(word))


def _said(column: Column, explained: Mapping[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    """Return the statistics that each cell of a column names, by the author's words or by ours."""
    said = {
        text: explained.get(word.casefold()) or group_statistics(word) or value_statistics(word)
        for text, word in column.words.items()
    }
    if all(map(set(VALUES).isdisjoint, said.values())):
        return said
    # In a column of coefficients, any other word says that the row's value is not one to use.
    return {k: v if set(v) & {*VALUES, UNUSABLE} else (UNKNOWN, *v) for k, v in said.items()}
