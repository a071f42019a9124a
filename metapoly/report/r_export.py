"""The pooled matrix and its covariance as an R script, for lavaan and metaSEM."""

import json
import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from metapoly._version import __version__
from metapoly.analysis.pooled_matrix import PooledMatrix
from metapoly.report.common import PROVISIONAL

_RESERVED = {"if", "else", "repeat", "while", "function", "for", "in", "next", "break", "NULL"}
_RESERVED |= {"TRUE", "FALSE", "Inf", "NaN", "NA"}
_USAGE = """\
# Load it with source(). It defines:
#   pooled   the correlation matrix
#   acov     the cluster-robust covariance of its lower triangle, column by column
#   n        the people in all. Only fit indices depend on it: the precision is all in acov
#   labels   what each variable is called in the review
#
# In lavaan, which needs acov in the order of the model's own variables:
#   summary(pooled_sem("y ~ a + b"))
# In metaSEM:
#   wls(Cov = pooled, aCov = acov, n = n, RAM = lavaan2RAM(model, colnames(pooled)))
#
# Both treat acov as known. With few samples, their intervals are therefore too narrow.
"""
_FOR_LAVAAN = """\
pooled_sem <- function(model, ...) {
  used <- lavaan::lavNames(lavaan::lavaanify(model), "ov")
  place <- 0 * diag(nrow(pooled))
  place[lower.tri(place)] <- seq_len(nrow(acov))
  place <- structure(place + t(place), dimnames = dimnames(pooled))[used, used]
  place <- place[lower.tri(place, diag = TRUE)]
  # The diagonal is 1 with no error, so lavaan may warn that its own vcov is not positive definite.
  nacov <- (n - 1) * rbind(0, cbind(0, acov))[place + 1, place + 1]
  lavaan::sem(model, sample.cov = pooled[used, used], sample.nobs = n, NACOV = unname(nacov),
              sample.cov.rescale = FALSE, fixed.x = FALSE, estimator = "ULS", se = "robust.sem",
              test = "satorra.bentler", ...)
}"""


def r_names(variables: Sequence[str]) -> list[str]:
    """Return a distinct name for each variable that R and lavaan can take.

    >>> r_names(["Poor sleep", "Poor-sleep", "5-HT", "Gefühl"])
    ['Poor_sleep', 'Poor_sleep_', 'v5_HT', 'Gefuhl']
    """
    names: list[str] = []
    for variable in variables:
        bare = unicodedata.normalize("NFKD", variable).encode("ascii", "ignore").decode()
        name = re.sub(r"\W+", "_", bare).strip("_") or str(len(names) + 1)
        name = name if name[0].isalpha() else f"v{name}"
        while name in names or name in _RESERVED:
            name += "_"
        names.append(name)
    return names


def _text(text: str) -> str:
    """Return a string of R that holds only ASCII, so that it reads the same in any locale."""
    escaped = json.dumps(text, ensure_ascii=False)
    return re.sub(r"[^ -~]", lambda found: f"\\U{{{ord(found[0]):x}}}", escaped)


def _vector(items: Iterable[str]) -> str:
    lines = [" "]
    for item in items:
        lines += [" "] * (len(lines[-1]) + len(item) > 96)
        lines[-1] += f" {item},"
    return "c(\n{}\n)".format("\n".join(lines).removesuffix(","))


def _square(name: str, values: Any, labels: Sequence[str]) -> str:
    numbers = (repr(x) if math.isfinite(x) else "NA" for x in np.ravel(values).tolist())
    named = f"rownames({name}) <- colnames({name}) <- {_vector(map(_text, labels))}"
    return f"{name} <- matrix({_vector(numbers)}, {len(labels)})\n{named}"


def export_cautions(matrix: PooledMatrix, provisional: bool) -> Iterator[str]:
    """Yield what somebody who fits a model to the export must know."""
    covariance = matrix.rho_covariance.to_numpy()
    if provisional:
        yield f"{PROVISIONAL}."
    if np.isnan(covariance).any():
        yield "The export has NA where a pair has fewer than two samples. Leave out its variables."
    elif np.linalg.matrix_rank(covariance, hermitian=True) < len(covariance):
        yield (
            f"With {matrix.studies} samples for {len(covariance)} pairs, the covariance has no "
            "inverse, which metaSEM needs. Use lavaan as the export shows, or fewer variables."
        )
    if matrix.positive_definite is False:
        yield "The matrix is not positive definite, and is exported as it is."


def r_script(matrix: PooledMatrix, provisional: bool) -> str:
    """Return the script. No text of the user's stands in it but inside a string."""
    names = r_names(matrix.variables)
    lead = f"A pooled correlation matrix from {matrix.studies} samples, by metapoly {__version__}."
    remarks = [lead, *export_cautions(matrix, provisional)]
    pairs = [f"{second}_with_{first}" for first, second in combinations(names, 2)]
    labels = (f"{name} = {_text(x)}" for name, x in zip(names, matrix.variables, strict=True))
    people = f"n <- {matrix.people:.0f}" if matrix.people else "n <- 1000  # some n is not known"
    parts = [
        "".join(f"# {x}\n" for text in remarks for x in textwrap.wrap(text, 98)) + f"#\n{_USAGE}",
        _square("pooled", matrix.rho.to_numpy(), names),
        _square("acov", matrix.rho_covariance.to_numpy(), pairs),
        people,
        f"labels <- {_vector(labels)}",
        _FOR_LAVAAN,
    ]
    return "\n".join(parts) + "\n"
