"""The values that each setting takes, shared by study files, the API and the command."""

from typing import Literal

Model = Literal["random", "fixed"]
Tau2 = Literal["reml", "pm", "dl", "ml"]
Interval = Literal["hksj-floor", "hksj", "wald", "cr2", "profile", "reference"]
IfDominated = Literal["widen", "warn", "ignore"]
Scale = Literal["z", "r"]
Method = Literal["irls", "published"]
StandardError = Literal["full", "published"]
Approach = Literal["auto", "two-stage", "one-stage"]
Kind = Literal[
    "tetrachoric", "polychoric", "biserial", "polyserial", "pearson", "spearman", "kendall"
]
EstimateKind = Kind | Literal["adjusted"]  # the latter is from adjusted ratios
Layout = Literal["cells", "categories", "effects"]
LAYOUTS = {
    "cells": "a row per cell",
    "categories": "a row per category",
    "effects": "a row per effect",
}
