"""What to simulate: the options, checked, and the cells that they span."""

import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator

from metapoly import options
from metapoly.inputs.model import Fault, Model
from metapoly.inputs.settings import Settings
from metapoly.inputs.values import Choice, Flag, Level, complaint, number
from metapoly.simulation import scenarios
from metapoly.simulation.designs import DesignedCell, SimulatedBlock
from metapoly.simulation.study_level import StudyCell
from metapoly.wording import plain


def _between(low: float, high: float, whole: bool = False) -> Any:
    def check(value: Any) -> float:
        parsed = number(value)
        if not low <= parsed <= high or (whole and not parsed.is_integer()):
            what = "a whole number" if whole else "a number"
            raise complaint(
                f"{plain(parsed)} cannot be used.", f"Use {what} from {low:,} to {high:,}."
            )
        return parsed

    return BeforeValidator(check)


def _listed(value: Any) -> Any:
    items = value if isinstance(value, list) else [value]
    return [x for item in items for x in (item.split(",") if isinstance(item, str) else [item])]


def _range(value: Any) -> Any:
    ends = re.split(r"(?<=\d)\s*[-–]\s*", value) if isinstance(value, str) else value
    ends = ends if isinstance(ends, list) else [ends]
    return ends * 2 if len(ends) == 1 else ends


_T = TypeVar("_T")
Several = Annotated[tuple[_T, ...], BeforeValidator(_listed)]
_Size = Annotated[int, _between(5, 10**9, whole=True)]
Pooling = Literal["auto", "two-stage", "one-stage", "hartung-knapp", "r-scale", "paper"]
_CLASSIC = {"approach": "two-stage", "ci": "hksj-floor"}
_POOLINGS: dict[str, dict[str, str]] = {
    "auto": {},
    "two-stage": {"approach": "two-stage"},
    "one-stage": {"approach": "one-stage"},
    "hartung-knapp": _CLASSIC,
    "r-scale": _CLASSIC | {"scale": "r"},
    "paper": _CLASSIC | {"scale": "r", "method": "published", "se": "published"},
}
_REVIEW_ONLY = ("tau", "cuts", "pooling", "model", "small_study")
_DESIGN = ("data", "categories", "n", "cuts")
_SCENARIOS = {"default": scenarios.coverage, "alarms": scenarios.alarms}
_PRESETS: dict[str | None, dict[str, Any]] = {
    "paper": {
        "data": ("groups", "tables"),
        "categories": (2, 3, 5, 7),
        "n": tuple((n, n) for n in (30, 50, 100, 500, 1000)),
        "rho": (0.0, 0.2, 0.4, 0.6, 0.8),
    },
    "coverage": {
        "k": (5, 30),
        "rho": (0.2, 0.5, 0.8),
        "tau": (0.0, 0.15),
        "pooling": ("two-stage", "one-stage", "r-scale", "paper"),
    },
    **{name: {"pooling": ("auto", "hartung-knapp"), "model": "random"} for name in _SCENARIOS},
}


