"""Odds, risk or hazard ratios as papers print them: by ordered category, or as one ratio."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, WithJsonSchema

from metapoly.inputs import forms
from metapoly.inputs.forms import Columns, Form, form_faults
from metapoly.inputs.model import Fault, Model, dotted_thousands, length, same_length
from metapoly.inputs.sampling import Bands, band_faults
from metapoly.inputs.tree import squash
from metapoly.inputs.values import (
    Choice,
    Count,
    Flag,
    Level,
    Names,
    Number,
    OrMissing,
    Percentage,
    Positive,
    Share,
    Size,
    Spread,
    Text,
)
from metapoly.messages import term
from metapoly.wording import plain

PER_CATEGORY = ("estimate", "log_estimate", "ci", "se", "cases", "n", "controls", "person_time")
REFERENCE = re.compile(r"(?i)(1(?:[.,·]0*)?)?\W*ref(erence|erent)?\W*")
_MEASURES = {
    "or": "a?or|(adjusted)?oddsratio",
    "rr": "a?rr|(adjusted)?(riskratio|relativerisk)",
    "hr": "a?hr|a?irr|(adjusted)?(hazardratio|(incidence)?rateratio)",
}
_DESIGNS = {
    "cohort": "ci|(prospective|retrospective)?cohort|cumulativeincidence",
    "case-control": "cc|(nested)?casecontrol",
    "person-time": "ir|persontime|incidencerate",
}
_LARGEST_LOG = 12  # a ratio of 160,000


def _named(words: Mapping[str, str], value: Any) -> Any:
    word = squash(str(value)[:60])
    return next((name for name, pattern in words.items() if re.fullmatch(pattern, word)), value)


def measure_named(value: Any) -> Any:
    """'or', 'rr' or 'hr', if `value` is a word for one; or else `value`."""
    return _named(_MEASURES, value)


def design_named(value: Any) -> Any:
    """The same for designs, which R's dosresmeta calls ci, cc and ir."""
    return _named(_DESIGNS, value)


def _reference_as(number: float | None) -> BeforeValidator:
    def convert(value: Any) -> Any:
        first = value[0] if isinstance(value, list) and value else value
        return number if isinstance(first, str) and REFERENCE.fullmatch(first[:40]) else value

    return BeforeValidator(convert)


def _covariates(value: Any) -> Any:
    return [x for x in re.split("[,;]", value) if x.strip()] if isinstance(value, str) else value


def _each(*names: str) -> Columns:
    return Columns(*names, per="category")


_SHARES = "n|controls|person_time|quantiles|percentiles"
_MAY = (
    "cases n controls person_time quantiles percentiles total_cases total_n risk adjusted_for "
    "measure design"
)
_RATIOS = Form(
    "Odds, risk or hazard ratios by category, adjusted or not",
    "{measure: or, estimate: [1, 1.30, 2.41], ci: [null, [0.88, 1.93], [1.68, 3.45]], "
    "cases: [50, 66, 129], n: [1000, 1000, 1000]}",
    needs=f"measure|design ci|se {_SHARES}",
    may=f"{_MAY} ci_level floating",
    rank=0,
    usual="cases",
)
_LOGS = Form(
    "The logarithms of such ratios, with their SEs",
    "{measure: hr, log_estimate: [0, 0.26, 0.61], se: [null, 0.19, 0.18], "
    "person_time: [9100, 8800, 8300], risk: 0.05}",
    needs=f"measure|design se {_SHARES}",
    may=f"{_MAY} floating",
    rank=0,
    usual="cases",
)
SINGLE = ("exposed", "per_sd", "per_unit")  # the keys that mark one ratio, and no series


def _single(reports: str, example: str, needs: str = "") -> Form:
    return Form(
        reports,
        f"{{measure: or, {example}, total_cases: 240, total_n: 2400}}",
        needs=f"measure|design interval {needs}",
        may="total_cases total_n risk adjusted_for measure design ci_level",
        rank=0,
        usual="total_cases total_n",
    )


_EXPOSED = _single(
    "One ratio, for exposed against unexposed people",
    "exposed: 1.62, interval: [1.22, 2.15], exposed_percent: 25",
    "exposed_percent",
)
_PER_SD = _single("One ratio, per SD of the exposure", "per_sd: 1.35, interval: [1.18, 1.54]")
_PER_UNIT = _single(
    "One ratio, per unit of the exposure, with its SD",
    "per_unit: 1.07, interval: [1.04, 1.10], exposure_sd: 4.5",
    "exposure_sd",
)
_Counts = tuple[Count, ...] | None


