"""Which role each name in a header stands for."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from metapoly.errors import Place, Problem
from metapoly.inputs.cells.body import fitted_rows
from metapoly.inputs.cells.grid import Grid
from metapoly.inputs.forms import Declared
from metapoly.inputs.sheet_options import SheetOptions, positions
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.guess import sides, vocabulary
from metapoly.inputs.sheets.guess.exports import Export, export_of
from metapoly.inputs.sheets.guess.ratios import ratio_constants, ratio_names, ratio_roles
from metapoly.inputs.sheets.guess.vocabulary import LETTERS, STUDY, Meaning
from metapoly.inputs.sheets.roles import SIDES, lacking
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import squash

_USES = {"counts": "table", "means": "groups", "cohensd": "d"}
_LAST_DIRECT = 5  # the rank of r, to which forms that are recognised only loosely give way
_LEVEL = re.compile(r"(?i)(?<!\d)(80|85|90|99) ?%?(?=[\W_]*c[il])|(?<=ci)[\W_]*(80|85|90|99)%?")


@dataclass(frozen=True)
class Match:
    """One way to take a row of `grid` as the header."""

    grid: Grid
    position: int  # of the header, within grid.rows
    names: list[str]
    layout: str
    options: SheetOptions
    meanings: Mapping[int, Meaning]  # by the position of the column
    ignored: frozenset[int]
    mapped: Mapping[int, str]
    labels: tuple[str, str] | None = None  # of two groups side by side
    export: Export | None = None
    levels: Mapping[int, str] = field(default_factory=dict)  # of limits, as their names give them
    summaries: tuple[int, ...] = ()  # the rows of an export that are no studies

    @cached_property
    def roles(self) -> dict[str, tuple[int, ...]]:
        """The columns of each role, the preferred one first. What the user mapped stands alone."""
        found: dict[str, list[int]] = {}
        for at in sorted(self.meanings, key=lambda at: self.meanings[at][1:]):
            found.setdefault(self.meanings[at].role, []).append(at)
        for role, columns in found.items():
            own = [at for at in columns if not self.meanings[at].loose]
            usual = [at for at in columns if at not in self.levels]
            found[role] = [at for at in columns if at in self.mapped] or own or usual or columns
        for role, at in self.fallbacks.items():
            found.setdefault(role, []).append(at)
        return {role: tuple(dict.fromkeys(columns)) for role, columns in found.items()}

    @cached_property
    def fallbacks(self) -> dict[str, int]:
        """By role."""
        named = self.options.fallback.items()
        found = ((ours, at) for ours, theirs in named for at in positions(self.names, theirs)[:1])
        return {role_of(ours, self.layout): at for ours, at in found}

    @cached_property
    def constants(self) -> dict[str, str]:
        """By role."""
        named = {role_of(ours, self.layout): x for ours, x in self.options.constants.items()}
        return ratio_constants(self.names, self.roles) | named

    @cached_property
    def own_roles(self) -> set[str]:
        """The roles of columns that have metapoly's or metafor's own names."""
        return {meaning.role for meaning in self.meanings.values() if not meaning.loose}

    def is_direct(self, form: Declared) -> bool:
        """Whether it is a common form, under metapoly's or metafor's own names."""
        assert form.lead.columns
        if form.block == "ratios":
            return form.lead.columns.quantities[0] in self.roles
        usual = self.layout == "effects" or form.lead.columns.per != "study"
        return (
            usual
            and form.form.rank <= _LAST_DIRECT
            and not lacking(self.layout, form, self.own_roles)[1]
        )

    def preference(self, form: Declared) -> tuple[bool, bool, int]:
        """The key by which forms are sorted."""
        return not asks_for(self.options.use, form), not self.is_direct(form), form.form.rank

    @cached_property
    def forms(self) -> list[Declared]:
        """Those that the columns allow, in order of preference."""
        given = self.roles.keys() | self.constants.keys()
        allowed = (form for form in FORMS if not lacking(self.layout, form, given)[1])
        return sorted(allowed, key=self.preference)

    @cached_property
    def direct(self) -> list[Declared]:
        """The allowed forms that are direct."""
        return [form for form in self.forms if self.is_direct(form)]

    @cached_property
    def study_column(self) -> int | None:
        """The column whose name says best that it names the studies."""
        known = [squash(name) for name, _ in vocabulary.spellings(STUDY.parts[0])]
        found = [
            (at not in self.mapped, known.index(name), at)
            for at, name in enumerate(self.effective_names)
            if name in known and at not in self.ignored
        ]
        return min(found)[2] if found else None

    @cached_property
    def effective_names(self) -> list[str]:
        """Each column's name or the one that it is mapped to, as `squash` leaves it."""
        return [squash(self.mapped.get(at, name)) for at, name in enumerate(self.names)]

    @property
    def free(self) -> list[int]:
        """The columns that have no meaning yet."""
        taken = {*self.meanings, *self.ignored, *self.fallbacks.values(), self.study_column}
        return [at for at, name in enumerate(self.names) if name and at not in taken]

    @property
    def header_row(self) -> int:
        """Its number, as a spreadsheet shows it."""
        return self.grid.rows[self.position][0]

    def name(self, role: str) -> str:
        """The sheet's own name for the column of `role`."""
        return self.names[self.roles[role][0]] if role in self.roles else role

    def place(self, column: int | None = None) -> Place:
        """Where the header is, or one name in it."""
        return self.grid.at(self.header_row, None if column is None else self.names[column])

    def without(self, columns: Iterable[int]) -> "Match":
        """With no meaning for those columns."""
        gone = set(columns)
        return replace(self, meanings={k: v for k, v in self.meanings.items() if k not in gone})

    def body(self) -> tuple[Body, list[Problem]]:
        """A fresh copy of the rows below the header, and a problem for each that is too long."""
        rows, problems = fitted_rows(self.grid, self.position, len(self.names))
        return Body(self.grid, self.header_row, self.names, rows), problems


