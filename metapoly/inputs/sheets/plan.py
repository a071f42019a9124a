"""The second step in reading a sheet: what each column of a header means."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from metapoly.errors import Place
from metapoly.inputs.cells.grid import Grid
from metapoly.inputs.forms import Declared
from metapoly.inputs.reading import SheetOptions, positions
from metapoly.inputs.sheets import sides, vocabulary
from metapoly.inputs.sheets.exports import Export, export_of
from metapoly.inputs.sheets.vocabulary import LETTERS, STUDY, Meaning, lacking
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import squash

_USES = {"counts": "table", "means": "groups", "cohensd": "d"}
_LAST_DIRECT = 5  # the rank of r, to which forms that are recognised only loosely give way


@dataclass(frozen=True)
class Plan:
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

    @cached_property
    def roles(self) -> dict[str, list[int]]:
        """The columns of each role, the preferred one first. What the user mapped stands alone."""
        found: dict[str, list[int]] = {}
        for at in sorted(self.meanings, key=lambda at: self.meanings[at][1:]):
            found.setdefault(self.meanings[at].role, []).append(at)
        for role, columns in found.items():
            own = [at for at in columns if not self.meanings[at].loose]
            found[role] = [at for at in columns if at in self.mapped] or own or columns
        return found

    @cached_property
    def own_roles(self) -> set[str]:
        return {meaning.role for meaning in self.meanings.values() if not meaning.loose}

    def is_direct(self, form: Declared) -> bool:
        """Whether it is a common form, under metapoly's or metafor's own names."""
        assert form.lead.columns
        usual = self.layout == "effects" or form.lead.columns.per != "study"
        return (
            usual
            and form.form.rank <= _LAST_DIRECT
            and not lacking(self.layout, form, self.own_roles)[1]
        )

    @cached_property
    def forms(self) -> list[Declared]:
        """Those that the columns allow, in order of preference."""
        allowed = [form for form in FORMS if not lacking(self.layout, form, self.roles)[1]]
        return sorted(
            allowed,
            key=lambda x: (not asks_for(self.options.use, x), not self.is_direct(x), x.form.rank),
        )

    @cached_property
    def direct(self) -> list[Declared]:
        return [form for form in self.forms if self.is_direct(form)]

    @cached_property
    def study_column(self) -> int | None:
        known = [squash(name) for name, _ in vocabulary.spellings(STUDY.parts[0])]
        found = [
            (at not in self.mapped, known.index(name), at)
            for at, name in enumerate(self.effective_names)
            if name in known and at not in self.ignored
        ]
        return min(found)[2] if found else None

    @cached_property
    def effective_names(self) -> list[str]:
        return [squash(self.mapped.get(at, name)) for at, name in enumerate(self.names)]

    @property
    def header_row(self) -> int:
        return self.grid.rows[self.position][0]

    def name(self, role: str) -> str:
        return self.names[self.roles[role][0]]

    def place(self, column: int | None = None) -> Place:
        return self.grid.at(self.header_row, None if column is None else self.names[column])

    def without(self, columns: Iterable[int]) -> "Plan":
        gone = set(columns)
        return replace(self, meanings={k: v for k, v in self.meanings.items() if k not in gone})


def asks_for(use: str | None, form: Declared) -> bool:
    word = squash(use or "")
    return _USES.get(word, word) in (form.block, squash(form.lead.name))


def plans_for(
    grid: Grid, position: int, names: list[str], layout: str, options: SheetOptions
) -> list[Plan]:
    """One for each pair of groups that the columns could be about, and one for none."""
    export, columns = export_of(names), options.columns
    ignored = {at for name in options.ignore for at in positions(names, name)}
    mapped = {at: ours for ours, theirs in columns.items() for at in positions(names, theirs)}
    if export:
        computed = set(export.computed.split())
        ignored |= {at for at, name in enumerate(names) if squash(name) in computed} - {*mapped}
        # The user's names for the groups replace the export's, so that the styles are not mixed.
        own_groups = any(map(sides.readings, columns))
        for ours, theirs in export.columns.items():
            if ours == "study" or not own_groups:
                mapped = dict.fromkeys(positions(names, theirs), ours) | mapped
    shown = ["" if at in ignored else mapped.get(at, name) for at, name in enumerate(names)]
    squashed = [squash(name) for name in shown]
    known = vocabulary.meanings(layout)
    if layout == "effects":
        known = known | {k: known[k + "i"] for k in LETTERS if set(squashed) >= LETTERS.keys()}
        known = {
            name: meaning for name, meaning in known.items() if name != "ci" or "ai" in squashed
        }
    meanings = {at: known[name] for at, name in enumerate(squashed) if name in known}
    plain = Plan(grid, position, names, layout, options, meanings, frozenset(ignored), mapped)
    plain = replace(plain, export=export)
    found = [plain]
    if layout == "effects":
        unread = ["" if at in ignored or at in meanings else x for at, x in enumerate(names)]
        grouped = {at: ours for at, ours in mapped.items() if unread[at]}
        pairs = list(sides.candidates(unread, grouped))
        found += [replace(plain, meanings=meanings | p.roles, labels=p.labels) for p in pairs]
    return found
