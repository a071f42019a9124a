"""Recognising a sheet's header: which column plays which role, and so which layout it has."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, get_args

from metapoly.errors import Place, refusal, suggest
from metapoly.inputs.sheets.grid import Grid, Row, choose_sheet
from metapoly.options import Layout
from metapoly.wording import join, quote

_HEADER_WITHIN = 50  # rows of titles and remarks that may stand above it


@dataclass(frozen=True)
class SheetOptions:
    columns: Mapping[str, str] = field(default_factory=dict)  # a name we know: the sheet's name
    sheet: str | None = None
    layout: Layout | None = None


def squash(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _roles(**names: str) -> dict[str, str]:
    return {squash(name): role for role, spellings in names.items() for name in spellings.split()}


# Names for the study, in the order in which they are preferred. The others become moderators.
_STUDY = ("study", "studyid", "studyname", "studylabel", "slab", "studlab", "id", "author", "trial")
_SHARED = _roles(
    source="source", cluster="cluster", reverse="reverse reversed", exclude="exclude excluded"
)
_LONG = {
    "cells": _roles(
        row="row rows",
        col="col column cols columns",
        count="count counts freq frequency",
        n="n",
        row_label="row_label",
        col_label="col_label column_label",
        row_population="row_population",
        col_population="col_population column_population",
    ),
    "categories": _roles(
        category="category group level",
        category_label="category_label group_label label",
        n="n ni size total",
        mean="mean m mi",
        sd="sd sdi std stdev standard_deviation",
        se="se sem standard_error",
        variance="variance var",
        ci_low="ci_low ci_lower ci_lb",
        ci_high="ci_high ci_upper ci_ub",
        ci_level="ci_level",
        overall_sd="overall_sd",
        events="events event",
        population="population",
    ),
}
_EFFECT = _roles(
    effect="effect effect_id es_id",
    r="r ri rho cor corr correlation",
    n="n ni sample_size",
    se="se sei",
    ci_low="ci_low ci_lower ci_lb",
    ci_high="ci_high ci_upper ci_ub",
    ci_level="ci_level",
    kind="kind",
    t="t ti",
    cohens_d="cohens_d cohen_d",
    point_biserial="point_biserial rpb",
    phi="phi",
    count11="count11 n11 ai a",
    count12="count12 n12 bi b",
    count21="count21 n21 ci c",
    count22="count22 n22 di d",
)
CELLS = ("count11", "count12", "count21", "count22")


def _two_groups(low: str, high: str, suffix: str = "") -> dict[str, str]:
    stems = {"n": "n", "mean": "mean m", "sd": "sd", "se": "se sem", "events": "events event"}
    return {
        stem + mark + suffix: f"{quantity}_{side}"
        for side, marks in (("low", low), ("high", high))
        for mark in marks.split()
        for quantity, names in stems.items()
        for stem in names.split()
    }


# Ways of naming two groups, with labels for the low and the high one. They cannot be mixed,
# because they disagree about which group is high.
FAMILIES = {
    ("group 2", "group 1"): _two_groups("2", "1", "i"),
    ("group 1", "group 2"): _two_groups("1", "2"),
    ("control", "treatment"): _two_groups("c control", "e t treatment"),
    ("low", "high"): _two_groups("low", "high"),
}
METAFOR = ("group 2", "group 1")
_NAMES = {
    "cells": _SHARED | _LONG["cells"],
    "categories": _SHARED | _LONG["categories"],
    "effects": _SHARED
    | _EFFECT
    | {
        k: v
        for names in FAMILIES.values()
        for k, v in names.items()
        if k not in ("set", "net", "sec")
    },
}
_DESCRIBED = {
    "cells": "a row per cell (study, row, col, count)",
    "categories": "a row per category (study, category, n, mean, sd)",
    "effects": "a row per effect (study, then r, n; or ai, bi, ci, di; or n1, mean1, sd1, n2, "
    "mean2, sd2; or n1, n2 with t or cohens_d)",
}


class Header(NamedTuple):
    grid: Grid
    position: int  # within grid.rows
    layout: str
    roles: dict[str, int]  # the column of each role
    spelled: dict[str, str]  # the name by which each role was recognised

    @property
    def names(self) -> list[str]:
        return self.grid.rows[self.position][1]

    @property
    def family(self) -> tuple[str, str] | None:
        return next(iter(_families(self)), None)


def _families(header: Header) -> list[tuple[str, str]]:
    used = set(header.spelled.values())
    found = [labels for labels, names in FAMILIES.items() if used & names.keys()]
    return found or ([METAFOR] if "ai" in used else [])


def _effective_names(cells: list[str], mapping: Mapping[str, str]) -> list[str]:
    renamed = {squash(theirs): squash(ours) for ours, theirs in mapping.items()}
    names = [squash(cell) for cell in cells]
    return [renamed.get(name, name) for name in names]


def _assign(
    cells: list[str], layout: str, mapping: Mapping[str, str]
) -> tuple[dict[str, list[int]], list[str]]:
    names = _effective_names(cells, mapping)
    mapped = {squash(theirs) for theirs in mapping.values()}
    found: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        lone_letter = name in ("a", "b", "c", "d") and not {"a", "b", "c", "d"} <= set(names)
        if name in _NAMES[layout] and not lone_letter and (name != "ci" or "ai" in names):
            found.setdefault(_NAMES[layout][name], []).append(index)
    for name in _STUDY:
        found.setdefault("study", []).extend(i for i, each in enumerate(names) if each == name)
    # What the user mapped wins over what we recognised.
    for role, indices in found.items():
        found[role] = [i for i in indices if squash(cells[i]) in mapped] or indices
    studies = found.pop("study")
    if studies:
        found["study"] = [i for i in studies if names[i] == names[studies[0]]]
        if layout == "effects" and "effect" not in found and "id" in names:
            found["effect"] = [
                i for i, name in enumerate(names) if name == "id" and i != studies[0]
            ]
    return {role: indices for role, indices in found.items() if indices}, names


def _is_complete(layout: str, roles: set[str]) -> bool:
    if layout == "cells":
        return {"row", "col"} <= roles and bool(roles & {"count", "n"})
    if layout == "categories":
        return {"category", "n"} <= roles and bool(roles & {"mean", "events"})
    sizes = {"n_low", "n_high"} <= roles
    outcomes = {"mean_low", "events_low", "count11", "t", "cohens_d", "point_biserial"}
    correlation = bool(roles & {"r", "phi", "point_biserial"} and roles & {"n", "se", "ci_low"})
    return set(CELLS) <= roles or (sizes and bool(roles & outcomes)) or correlation


def _find_in(grid: Grid, options: SheetOptions) -> Header | None:
    layouts = [options.layout] if options.layout else list(_NAMES)
    for position, (number, cells) in enumerate(grid.rows[:_HEADER_WITHIN]):
        if len(cells) > 20_000:
            continue
        assigned = {layout: _assign(cells, layout, options.columns) for layout in layouts}
        fitting = [layout for layout in layouts if _is_complete(layout, set(assigned[layout][0]))]
        if len(fitting) > 1:
            raise refusal(
                f"The columns fit more than one layout: {join(_DESCRIBED[x] for x in fitting)}.",
                f"Choose with --layout {join(fitting, 'or')}.",
                grid.at(number),
            )
        if not fitting:
            continue
        found, names = assigned[fitting[0]]
        for role, indices in found.items():
            if len(indices) > 1:
                raise refusal(
                    f"The columns {join(quote(cells[i]) for i in indices)} mean the same thing.",
                    f"Rename one, or choose with --column {role}=NAME.",
                    grid.at(number, cells[indices[1]]),
                )
        roles = {role: indices[0] for role, indices in found.items()}
        return Header(grid, position, fitting[0], roles, {r: names[i] for r, i in roles.items()})
    return None


def _check_options(options: SheetOptions) -> None:
    if options.layout not in (None, *get_args(Layout)):
        message = f"{quote(options.layout)} is not a layout."
        raise refusal(message, suggest(str(options.layout), get_args(Layout)))
    known = {*_STUDY, *(name for names in _NAMES.values() for name in names)}
    for ours, theirs in options.columns.items():
        if squash(ours) not in known:
            raise refusal(
                f"{quote(ours)} is not a column name that metapoly knows.",
                "The known name comes first and the sheet's own second, as in --column "
                f"mean=Average. {suggest(ours, sorted(known))}",
            )
        if [squash(name) for name in options.columns.values()].count(squash(theirs)) > 1:
            raise refusal(f"The column {quote(theirs)} is given two meanings.", "Keep one.")


def _likely_header(grid: Grid) -> tuple[int, list[str]]:
    rows = grid.rows[:_HEADER_WITHIN]
    return max(rows, key=lambda row: sum(cell[:1].isalpha() for cell in row[1]))


def check_mapped(headers: Sequence[tuple[Grid, Row]], options: SheetOptions) -> None:
    """Each mapped column must be in at least one of the sheets that were read."""
    names = [name for _, (_, cells) in headers for name in cells if name]
    for theirs in options.columns.values():
        if headers and squash(theirs) not in map(squash, names):
            grid, (number, _) = headers[0]
            message = f"There is no column {quote(theirs)} to map."
            raise refusal(message, suggest(theirs, dict.fromkeys(names)), grid.at(number))


def find_header(grids: list[Grid], options: SheetOptions) -> Header:
    _check_options(options)
    grids = choose_sheet(grids, options.sheet)
    if not grids[0].rows:
        raise refusal("The file is empty.", "Add a header row and the studies.", grids[0].place)
    headers = [header for grid in grids if (header := _find_in(grid, options))]
    if len(headers) > 1:
        sheets = join(quote(header.grid.place.sheet) for header in headers)
        raise refusal(
            f"More than one sheet holds studies: {sheets}.",
            "Choose one with --sheet.",
            Place(grids[0].place.file),
        )
    if not headers:
        number, cells = row = _likely_header(grids[0])
        check_mapped([(grids[0], row)], options)
        names = join(map(quote, filter(None, cells)), most=15)
        raise refusal(
            f"The columns fit no layout. They are {names}.",
            f"Use {'; or '.join(_DESCRIBED.values())}. To keep your own names, map each one: "
            "--column mean=Average. Percentages, odds ratios and phi go in a YAML study file.",
            grids[0].at(number),
        )

    header = headers[0]
    row = header.grid.rows[header.position]
    if "study" not in header.roles:
        check_mapped([(header.grid, row)], options)
        message = "No column names the studies."
        fix = "Add one called 'study', or map yours with --column study=NAME."
        raise refusal(message, fix, header.grid.at(row[0]))
    if len(_families(header)) > 1:
        raise refusal(
            "The two groups are named in two styles, which disagree about the high group: "
            "it is group 1 in metafor's m1i and n1i, but group 2 in mean1 and n1.",
            "Name them all in one style. n_low, mean_low, n_high and so on leave no doubt.",
            header.grid.at(row[0]),
        )
    return header
