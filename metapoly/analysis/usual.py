"""The review in the measure that readers expect of it, through the same two-stage model."""

import numpy as np

from metapoly.analysis.dataset import Dataset
from metapoly.analysis.findings import Usual
from metapoly.effects.usual import Measured, usual_effect
from metapoly.pooling.engine import fit_model
from metapoly.pooling.method import MEAN, Effects


def usual_measure(data: Dataset) -> Usual | None:
    """None unless every pooled study has the same one."""
    found: list[Measured] = []
    for estimate in data.estimates:
        if not (each := usual_effect(estimate)) or (found and each.measure != found[0].measure):
            return None
        found.append(each)
    y, v = np.array([each[1:] for each in found]).T
    signs = np.array([-1 if entry.study.reverse else 1 for entry in data.entries])
    if not (defined := np.isfinite(y)).any():
        return None
    effects = Effects(signs * y, v, data.effects.clusters).select(defined)
    method = data.method._replace(if_dominated="ignore")
    if method.ci == "profile":
        method = method._replace(ci=method.usual_interval, tau2=data.asked.tau2)
    mean = fit_model(effects, method).infer(MEAN)
    return Usual(found[0].measure, len(effects.y), mean.estimate, mean.low, mean.high)
