"""The findings, with what the report and the figures need besides."""

from dataclasses import dataclass

from metapoly.analysis.approach import Reason
from metapoly.analysis.cluster_means import ClusterMean
from metapoly.analysis.entries import Entry
from metapoly.analysis.findings import Findings
from metapoly.analysis.questions.ask import Inquiry
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.pooling.method import Effects
from metapoly.pooling.model import Fit
from metapoly.pooling.regression import Bubbles


@dataclass(frozen=True, repr=False)
class Outcome:
    findings: Findings
    review: ReviewInput
    asked: Settings
    entries: tuple[Entry, ...]
    inquiry: Inquiry
    complete: bool  # every analysis that a report needs has been tried
    reason: Reason  # for the approach
    by_likelihood: bool
    integrated_prediction: bool
    fit: Fit  # of the pooled result. Its effects are the studies' own estimates, or working ones
    filled: Effects | None  # by trim-and-fill
    bubbles: Bubbles | None
    clusters: tuple[ClusterMean, ...]  # none unless some studies share one