class Ratios(Model):
    """A ratio for each category of an exposure, listed from low to high; or one ratio."""

    holds_data: ClassVar = False  # the statistics that other forms refuse belong here
    synonyms: ClassVar = {
        **dict.fromkeys(("or", "rr", "hr", "ratio", "estimates"), "estimate"),
        **{"logrr": "log_estimate", "events": "cases", "totals": "n", "categories": "labels"},
        **{"person_years": "person_time", "covariates": "adjusted_for", "type": "design"},
    }

    measure: Annotated[
        Choice[Literal["or", "rr", "hr"]] | None,
        BeforeValidator(measure_named),
        Columns("measure | effect_measure", text=True),
    ] = None
    """Whether they are odds ratios, risk ratios, or hazard or rate ratios."""
    estimate: Annotated[
        tuple[Annotated[OrMissing[Positive], _reference_as(1)], ...] | None,
        _RATIOS,
        _each("ratio | adjrr adjor adjhr aor ahr or rr hr irr"),
    ] = None
    """Each category's ratio. The reference has 1."""
    ci: Annotated[
        tuple[Annotated[OrMissing[tuple[Spread, Spread]], _reference_as(None)], ...] | None,
        _each(f"{forms.INTERVAL[0]} lb lrr lb_or", f"{forms.INTERVAL[1]} ub urr ub_or"),
    ] = None
    """Each ratio's interval, as [low, high]. The reference has one only if they float."""
    ci_level: Annotated[Level, forms.LEVEL] = 0.95
    """The level of those intervals."""
    log_estimate: Annotated[
        tuple[Annotated[OrMissing[Number], _reference_as(0)], ...] | None,
        _LOGS,
        _each("log_ratio | logrr logor loghr lnrr lnor lnhr"),
    ] = None
    """The natural logarithm of each category's ratio. The reference has 0."""
    se: Annotated[
        tuple[OrMissing[Spread], ...] | None, _each("se | se_logor se_logrr se_loghr")
    ] = None
    """The standard error of each ratio's logarithm. The reference has none."""
    floating: Annotated[Flag, Columns("floating", text=True)] = False
    """The intervals are floating ones, so that the reference has its own."""
    exposed: Annotated[Positive | None, _EXPOSED, Columns("ratio_exposed")] = None
    """The ratio of exposed against unexposed people."""
    per_sd: Annotated[Positive | None, _PER_SD, Columns("ratio_per_sd")] = None
    """The ratio for each SD by which the exposure rises."""
    per_unit: Annotated[Positive | None, _PER_UNIT, Columns("ratio_per_unit")] = None
    """The ratio for each unit by which the exposure rises."""
    interval: Annotated[tuple[Spread, Spread] | None, Columns(*forms.INTERVAL)] = None
    """The confidence interval of the one ratio, as [low, high]."""
    exposed_percent: Annotated[Percentage | None, Columns("exposed_percent | percent_exposed")] = (
        None
    )
    """The percentage of the population that is exposed. That of a study's controls will do."""
    exposure_sd: Annotated[Positive | None, Columns("exposure_sd")] = None
    """The exposure's SD, in the units that the ratio is for: 0.9 for an SD of 4.5 and 'per 5'."""
    labels: tuple[Text, ...] | None = None
    """Labels of the categories, from low to high."""
    cases: Annotated[_Counts, _each("cases | case events deaths")] = None
    """The number of cases in each category."""
    n: Annotated[_Counts, forms.SIZES] = None
    """The number of people in each category, cases included."""
    controls: Annotated[_Counts, _each("controls | control")] = None
    """In a case-control study: the number of controls in each category."""
    person_time: Annotated[_Counts, _each("person_time | person_years peryears pyears py")] = None
    """The person-time in each category."""
    quantiles: Annotated[Size | None, Columns("quantiles")] = None
    """4 if the categories are quartiles, and so on. Two categories are then the bottom and top."""
    percentiles: Annotated[Bands | None, forms.PERCENTILES] = None
    """Where each category lies in the population, as [from, to]."""
    total_cases: Annotated[Size | None, Columns("total_cases")] = None
    """The number of cases in all, if it is not given by category."""
    total_n: Annotated[Size | None, Columns("total_n")] = None
    """The number of people in all, if it is not given by category."""
    risk: Annotated[Share | None, Columns("outcome_risk | risk")] = None
    """The share of the population that has or gets the outcome, if the counts do not show it."""
    design: Annotated[
        Choice[Literal["cohort", "case-control", "person-time"]] | None,
        BeforeValidator(design_named),
        Columns("design | type study_design study_type", text=True),
    ] = None
    """What n counts: a cohort, cases and controls together, or person-time."""
    adjusted_for: Annotated[
        Names | None,
        BeforeValidator(_covariates),
        WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
        Columns("adjusted_for | covariates adjustments adjustment confounders", text=True),
    ] = None
    """The covariates, or 'none' for crude ratios."""

    @classmethod
    def _known_keys(
        cls, data: Mapping[Any, Any]
    ) -> tuple[dict[str, Any], dict[Any, str], list[Fault]]:
        """One number for cases or people is their total, and one ratio's `ci` is its interval."""
        given, *rest = super()._known_keys(data)
        if "ci" in given and "interval" not in given and given.keys() & SINGLE:
            given["interval"] = given.pop("ci")
        for key in ("cases", "n"):
            if key in given and not isinstance(given[key], list) and f"total_{key}" not in given:
                given[f"total_{key}"] = given.pop(key)
        return given, *rest  # type: ignore[return-value]

    @classmethod
    def shape_faults(cls, given: Mapping[str, Any]) -> Iterator[Fault]:
        yield from form_faults(cls, given, "The ratios are missing.")
        size = length(given, "estimate") or length(given, "log_estimate")
        if size is None or size > 1:
            yield from same_length(given, ("labels", *PER_CATEGORY), size, "group")
        if "labels" in given and given.keys() & SINGLE:
            yield Fault(("labels",), "One ratio has no categories to label.", "Remove the labels.")
        if size in (None, 1) and given.keys() & ("estimate", "log_estimate"):
            message = "Ratios need at least two categories, of which one is the reference."
            yield Fault(
                (),
                message,
                "List the reference too"
                + term(", as in estimate: [1, 1.62]; or give 'exposed', 'per_sd' or 'per_unit'", "")
                + ".",
            )
        for key in ("cases", "n", "controls"):
            yield from dotted_thousands(given, key)

    def value_faults(self) -> Iterator[Fault]:
        if self.exposed_percent is not None and not 0.01 <= self.exposed_percent <= 99.99:
            message = "Some people must be exposed, and some not."
            yield Fault(("exposed_percent",), message, "Type 25 for 25%.")
        if self.single:
            if abs(math.log(self.single[1]) * (self.exposure_sd or 1)) > _LARGEST_LOG:
                yield Fault(
                    (self.single[0],), "No ratio is so far from 1.", "Check it and its units."
                )
            return
        size = len(logs := self.logs)
        for at in (at for at, log in enumerate(logs) if abs(log or 0) > _LARGEST_LOG):
            key = "estimate" if self.estimate else "log_estimate"
            yield Fault((key, at), "No ratio is so far from 1.", "Check it against the paper.")
        for at, se in enumerate(self.se or ()):
            if se and not 1e-9 <= se <= 1e3:
                message = f"{plain(se)} cannot be the standard error of a log ratio."
                yield Fault(("se", at), message, "Check it against the paper.")
        if self.percentiles:
            yield from band_faults(("percentiles",), self.percentiles, [1] * size)
        if (parts := self.quantiles) and not (parts == size or (size == 2 < parts <= 100)):
            message = f"{plain(parts)} quantiles do not fit {size} categories."
            yield Fault(
                ("quantiles",), message, "List them all, or give their percentiles instead."
            )
        for key in ("n", "controls", "person_time"):
            for at in (at for at, value in enumerate(getattr(self, key) or ()) if not value):
                yield Fault((key, at), "Nobody is in this category.", "Leave the category out.")

    @property
    def single(self) -> tuple[str, float] | None:
        """The key and the value of its one ratio, unless it is a series."""
        return next(((key, ratio) for key in SINGLE if (ratio := getattr(self, key))), None)

    @property
    def is_slope(self) -> bool:
        """Whether it is a ratio per SD or per unit, which has no categories."""
        return bool(self.per_sd or self.per_unit)

    def as_series(self) -> "Ratios":
        """Return one ratio of exposed against unexposed people as a series of two."""
        if not (self.exposed and self.exposed_percent):
            return self
        cut = 100 - self.exposed_percent
        series = {"estimate": (1.0, self.exposed), "ci": (None, self.interval)}
        return self.model_copy(update=series | {"percentiles": ((0, cut), (cut, 100))})

    @property
    def logs(self) -> list[float | None]:
        """Each category's log ratio, where it has one."""
        return [*(self.log_estimate or (x and math.log(x) for x in self.estimate or ()))]

    @property
    def is_adjusted(self) -> bool:
        """Ratios are taken as adjusted unless they are said not to be."""
        said = [squash(name) for name in self.adjusted_for or ()]
        return self.adjusted_for != () and said not in (
            ["none"],
            ["nothing"],
            ["unadjusted"],
            ["crude"],
        )
