"""What may be wrong with the reading of a sheet, and the changes that would put it right."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from metapoly.errors import InputError, Problem
from metapoly.inputs.sheet_options import arguments
from metapoly.wording import argument

Topic = Literal["numbers", "samples", "sign", "scope", "left_out"]


class Offer(NamedTuple):
    """Another reading, as changes to the options of the sheet or to the settings."""

    label: str
    changes: Mapping[str, Any]

    @property
    def typed(self) -> str:
        """The changes as they would be typed in a command."""
        return " ".join(map(argument, arguments(self.changes)))


@dataclass(frozen=True)
class Doubt:
    """It becomes a question if one of its `offers` would change the result.

    One with a `fix` is a warning as well, whatever its offers would do. If it is about some
    `studies`, it applies `when` one of them is pooled, or is entered at all, or is pooled while the
    column is used as a moderator. The message may have `{studies}` for those.
    """

    code: str
    topic: Topic
    message: str
    columns: tuple[str, ...] = ()
    offers: tuple[Offer, ...] = ()
    fix: str | None = None
    studies: Collection[str] | None = None
    when: Literal["pooled", "entered", "used"] = "pooled"
    keep_label: str = "Keep it as read"
    always: bool = False  # it is asked even if the result hardly moves

    @property
    def key(self) -> str:
        """What `keep` calls it."""
        return ":".join((self.code, *self.columns[:1]))


class Undecided(InputError):
    """A sheet cannot be read until its author takes one of the offers of `doubt`."""

    def __init__(self, problems: Iterable[Problem], doubt: Doubt) -> None:
        super().__init__(problems)
        self.doubt = doubt


def undecided(problem: Problem, offers: Iterable[Offer], columns: Iterable[str] = ()) -> Undecided:
    """A problem that is also a question about the numbers."""
    doubt = Doubt(problem.code, "numbers", problem.message, tuple(columns), tuple(offers))
    return Undecided([problem], doubt)
