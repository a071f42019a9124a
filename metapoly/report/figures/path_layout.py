"""Where a path diagram's boxes, arrows and labels go, in inches, so that none covers another.

Each variable stands one step after the last that leads to it. Within its step it is moved until the
fewest arrows cross. An arrow bends only if it must pass a box, and its label goes wherever it is
clear. If something finds no room, the boxes are spread further apart.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from metapoly.core.normal import Floats, Integers

_ALONG = np.linspace(0, 1, 161)[:, None]
_BENDS = (0, *(sign * size for size in np.arange(0.06, 0.8, 0.06) for sign in (1, -1)))
_CLEARANCE, _ARROWHEAD = 0.05, 0.1
_PAGE = np.array([6.7, 8.5])
_SPREADS = 1.12 ** np.arange(12)


class Placed(NamedTuple):
    """The centres of the `boxes` and `labels`, and the points of each of the `arrows`."""

    boxes: Floats
    arrows: list[Floats]
    labels: Floats


def _inside(points: Floats, centres: Floats, half: Floats) -> Any:
    """Return whether each point is in each box, along a new last axis."""
    return (np.abs(points[..., None, :] - centres) < half).all(axis=-1)


def _untidiness(centres: Floats, links: Integers, half: Floats) -> float:
    """Score arrows that meet a box or each other, and steep ones."""
    start, end = centres[links.T]
    run = end - start
    met = _inside(start + _ALONG[::8, None] * run, centres, half + 3 * _CLEARANCE).any(axis=0)
    met[np.arange(len(links))[:, None], links] = False
    sides = [
        run[:, None, 0] * (x[:, 1] - start[:, None, 1])
        - run[:, None, 1] * (x[:, 0] - start[:, None, 0])
        for x in (start, end)
    ]
    apart = sides[0] * sides[1] < -1e-9
    return 3 * met.sum() + (apart & apart.T).sum() / 2 + 0.2 * (run[:, 1] ** 2).sum()


def _arranged(steps: Integers, links: Integers, pitch: Floats, half: Floats) -> Floats:
    """Return each box's place across the flow, in pitches, by improving one box at a time."""
    places = np.zeros(len(steps))
    for step in np.unique(steps):
        own = np.flatnonzero(steps == step)
        behind = [places[links[links[:, 1] == at, 0]].sum() for at in own]
        places[own[np.argsort(behind, kind="stable")]] = np.arange(len(own)) - (len(own) - 1) / 2

    def score(tried: Floats) -> float:
        return _untidiness(np.column_stack([steps, tried]) * pitch, links, half)

    best = score(places)
    for _, at in product(range(3), range(len(steps))):
        for place in np.arange(places.min() - 1, places.max() + 1.1, 0.5):
            tried = places.copy()
            tried[(steps == steps[at]) & (places == place)], tried[at] = places[at], place
            has_room = (np.diff(np.sort(tried[steps == steps[at]])) >= 1).all()
            if has_room and (found := score(tried)) < best - 1e-9:
                places, best = tried, found
    return places


def _arrow(centres: Floats, link: Integers, half: Floats, drawn: Sequence[Floats]) -> Floats | None:
    """Return the straightest curve that meets no other box, from edge to edge."""
    start, end = centres[link]
    others, across = np.delete(centres, link, axis=0), (end - start)[::-1] * [1, -1]
    taken = np.concatenate([np.empty((0, 2)), *(each[::3] for each in drawn)])
    for bend in _BENDS:
        points = start + _ALONG * (end - start) + 2 * bend * _ALONG * (1 - _ALONG) * across
        points = points[~_inside(points, centres[link], half + 0.015).any(axis=1)]
        runs_along = _inside(points[::4], taken, np.full(2, 0.04)).any(axis=1).mean() > 0.5
        if not (runs_along or _inside(points, others, half + _CLEARANCE).any()):
            return points
    return None


def _labels(
    centres: Floats, arrows: list[Floats], half: Floats, label: Floats
) -> tuple[Floats, int]:
    """Return a clear place on each arrow, and how many labels lie on a line for want of one."""
    placed, faults = np.full((len(arrows), 2), np.inf), 0
    heads = np.array([each[-1] for each in arrows])
    for at in sorted(range(len(arrows)), key=lambda at: np.ptp(arrows[at], axis=0).sum()):
        spots = arrows[at][::2]
        lines = np.concatenate([np.empty((0, 2)), *arrows[:at], *arrows[at + 1 :]])
        on_text = _inside(spots, centres, half + label + 0.02).any(axis=1)
        on_text |= _inside(spots, placed, 2 * label).any(axis=1)
        on_text |= _inside(spots, heads, label + _ARROWHEAD).any(axis=1)
        covered = 1000 * on_text + _inside(spots, lines, label).any(axis=1)
        chosen = np.argmin(covered + np.abs(np.linspace(-0.5, 0.5, len(spots))))
        placed[at], faults = spots[chosen], faults + covered[chosen]
    return placed, faults


def _flowing_right(steps: Integers, links: Integers, half: Floats, label: Floats) -> Placed:
    pitch = 2 * half + [2 * label[0] + 0.42, max(2 * label[1] + 0.1, 0.35)]
    # Arrows that fan in from many boxes need a longer run, to clear the boxes beside their own.
    pitch[0] *= 1 + 0.12 * max(
        np.bincount(links[:, 1] * len(steps) + steps[links[:, 0]]).max() - 3, 0
    )
    grid = np.column_stack([steps, _arranged(steps, links, pitch, half)])
    if rise := np.ptp(grid[:, 1]):  # a flat triangle crowds its labels
        pitch[1] = np.clip(0.25 * steps.max() * pitch[0] / rise, pitch[1], 2 * pitch[1])
    tried: list[tuple[float, Placed]] = []
    for spread in _SPREADS:
        centres, arrows = grid * pitch * [spread**0.5, spread], list[Floats]()
        for link in links:
            found = _arrow(centres, link, half, arrows)
            arrows += [] if found is None else [found]
        if len(arrows) == len(links):
            labels, faults = _labels(centres, arrows, half, label)
            tried.append((faults, Placed(centres, arrows, labels)))
            if not faults:
                break
    return min(tried, key=lambda pair: pair[0])[1]


def lay_out(
    links: Sequence[tuple[int, int]], box: Sequence[float], label: Sequence[float]
) -> Placed:
    """Return the layout, from left to right or else downwards, that suits a page better.

    The `links` run from a cause to an effect, and none comes before a link into its cause.
    `box` and `label` are the width and height of each.
    """
    ends, half, half_label = np.array(links), np.array(box) / 2, np.array(label) / 2
    steps = np.zeros(ends.max() + 1, int)
    for start, end in links:
        steps[end] = max(steps[end], steps[start] + 1)
    for start in {*ends[:, 0]} - {*ends[:, 1]}:  # it stands just before its first effect
        steps[start] = steps[ends[ends[:, 0] == start, 1]].min() - 1

    def overflow(placed: Placed) -> float:
        return float(((np.ptp(placed.boxes, axis=0) + 2 * half) / _PAGE).max())

    across = _flowing_right(steps, ends, half, half_label)
    if overflow(across) <= 1:
        return across
    boxes, arrows, labels = _flowing_right(steps, ends, half[::-1], half_label[::-1])
    down = Placed(boxes[:, ::-1], [each[:, ::-1] for each in arrows], labels[:, ::-1])
    return min(across, down, key=overflow)
