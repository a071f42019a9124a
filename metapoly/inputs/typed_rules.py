"""The rules that leave out or reverse studies, for studies that are typed and in no sheet."""

from collections.abc import Iterator, Sequence

from metapoly.errors import refusal, suggest
from metapoly.inputs.sheets.numbers import name_key, value_key
from metapoly.inputs.sheets.reading import Reading, conditions_by_column, in_words
from metapoly.inputs.study import Study
from metapoly.inputs.tree import fold
from metapoly.wording import quote


def fields_of(studies: Sequence[Study]) -> list[str]:
    """Return the names that a rule can use for these studies."""
    own = ["study", "cluster", "source"] if studies else []
    return [*own, *dict.fromkeys(name for study in studies for name in study.moderators)]


def values_of(study: Study, name: str) -> list[str]:
    """Return what a study has under a name. Each effect of a paper answers to the paper's too."""
    own = {"study": study.id, "cluster": study.cluster, "source": study.source}
    value = (own | {fold(key): x for key, x in study.moderators.items()}).get(fold(name))
    paper = [study.cluster] if study.cluster and fold(name) == "study" else []
    return ["" if value is None else str(value), *paper]


def _has(study: Study, name: str, value: str) -> bool:
    key = name_key if name == "study" else value_key
    return key(value) in map(key, values_of(study, name))


class TypedRules:
    """Applies the rules in `flags` to typed studies, and keeps those that were `met` by any."""

    def __init__(self, flags: Reading, studies: Sequence[Study]) -> None:
        self.flags, self.names, self.met = flags, fields_of(studies), set[str]()

    def check(self) -> None:
        """Refuse a rule that names something which no study has."""
        for name, _ in conditions_by_column(self.names, (*self.flags.exclude, *self.flags.reverse)):
            if fold(name) not in map(fold, self.names):
                message = f"No study has a moderator {quote(name)}."
                raise refusal(message, suggest(name, self.names), code="no_such_column")

    def _picking(self, study: Study, conditions: Sequence[str]) -> Iterator[str]:
        """Yield each rule that picks the study, in words."""
        for (name, negated), values in conditions_by_column(self.names, conditions).items():
            if fold(name) in map(fold, self.names):  # any other is a column of a sheet
                met = {text for text, value in values.items() if _has(study, name, value)}
                self.met |= met
                if bool(met) != negated:
                    yield in_words(name, negated, values.values())

    def applied(self, study: Study) -> Study:
        """Return the study as the rules leave it."""
        entries = [entry for entry in self.flags.leave_out if _has(study, "study", entry.study)]
        self.met |= {entry.study for entry in entries}
        reasons = [f"{said}." for said in self._picking(study, self.flags.exclude)]
        reason = next(filter(None, [*(x.reason for x in entries), study.exclude, *reasons]), None)
        flips = len([*self._picking(study, self.flags.reverse)]) % 2 == 1
        return study.model_copy(update={"exclude": reason, "reverse": study.reverse != flips})
