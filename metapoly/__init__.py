"""Meta-analysis of polychoric and polyserial correlations from published summaries.

The names listed in `__all__` are the public interface. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from metapoly._version import __version__

if TYPE_CHECKING:
    from metapoly.api.analysis import Analysis
    from metapoly.api.batch import BatchEstimate
    from metapoly.api.comparison import Comparison, compare
    from metapoly.api.description import Description, describe
    from metapoly.api.each import Analyses
    from metapoly.api.estimate import Estimate
    from metapoly.api.estimates import (
        convergence_trace,
        polychoric,
        polychoric_batch,
        polyserial,
        polyserial_batch,
        tetrachoric,
    )
    from metapoly.api.loading import Review, load
    from metapoly.api.matrix import CorrelationMatrix, correlation_matrix
    from metapoly.api.papers import Paper, read_paper
    from metapoly.api.reviews import analyze, analyze_each, pool
    from metapoly.api.simulation import Simulation, simulate
    from metapoly.errors import InputError, MetapolyError, MetapolyWarning, ProvisionalWarning
    from metapoly.notes import Note

# Each is imported when first used, so that the command starts quickly.
_HOMES = {
    "api.analysis": "Analysis",
    "api.estimates": "convergence_trace polychoric polychoric_batch polyserial polyserial_batch "
    "tetrachoric",
    "api.comparison": "Comparison compare",
    "api.description": "Description describe",
    "api.each": "Analyses",
    "api.loading": "Review load",
    "api.matrix": "CorrelationMatrix correlation_matrix",
    "api.papers": "Paper read_paper",
    "api.reviews": "analyze analyze_each pool",
    "api.simulation": "Simulation simulate",
    "api.batch": "BatchEstimate",
    "api.estimate": "Estimate",
    "errors": "InputError MetapolyError MetapolyWarning ProvisionalWarning",
    "notes": "Note",
}
__all__ = [
    "Analyses",
    "Analysis",
    "BatchEstimate",
    "Comparison",
    "CorrelationMatrix",
    "Description",
    "Estimate",
    "InputError",
    "MetapolyError",
    "MetapolyWarning",
    "Note",
    "Paper",
    "ProvisionalWarning",
    "Review",
    "Simulation",
    "__version__",
    "analyze",
    "analyze_each",
    "compare",
    "convergence_trace",
    "correlation_matrix",
    "describe",
    "load",
    "polychoric",
    "polychoric_batch",
    "polyserial",
    "polyserial_batch",
    "pool",
    "read_paper",
    "simulate",
    "tetrachoric",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(import_module(f"metapoly.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'metapoly' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
