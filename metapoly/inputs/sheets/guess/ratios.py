"""Sheets of ratios by category.

Their names (dose, type, risk, OR) mean other things in other sheets, so they count only in a header
that has a ratio, its precision and a category.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache

from metapoly.inputs.cells.grid import Grid
from metapoly.inputs.ratios import design_named, measure_named
from metapoly.inputs.sheets.guess.composites import LIMITS, WITH_LIMITS
from metapoly.inputs.sheets.guess.vocabulary import (
    RATIO_CATEGORY,
    Meaning,
    ratio_columns,
    spellings,
)
from metapoly.inputs.tree import squash
from metapoly.inputs.values import is_missing

_RATIO = re.compile(
    r"(?<![A-Za-z])(a?(?:OR|RR|HR|IRR)|"
    r"(?i:(?:odds|risk|hazard|rate) ratio|relative risk))s?(?![A-Za-z])"
)
_INTERVAL = re.compile(r"(?i)[\W_]*(?:(\d\d) ?%? ?)?(?:CI|confidence interval)s?\W*$")
_CRUDE = re.compile(r"(?i)crude|unadj|univari")
_ADJUSTED = re.compile(r"(?i)adj|multivari|^a[orh]r")
_WORDS = {"measure": measure_named, "design": design_named}


@cache
def ratio_names() -> dict[str, list[str]]:
    """For each role, its names as `squash` leaves them, the preferred one first."""
    return {
        role: [squash(name) for name, _ in spellings(part)]
        for columns in (RATIO_CATEGORY, *ratio_columns())
        for role, part in zip(columns.quantities, columns.parts, strict=True)
    }


def _ratio_column(names: Sequence[str]) -> int | None:
    """Of several, an adjusted one is preferred, and then the last, which is the fullest model."""

    def is_ratio(name: str) -> bool:
        is_other = re.search(r"(?i)\b(log|ln|se|lower|upper)\b", name.replace("_", " "))
        return squash(_INTERVAL.sub("", name)) in ratio_names()["ratio"] or bool(
            _RATIO.search(name) and not is_other
        )

    found = [
        (name == "ratio", not _CRUDE.search(name), bool(_ADJUSTED.search(name)), at)
        for at, name in enumerate(name[:100] for name in names)
        if is_ratio(name)
    ]
    return max(found)[-1] if found else None


def _fits(role: str, grid: Grid, position: int, at: int) -> bool:
    texts = {"".join(cells[at : at + 1]) for _, cells in grid.rows[position + 1 :]}
    known = ("or", "rr", "hr", "cohort", "case-control", "person-time")
    return role not in _WORDS or all(is_missing(x) or _WORDS[role](x) in known for x in texts)


def ratio_roles(grid: Grid, position: int, names: Sequence[str]) -> dict[int, Meaning]:
    """One column for each role, or nothing if this is no sheet of ratios."""
    squashed, found = [*map(squash, names)], {"ratio": _ratio_column(names)}
    for role, known in ratio_names().items():
        named = [at for name in known for at, own in enumerate(squashed) if own == name]
        if role in ("ci_low", "ci_high"):  # each model's limits follow its ratio
            named.sort(key=lambda at: (at < (found["ratio"] or 0), at))
        found.setdefault(role, next((at for at in named if _fits(role, grid, position, at)), None))
    roles = {role: at for role, at in found.items() if at is not None}
    needs = {"category"}, {"ratio", "log_ratio"}, {"ci_low", "se"}
    if not all(roles.keys() & some for some in needs) or "mean" in squashed:
        return {}
    return {at: Meaning(role, False, 0) for role, at in roles.items()}


def ratio_constants(names: Sequence[str], roles: Mapping[str, Sequence[int]]) -> dict[str, str]:
    """What the heading of the ratios says of every row."""
    if not (columns := roles.get("ratio") or roles.get("log_ratio")):
        return {}
    name = names[columns[0]]
    word = (
        found[1]
        if (found := _RATIO.search(name))
        else re.sub(r"^(log|ln|adj(usted)?)", "", squash(_INTERVAL.sub("", name)))
    )
    said = {"measure": measure_named(word)} if measure_named(word) in ("or", "rr", "hr") else {}
    if said.get("measure") == "rr" and "design" in roles:  # a loose word, which the design settles
        said = {}
    return said | ({"adjusted_for": "none"} if _CRUDE.search(name) else {})


def split_ratios(grid: Grid, position: int, mapped: Collection[str]) -> Grid | None:
    """With a column for each limit in '1.30 (0.88–1.93)', or in '0.88–1.93' beside 1.30."""
    number, names = grid.rows[position]
    if {*map(squash, (*names, *mapped))}.isdisjoint(ratio_names()["category"]) or (
        lead := _ratio_column(names)
    ) is None:
        return None
    body = [
        (row, [*cells, *[""] * (lead + 2 - len(cells))]) for row, cells in grid.rows[position + 1 :]
    ]
    for at, pattern in ((lead, WITH_LIMITS), (lead + 1, LIMITS)):
        found = [pattern.fullmatch(cells[at][:100].rstrip("*† ")) for _, cells in body]
        said = _INTERVAL.search("".join(names[at : at + 1])[:100])
        if any(found) and (at == lead or said):
            level = f"{said[1]}% " if said and said[1] else ""
            header = [
                *[names[at][: said.start()] if said else names[at]] * (at == lead),
                f"{level}CI lower",
                f"{level}CI upper",
            ]
            rows = [(number, [*names[:at], *header, *names[at + 1 :]])]
            for (row, cells), numbers in zip(body, found, strict=True):
                parts = numbers.groups() if numbers else [cells[at], *[""] * (len(header) - 1)]
                rows.append((row, [*cells[:at], *parts, *cells[at + 1 :]]))
            return replace(grid, rows=[*grid.rows[:position], *rows])
    return None
