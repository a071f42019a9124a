"""Whether what follows a mean is its SD or its SE: by the table's words, p values and totals."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from metapoly.papers import words
from metapoly.papers.results import checks
from metapoly.papers.results.kinds import Wording
from metapoly.papers.results.offer import TableCheck
from metapoly.papers.results.strips import Strip, p_values
from metapoly.papers.results.view import TableView

_NAMES = {"sd": "SDs", "se": "SEs"}


class Spread(NamedTuple):
    """The `key` 'sd' or 'se', or '' if nothing settles it; why, if not plain; and the checks."""

    key: str
    remarks: list[str]
    checks: list[TableCheck]
    misfits: list[str]  # what is printed beside it, and does not follow from it


def _parts(strip: Strip) -> tuple[list[str], list[str]]:
    return [cell.first for cell in strip.cells], [cell.second for cell in strip.cells]


def _is_whole(strip: Strip) -> bool:
    """Return whether every group has a mean and a spread that a test could be made of."""
    return all(strip.figures) and all(x.second and float(x.second) >= 0 for x in strip.cells)


class _Evidence:
    """Which of 'sd' and 'se' the p values and the total of one strip fit."""

    def __init__(self, view: TableView, strip: Strip) -> None:
        self.strip = strip
        self.by_p: dict[str, str] = {}  # the p that each fits
        self.by_total: set[str] = set()
        self._has_p = self._has_overall = False
        if not (strip.sizes and _is_whole(strip)):
            return
        printed, numbers = [p for p, _ in p_values(view, [strip])], (strip.sizes, *_parts(strip))
        overall = strip.total.numbers.second if strip.total else ""
        self._has_p, self._has_overall = bool(printed), bool(overall)
        for key in _NAMES:
            ranges = checks.p_of_means(*numbers, key == "se") if printed else []
            if fitting := [p for p in printed if checks.p_fits(p, ranges)]:
                self.by_p[key] = sorted(fitting, key=checks.is_exact)[-1]
            if overall and checks.overall_spread_fits(*numbers, overall, key == "se"):
                self.by_total.add(key)

    @property
    def vote(self) -> str:
        """The one that alone fits, if any. A large p from a test of something else fits SEs too."""
        if len(self.by_total) == 1:
            return min(self.by_total)
        if len(self.by_p) != 1:
            return ""
        ((key, p),) = self.by_p.items()
        return key if checks.is_exact(p) or (key == "sd" and p[0] != ">") else ""

    def misfits(self, key: str) -> Iterator[str]:
        """Yield what does not follow under the reading `key`. Other tests or people may be why."""
        if self._has_p and key not in self.by_p:
            yield "p"
        if self._has_overall and key not in self.by_total:
            yield f"overall {key.upper()}"

    def checks(self, key: str, table_shows: str) -> Iterator[TableCheck]:
        """Yield what it says of the reading `key`. The other rows together may show another."""
        name, other = _NAMES[key], _NAMES["se" if key == "sd" else "sd"]
        if (p := self.by_p.get(key)) and (checks.is_exact(p) or self.vote == key):
            rather = f", not {other}" if len(self.by_p) == 1 else ""
            yield TableCheck("p", True, f"The printed p fits {name}{rather}.")
        elif table_shows not in ("", key) and self.vote != key:
            said = (
                f"The table's p values or totals fit {other}, though these are said to be {name}."
            )
            yield TableCheck("p", False, said)
        if key in self.by_total:
            said = f"The overall {key.upper()} follows from those of the groups."
            yield TableCheck("total", True, said)


def _said(strip: Strip, wording: Wording) -> str:
    """Return 'sd' or 'se', if a strip's own labels or else the table's words name just one."""
    general = words.stated_spreads(wording.texts) or wording.holds & {*_NAMES}
    named = strip.holds & {*_NAMES} or words.stated_spreads([strip.variable.words]) or general
    return min(named) if len(named) == 1 else ""


def _by_votes(evidence: Sequence[_Evidence]) -> str:
    """Return 'sd' or 'se', if the p values and totals of all these rows together are clear."""
    votes = Counter(each.vote for each in evidence)
    if votes["sd"] > 2 * votes["se"]:
        return "sd"
    return "se" if votes["se"] > max(3 * votes["sd"], min(1, len(evidence) - 1)) else ""


def _are_too_close(strips: Sequence[Strip]) -> bool:
    """Return whether the means lie closer together than they could, were their spreads SEs."""
    whole = [*filter(_is_whole, strips)]
    scatter = sum(checks.scatter(*_parts(strip)) for strip in whole)
    return checks.is_too_even(scatter, sum(len(strip.cells) - 1 for strip in whole))


def _inferred(alike: Sequence[_Evidence], by_votes: str, in_text: set[str]) -> tuple[str, str]:
    """Return what rows that name no spread have, and how that is known."""
    if by_votes:
        return by_votes, f"The table's p values or totals show that these are {_NAMES[by_votes]}."
    if _are_too_close([each.strip for each in alike]):
        return "sd", "The means lie too close together for these to be SEs, so they are SDs."
    if len(in_text) == 1:
        return min(in_text), f"The paper's text says that means come with {_NAMES[min(in_text)]}."
    return "", ""


def spreads_of(
    view: TableView, wording: Wording, strips: Sequence[Strip], in_text: set[str]
) -> dict[int, Spread]:
    """Return each strip's spread by the strip's `id`. Rows alike pool their evidence."""
    by_words: dict[str, list[_Evidence]] = {}
    for strip in strips:
        by_words.setdefault(_said(strip, wording), []).append(_Evidence(view, strip))
    found = {}
    for said, alike in by_words.items():
        by_votes = _by_votes(alike)
        read, why = (said, "") if said else _inferred(alike, by_votes, in_text)
        for each in alike:
            told = (said if each.strip.variable.is_told else "") or view.layout.told.get("spread")
            key = told or read
            tests = [*each.checks(key, "" if told else by_votes)] if key else []
            remarks = [why] if why and not told else []
            found[id(each.strip)] = Spread(key, remarks, tests, [*each.misfits(key)] if key else [])
    return found


def check_overall_mean(strip: Strip) -> Iterator[TableCheck]:
    """Yield whether the mean of everybody follows from those of the groups, if it is printed."""
    overall = strip.total.numbers.first if strip.total else ""
    if not (overall and strip.sizes and _is_whole(strip)):
        return
    means, spreads = ([*map(float, part)] for part in _parts(strip))
    gap = checks.overall_mean_gap(strip.sizes, _parts(strip)[0], overall)
    if gap <= 0:
        yield TableCheck("total", True, "The overall mean follows from those of the groups.")
    # A smaller gap can come from people with no value, whom the sizes still count.
    elif gap > 0.25 * (max(means) - min(means)) + 0.05 * max(spreads):
        said = f"The overall mean, {overall}, does not follow from those of the groups."
        yield TableCheck("total", False, said)