class SimulationPlan(Model):
    """Giving `k` asks for reviews; without it, single studies are simulated."""

    preset: Choice[Literal["paper", "coverage", "default", "alarms"]] | None = None
    data: Several[Choice[Literal["tables", "groups"]]] = ("tables",)
    categories: Several[Annotated[int, _between(2, 20, whole=True)]] = (2,)
    n: Several[Annotated[tuple[_Size, _Size], BeforeValidator(_range)]] = ()
    rho: Several[Annotated[float, _between(-0.999, 0.999)]] = (0.5,)
    method: Several[Choice[options.Method]] = ("irls", "published")
    se: Choice[options.StandardError] = "published"
    k: Several[Annotated[int, _between(1, 10_000, whole=True)]] = ()
    tau: Several[Annotated[float, _between(0, 2)]] = (0.0,)
    cuts: Several[Choice[Literal["uniform", "equal", "rare"]]] = ("uniform",)
    pooling: Several[Choice[Pooling]] = ("two-stage", "one-stage")
    model: Choice[options.Model] | None = None
    small_study: Flag = False
    level: Level = 0.95
    replicates: Annotated[int, _between(2, 10**7, whole=True)] = 1_000
    seed: Annotated[int, _between(0, 2**53, whole=True)] = 1
    workers: Annotated[int, _between(1, 1_024, whole=True)] | None = None

    @classmethod
    def shape_faults(cls, given: Mapping[str, Any]) -> Iterator[Fault]:
        preset = str(given.get("preset")).strip().casefold()
        reviews = "k" in given or preset in ("coverage", *_SCENARIOS)
        for key in given.keys() & ({*_DESIGN, "k", "rho", "tau"} if preset in _SCENARIOS else ()):
            yield Fault(
                (key,), f"'{key}' cannot be set: the preset gives the designs.", "Leave it out."
            )
        for key in given.keys() & (("method", "se") if reviews else _REVIEW_ONLY):
            if reviews:
                yield Fault((key,), f"'{key}' is for single studies.", "Use 'pooling' instead.")
            else:
                yield Fault(
                    (key,), f"'{key}' is for reviews.", "Give 'k', their number of studies."
                )
        for key in (key for key, value in given.items() if value == []):
            yield Fault((key,), "The list is empty.", "Give at least one value.")

    def value_faults(self) -> Iterator[Fault]:
        for low, high in self.n:
            if low > high or (low < high and not self.filled().k):
                message = f"The range {low}-{high} cannot be used."
                yield Fault(("n",), message, "A range runs from low to high, and needs 'k'.")
        if "rare" in self.cuts and max(self.categories) > 7:
            yield Fault(("cuts",), "Rare cuts allow at most 7 categories.", "Use fewer.")

    def filled(self) -> "SimulationPlan":
        """With the preset's values for whatever was not given."""
        preset = _PRESETS.get(self.preset, {})
        return self.model_copy(
            update={k: v for k, v in preset.items() if k not in self.model_fields_set}
        )


def cells(asked: SimulationPlan) -> list[StudyCell] | list[DesignedCell]:
    plan = asked.filled()
    if plan.preset in _SCENARIOS:
        return [_scenario(plan, each) for each in _SCENARIOS[plan.preset]()]
    if not plan.k:
        methods = tuple((each, plan.se if each == "published" else "full") for each in plan.method)
        return [
            StudyCell(data, categories, n, rho, methods, plan.level)
            for data, rho, categories, (n, _) in product(
                plan.data, plan.rho, plan.categories, plan.n or [(100, 100)]
            )
        ]
    designs = product(plan.data, plan.categories, plan.n or [(50, 500)], plan.cuts)
    blocks = [SimulatedBlock(0, *design) for design in designs]
    if plan.preset == "coverage" and asked.model_fields_set.isdisjoint(_DESIGN):
        blocks = list(scenarios.BASIC.values())
    return [
        DesignedCell(
            k,
            rho,
            tau,
            _poolings(plan, tau),
            plan.small_study,
            (block._replace(k=k),),
            _labels(block),
        )
        for block, k, rho, tau in product(blocks, plan.k, plan.rho, plan.tau)
    ]


def _labels(block: SimulatedBlock) -> dict[str, Any]:
    kind = {"data": block.data, "categories": block.categories, "cuts": block.cuts}
    return kind | {"n_min": block.n[0], "n_max": block.n[1]}


def _scenario(plan: SimulationPlan, scenario: scenarios.Scenario) -> DesignedCell:
    design, blocks, rho, tau, test = scenario
    poolings = _poolings(plan, tau, **scenarios.TESTS[test] if test else {})
    labels = {"design": design} | ({"test": test} if test else {})
    k = sum(block.k * block.effects for block in blocks)
    return DesignedCell(k, rho, tau, poolings, plan.small_study, blocks, labels)


def _poolings(plan: SimulationPlan, tau: float, **more: Any) -> dict[str, Settings]:
    shared = {"model": plan.model or ("random" if tau else "fixed"), "level": plan.level} | more
    return {name: Settings.model_validate(shared | _POOLINGS[name]) for name in plan.pooling}