def role_of(ours: str, layout: str) -> str:
    """The role of a known name."""
    if ours in ratio_names():
        return ours
    if meaning := vocabulary.meanings(layout).get(squash(ours)):
        return meaning.role
    sided = (f"{x.role}_{side}" for x, side in sides.readings(ours) if side in SIDES)
    return next(sided, ours)


def asks_for(use: str | None, form: Declared) -> bool:
    """Whether the option `use` names `form`."""
    word = squash(use or "")
    return _USES.get(word, word) in (form.block, squash(form.lead.name))


def _as_exported(
    export: Export, names: list[str], mapped: dict[int, str]
) -> tuple[set[int], dict[int, str]]:
    """The columns of an export that are left unread, and `mapped` with the export's own names."""
    computed = set(export.computed.split())
    ignored = {at for at, name in enumerate(names) if squash(name) in computed} - {*mapped}
    # The user's names for the groups replace the export's, so that the styles are not mixed.
    own_groups = any(map(sides.readings, mapped.values()))
    for ours, theirs in export.columns.items():
        if ours == "study" or not own_groups:
            mapped = dict.fromkeys(positions(names, theirs), ours) | mapped
    return ignored, mapped


def _known_names(layout: str, squashed: list[str]) -> dict[str, Meaning]:
    known = vocabulary.meanings(layout)
    if layout != "effects":
        return known
    known = known | {k: known[k + "i"] for k in LETTERS if set(squashed) >= LETTERS.keys()}
    return {name: meaning for name, meaning in known.items() if name != "ci" or "ai" in squashed}


def matches_for(
    grid: Grid, position: int, names: list[str], layout: str, options: SheetOptions
) -> list[Match]:
    """One for each pair of groups that the columns could be about, after one for none."""
    ignored = {at for name in options.ignore for at in positions(names, name)}
    mapped = {at: ours for ours, x in options.columns.items() for at in positions(names, x)}
    if export := export_of(names):
        computed, mapped = _as_exported(export, names, mapped)
        ignored |= computed
    spare = {at for name in options.fallback.values() for at in positions(names, name)} - {*mapped}
    levels = {at: x[1] or x[2] for at, name in enumerate(names) if (x := _LEVEL.search(name[:100]))}
    bare = [_LEVEL.sub("", name) if at in levels else name for at, name in enumerate(names)]
    bare = ["" if at in ignored else name for at, name in enumerate(bare)]
    squashed = [squash(mapped.get(at, name)) if name else "" for at, name in enumerate(bare)]
    known = _known_names(layout, squashed)
    meanings = {
        at: known[name] for at, name in enumerate(squashed) if name in known and at not in spare
    }
    own = [mapped.get(at, name) if name else "" for at, name in enumerate(bare)]
    if layout == "categories" and (ratios := ratio_roles(grid, position, own)):
        taken = {meaning.role for meaning in ratios.values()} | {"odds_ratio", "events"}
        meanings = {at: x for at, x in meanings.items() if x.role not in taken} | ratios
    plain = Match(grid, position, names, layout, options, meanings, frozenset(ignored), mapped)
    plain = replace(plain, export=export, levels=levels)
    if layout != "effects":
        return [plain]
    unread = ["" if at in meanings else name for at, name in enumerate(bare)]
    pairs = sides.candidates(unread, {at: ours for at, ours in mapped.items() if unread[at]})
    return [plain, *(replace(plain, meanings=meanings | x.roles, labels=x.labels) for x in pairs)]
