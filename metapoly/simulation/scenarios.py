"""The designs on which the default settings are validated. docs/validation.md has the results."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from metapoly.simulation.designs import SimulatedBlock

_SMALL, _FEW, _HUGE = (30, 100), (40, 120), (20_000, 20_000)
# The kinds of study in the basic grid. Their number is filled in later.
BASIC = {
    "2×2, N 30–100": SimulatedBlock(0, n=_SMALL),
    "2×2": SimulatedBlock(0),
    "2×2, rare margins": SimulatedBlock(0, cuts="rare"),
    "4×4": SimulatedBlock(0, categories=4),
    "Two groups": SimulatedBlock(0, "groups"),
    "Four groups": SimulatedBlock(0, "groups", 4),
}
_KINDS = BASIC | {
    "2×2, opposed margins": SimulatedBlock(0, cuts="opposed"),
    "Two groups, N 20–80": SimulatedBlock(0, "groups", n=(20, 80)),
    "Case-control 2×2": SimulatedBlock(0, cuts="case-control"),
    "Case-control means": SimulatedBlock(0, "groups", cuts="case-control"),
    "Three 2×2 from each sample, N 30–100": SimulatedBlock(0, n=_SMALL, effects=3),
    "Three 4×4 from each sample": SimulatedBlock(0, categories=4, effects=3),
}
TESTS: dict[str, dict[str, Any]] = {
    "subgroups": {"by": "block"},
    "regression on the group": {"regress": "block"},
    "regression on log N": {"regress": "log_n"},
    "regression on noise": {"regress": "noise"},
    "interaction": {"regress": "block*noise"},
    "moderator table": {"tabulate": "block"},
    "Egger": {"small_study": True},
}


class Scenario(NamedTuple):
    design: str
    blocks: tuple[SimulatedBlock, ...]
    rho: float
    tau: float
    test: str | None = None


def _of(kind: str, k: int, **changes: Any) -> SimulatedBlock:
    return _KINDS[kind]._replace(k=k, **changes)


def _mixed(k: int) -> tuple[SimulatedBlock, ...]:
    kinds = (
        SimulatedBlock(0, n=_SMALL),
        SimulatedBlock(0),
        SimulatedBlock(0, categories=3),
        SimulatedBlock(0, "groups"),
        SimulatedBlock(0, "pearson"),
    )
    return tuple(kind._replace(k=k // len(kinds)) for kind in kinds)


_DOMINATED = {
    "One study of 20,000 and five small": (SimulatedBlock(1, n=_HUGE), SimulatedBlock(5, n=_FEW)),
    "One study of 20,000 and fifteen small": (
        SimulatedBlock(1, n=_HUGE),
        SimulatedBlock(15, n=_FEW),
    ),
    "Two studies of 10,000 and eight small": (
        SimulatedBlock(2, n=(10_000, 10_000)),
        SimulatedBlock(8, n=_FEW),
    ),
    "One cluster of 20,000 and eight small": (
        SimulatedBlock(1, n=_HUGE, effects=3),
        SimulatedBlock(8, n=_FEW, effects=3),
    ),
}


def coverage() -> Iterator[Scenario]:
    grids: list[tuple[Any, ...]] = [
        (BASIC, (5, 30), (0.2, 0.5, 0.8), (0.0, 0.15, 0.3)),
        (("2×2, N 30–100", "2×2, rare margins", "Two groups"), (5, 30), (-0.3,), (0.15,)),
        (("2×2, N 30–100", "4×4", "Two groups"), (5, 30), (-0.8,), (0.15,)),
        (("2×2, opposed margins",), (10, 30), (0.2, 0.4), (0.0, 0.15)),
        (("Two groups, N 20–80",), (10, 50), (0.3, 0.65), (0.0, 0.2)),
        (("Case-control 2×2", "Case-control means"), (10, 30), (0.3, 0.6), (0.1,)),
        (("Three 2×2 from each sample, N 30–100",), (6, 15), (0.3, 0.8), (0.0, 0.14)),
        (("Three 4×4 from each sample",), (15,), (0.3, 0.8), (0.14,)),
    ]
    for grid in grids:
        for kind, k, rho, tau in product(*grid):
            yield Scenario(kind, (_of(kind, k),), rho, tau)
    for k, rho, tau in product((10, 30), (0.3, 0.7), (0.0, 0.15)):
        yield Scenario("Mixed kinds", _mixed(k), rho, tau)
    for name, blocks in _DOMINATED.items():
        for rho, tau in ((0.3, 0.0), (0.3, 0.05), (0.3, 0.1), (0.3, 0.3), (0.7, 0.1)):
            yield Scenario(name, blocks, rho, tau)


def alarms() -> Iterator[Scenario]:
    """No moderator has any effect, and no study is suppressed."""
    small, large = _of("2×2, N 30–100", 15), _of("4×4", 15, n=(200, 1_000))
    pairs = {
        "7 opposed 2×2 against 33 3×3": (
            (_of("2×2, opposed margins", 7), SimulatedBlock(33, categories=3)),
            0.5,
            0.05,
        ),
        "15 small 2×2 against 15 large 4×4": ((small, large), 0.8, 0.1),
        "5 small 2×2 against 5 large 4×4": ((small._replace(k=5), large._replace(k=5)), 0.8, 0.1),
        "20 small biserials against 20 Pearson": (
            (_of("Two groups, N 20–80", 20), SimulatedBlock(20, "pearson")),
            0.65,
            0.2,
        ),
        "8 clusters of small 2×2 against 8 of 4×4": (
            (SimulatedBlock(8, n=_SMALL, effects=3), SimulatedBlock(8, categories=4, effects=3)),
            0.8,
            0.14,
        ),
        "One of 20,000 and five small, against ten": (
            (
                SimulatedBlock(1, n=_HUGE),
                SimulatedBlock(5, n=_FEW, joined=True),
                SimulatedBlock(10),
            ),
            0.3,
            0.1,
        ),
    }
    for name, (blocks, rho, tau) in pairs.items():
        for test in ("subgroups", "regression on the group"):
            yield Scenario(name, blocks, rho, tau, test)
    for name in [*pairs][1::3]:
        for test in ("interaction", "moderator table"):
            yield Scenario(name, *pairs[name], test)
    for few, many, data in ((5, 20, "pearson"), (10, 40, "pearson"), (8, 30, "tables")):
        blocks = SimulatedBlock(few, data, tau=0.25), SimulatedBlock(many, data)
        name = f"{few} {data.replace('pearson', 'Pearson')} with τ = 0.25 against {many}"
        for test in ("regression on the group", "interaction", "moderator table"):
            yield Scenario(name, blocks, 0.4, 0.05, test)
    for k, tau in product((1, 2, 3), (0.0, 0.1, 0.3)):
        yield Scenario(
            f"{k} against ten", (SimulatedBlock(k), SimulatedBlock(10)), 0.4, tau, "subgroups"
        )
    for k in (2, 3):
        yield Scenario(f"Four subgroups of {k}", (SimulatedBlock(k),) * 4, 0.4, 0.2, "subgroups")
    for k in (1, 2, 3, 5):
        blocks = SimulatedBlock(k, categories=3, tau=0.25), SimulatedBlock(20, categories=3)
        yield Scenario(f"{k} with τ = 0.25 against twenty", blocks, 0.4, 0.05, "subgroups")

    single = {
        "2×2, N 30–100": (30, 0.8, 0.15),
        "2×2": (10, 0.5, 0.15),
        "2×2, opposed margins": (30, 0.4, 0.1),
        "2×2, rare margins": (30, 0.5, 0.15),
        "Two groups, N 20–80": (50, 0.65, 0.2),
        "Case-control 2×2": (30, 0.6, 0.1),
        "Three 2×2 from each sample, N 30–100": (15, 0.8, 0.14),
    }
    designs: dict[str, tuple[tuple[SimulatedBlock, ...], float, float]] = {
        kind: ((_of(kind, k),), rho, tau) for kind, (k, rho, tau) in single.items()
    }
    designs["Mixed kinds"] = _mixed(30), 0.7, 0.15
    designs |= {name: (_DOMINATED[name], 0.3, 0.1) for name in list(_DOMINATED)[1:3]}
    for name, (blocks, rho, tau) in designs.items():
        yield Scenario(name, blocks, rho, tau, "Egger")
        yield Scenario(name, blocks, rho, tau, "regression on log N")
    for name in ("2×2, N 30–100", "2×2", "One study of 20,000 and fifteen small"):
        yield Scenario(name, *designs[name], "regression on noise")
