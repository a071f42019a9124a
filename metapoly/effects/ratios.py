"""Estimates from ratios by category, with a note for everything that was taken for granted."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from metapoly import options
from metapoly.core.distributions import chi_squared_p, critical
from metapoly.core.normal import Floats
from metapoly.core.ratios import HAZARD, ODDS, RISK, RatioFit, RatioStack, fit_ratios
from metapoly.core.slopes import fit_slopes
from metapoly.core.tables import fit_tables
from metapoly.effects.estimate import FitTest, StudyEstimate, no_estimate
from metapoly.effects.ratio_slips import IMPOSSIBLE, is_floating, ratio_slips, references, widths
from metapoly.inputs.ratios import Ratios
from metapoly.messages import flag, term
from metapoly.notes import Note
from metapoly.wording import join, plain

MEASURE_NAMES = {ODDS: "odds ratio", RISK: "risk ratio", HAZARD: "hazard ratio"}
# A ρ this strong, and moved this far, can be biased. See "Ratios" in docs/validation.md.
_STRONG, _MOVED = 0.25, 0.05
_ROUGH = Note(
    "rough_adjustment",
    "An adjusted ρ this strong can be up to 0.03 from the partial correlation where the covariates "
    "confound it much, or 0.06 with two uneven categories. Its interval does not allow for that. "
    "Say so if it would matter.",
)
_NO_RISK = Note(
    "no_risk",
    "It is not pooled, because ρ depends on how common the outcome is, which its counts do not "
    "show. "
    "Add "
    + term("'risk'", "the risk of the outcome")
    + " to the study, or use "
    + flag("risk")
    + " for the review: 0.05 for 5%.",
)


def _design(given: Ratios) -> str:
    implied = (
        "case-control"
        if given.controls
        else "person-time"
        if given.person_time and not given.n
        else None
    )
    return given.design or implied or "cohort"


def measure_of(given: Ratios) -> int:
    """A case-control study's 'relative risk' is an odds ratio, and that of rates a hazard ratio."""
    by_design = {"cohort": RISK, "case-control": ODDS, "person-time": HAZARD}[_design(given)]
    return {"or": ODDS, "hr": HAZARD}.get(given.measure or "", by_design)


def _cases(given: Ratios) -> float | None:
    return sum(given.cases or ()) or given.total_cases


def _people(given: Ratios) -> float | None:
    if given.n and _design(given) != "person-time":
        return sum(given.n)
    return given.total_n or (given.controls and sum(given.controls) + (_cases(given) or 0)) or None


def counted_risk(given: Ratios) -> float | None:
    """The risk, if the counts show it."""
    cases, people = _cases(given), _people(given)
    return cases / people if cases and people and _design(given) != "case-control" else None


def _case_share(given: Ratios, risk: float) -> float:
    """Return the share of the sample that are cases. Unless counted, controls are as many."""
    cases, people = _cases(given), _people(given)
    return cases / people if cases and people else 0.5 if _design(given) == "case-control" else risk


def _slope_row(given: Ratios) -> tuple[float, ...]:
    """Return one study's part of the arguments of `fit_slopes`."""
    assert given.single and given.interval
    sds, risk, measure = given.exposure_sd or 1, risk_of(given) or math.nan, measure_of(given)
    se = math.log(given.interval[1] / given.interval[0]) / (2 * critical(given.ci_level))
    case_share = _case_share(given, risk) if measure == ODDS else risk
    return sds * math.log(given.single[1]), sds * se, risk, measure, case_share


def _row(given: Ratios, risk: float) -> tuple[Any, ...]:
    """One study's part of a `RatioStack`."""
    logs, size = np.array([log or 0.0 for log in given.logs]), len(given.logs)
    se = np.array(
        [
            w if w and log is not None else math.nan
            for log, w in zip(given.logs, widths(given), strict=True)
        ]
    )
    se /= 2 * critical(given.ci_level) if given.ci else 1
    reference, floating = references(given)[0], np.full(size, math.nan)
    if is_floating(given):  # each contrast has its own variance and the reference's
        floating, se = se**2, np.hypot(se, se[reference])
        se[reference] = math.nan
    cases, design, case_share = _cases(given), _design(given), _case_share(given, risk)
    typed = given.n if design == "cohort" else given.controls or given.person_time or given.n
    shares = sizes = np.array(typed or [1.0] * size)
    if design == "case-control" and typed:
        controls = sizes - np.array(given.cases) if given.cases and not given.controls else sizes
        among = np.array(given.cases) if given.cases and cases else controls * np.exp(logs)
        controls, among = controls / controls.sum(), among / among.sum()
        shares, sizes = (x * among + (1 - x) * controls for x in (risk, case_share))
    edges = np.append(0, (shares / shares.sum()).cumsum()).clip(0, 1)
    bands = np.column_stack([edges[:-1], edges[1:]])
    if given.percentiles:
        bands = np.array(given.percentiles) / 100
    elif given.quantiles:
        starts = np.linspace(0, 1 - 1 / given.quantiles, size)
        bands = np.column_stack([starts, starts + 1 / given.quantiles]).clip(0, 1)
    sizes = sizes if typed else bands[:, 1] - bands[:, 0]
    return logs, se, reference, measure_of(given), bands, risk, sizes, case_share, floating


def risk_of(given: Ratios) -> float | None:
    """From the counts, or else as it was given."""
    return counted_risk(given) or given.risk


def ratio_stack(studies: Sequence[Ratios]) -> RatioStack:
    """`studies` have as many categories as each other, a risk, and no impossible slip."""
    rows = (_row(given.as_series(), risk_of(given) or math.nan) for given in studies)
    return RatioStack(*map(np.array, zip(*rows, strict=True)))


def _crude(studies: Sequence[Ratios], stack: RatioStack) -> Floats:
    """The polychoric ρ of the population that the unadjusted counts describe; NaN without them."""
    shares = stack.bands[..., 1] - stack.bands[..., 0]
    cases = np.array([given.cases or [0.0] * shares.shape[1] for given in studies])
    with_outcome = stack.risk[:, None] * cases / np.maximum(cases.sum(axis=1, keepdims=True), 1e-9)
    known = (
        cases.any(axis=1) & np.isclose(shares.sum(axis=1), 1) & (with_outcome < shares).all(axis=1)
    )
    people = np.maximum(cases.sum(axis=1), 1) / stack.risk
    tables = np.dstack([shares - with_outcome, with_outcome]) * people[:, None, None]
    crude = np.full(len(studies), np.nan)
    if known.any():
        crude[known] = fit_tables(tables[known]).rho
    return crude


def _kind(given: Ratios) -> options.EstimateKind:
    crude: options.EstimateKind = "polychoric" if given.logs[2:] else "tetrachoric"
    return "adjusted" if given.is_adjusted else "biserial" if given.is_slope else crude


def _passed_over(given: Ratios) -> Iterator[str]:
    """Yield, in words, each number that was given and that another stands in for."""
    design = _design(given)
    sizes = [key for key in ("controls", "person_time", "n") if getattr(given, key)]
    used = "n" if design == "cohort" else next(iter(sizes), "")
    spare = {
        "its risk, since the counts show one": given.risk and counted_risk(given),
        "the total of its cases": given.total_cases and given.cases,
        "the total of its people": given.total_n and given.n and design != "person-time",
        "its quantiles, since it has percentiles": given.quantiles and given.percentiles,
        "its controls": given.controls and used != "controls",
        "its person-time": given.person_time and used != "person_time",
        "its numbers of people": given.n and used != "n" and design == "person-time",
    }
    yield from (words for words, unused in spare.items() if unused)


def _floating_notes(given: Ratios) -> Iterator[Note]:
    """Yield that the intervals were taken as floating, and a doubt if they may not be."""
    yield Note(
        "floating", "The reference has an interval too, so they were taken as floating ones."
    )
    variances = ratio_stack([given]).floating[0]
    cases, others = np.array(given.cases or [math.nan]), np.array(given.controls or [math.inf])
    # A floating variance is about that of its own counts, and a contrast's is larger.
    excess = (
        np.nanmedian(variances / (1 / cases.clip(0.5) + 1 / others)) if given.cases else math.inf
    )
    if not (given.floating or excess < 1.4):
        message = (
            "No category has a ratio of 1 and no interval. If the paper's intervals float, "
            + term("add floating: true", "say so")
            + "; if not, add the reference category."
        )
        yield Note("may_not_float", message)


def _notes(given: Ratios, rho: float, crude: float) -> Iterator[Note]:
    counted, risk = counted_risk(given), risk_of(given) or math.nan
    name = MEASURE_NAMES[measure_of(given)]
    ratios = f"this {name}" + " per SD" * given.is_slope if given.single else f"these {name}s"
    message = (
        f"ρ is the one that gives {ratios} at "
        f"{'its own' if counted else 'an assumed'} risk of {100 * risk:.3g}%."
    )
    yield Note("from_ratios", message)
    yield from _floating_notes(given) if is_floating(given) else ()
    if spare := "; ".join(_passed_over(given)):
        yield Note("passed_over", f"Its other numbers are enough, so these are not used: {spare}.")
    if given.quantiles and given.quantiles > len(given.logs):
        message = (
            f"Its two categories were taken as the bottom and top of {plain(given.quantiles)} "
            "quantiles."
        )
        yield Note("outer_quantiles", message)
    if given.is_adjusted and math.isfinite(crude):
        message = (
            f"The counts alone give ρ = {crude:z.3f}, which the adjustment moved by "
            f"{rho - crude:+z.3f}."
        )
        yield Note("adjustment", message)
    if given.is_adjusted and abs(rho) > _STRONG and not abs(rho - crude) < _MOVED:
        yield _ROUGH
    if unused := [at + 1 for at, log in enumerate(given.logs) if log is None]:
        yield Note(
            "no_ratio", f"Category {join(unused)} has no ratio, and counts only for its share."
        )
    matched = counted and abs(1 / counted - round(1 / counted)) < 0.005 and counted >= 0.2
    is_unstated = counted and not given.design and measure_of(given) == ODDS
    if is_unstated and (matched or risk > 0.3 or risk > 2 * (given.risk or 1)):
        message = (
            f"{100 * risk:.0f}% of its people are cases, and that was taken as the risk. If they "
            "are cases and controls, "
            + term(
                "add design: case-control and the population's 'risk'",
                "give its design as case-control, with the population's risk",
            )
            + "; if not, "
            + term("add design: cohort", "give it as a cohort")
            + "."
        )
        yield Note("looks_selected", message)


def _estimate(given: Ratios, fit: Any, crude: float) -> StudyEstimate:
    """`fit` is one study's `RatioFit`, as plain numbers."""
    about = given, _kind(given), _people(given)
    if not fit.converged:
        reason = no_estimate(
            f"no correlation gives such ratios at a risk of {plain(round(risk_of(given) or 0, 4))}"
        )
        return StudyEstimate(*about, converged=False, notes=(reason,))
    rho, test = math.tanh(fit.z), None
    if fit.df:  # for ratios, the size of a misfit is its share of all that the ratios show
        size = math.sqrt(max(fit.misfit - fit.df, 0) / max(fit.signal, 1e-300))
        test = FitTest(fit.misfit, fit.df, chi_squared_p(fit.misfit, fit.df), size)
    return StudyEstimate(
        *(*about, rho, fit.z_se * (1 - rho**2), fit.z, fit.z_se),
        iterations=fit.iterations,
        fit=test,
        notes=tuple(_notes(given, rho, crude)),
        crude=crude if given.is_adjusted else math.nan,
    )


def estimate_ratios(studies: Sequence[Ratios]) -> list[StudyEstimate]:
    """`studies` have as many categories as each other."""
    found = {}
    for at, given in enumerate(studies):
        impossible = any(slip.code == IMPOSSIBLE for slip in ratio_slips(given))
        if impossible or not risk_of(given):  # a slip is told later, when its cell is known
            notes = () if impossible else (_NO_RISK,)
            found[at] = StudyEstimate(
                given, _kind(given), _people(given), converged=False, notes=notes
            )
    if usable := {at: given for at, given in enumerate(studies) if at not in found}:
        if studies[0].is_slope:
            fit = fit_slopes(*map(np.array, zip(*map(_slope_row, usable.values()), strict=True)))
            crude = [math.nan] * len(usable)
        else:
            stack = ratio_stack([*usable.values()])
            fit, crude = fit_ratios(stack), _crude([*usable.values()], stack).tolist()
        fits = zip(*(field.tolist() for field in fit), strict=True)
        for (at, given), fitted, own in zip(usable.items(), fits, crude, strict=True):
            found[at] = _estimate(given, RatioFit(*fitted), own)
    return [found[at] for at in range(len(studies))]


def shape_words(given: Ratios) -> str:
    """How a series that does not fit runs."""
    logs = [log for log in given.logs if log is not None]
    dip, rise = min(logs[0], logs[-1]) - min(logs), max(logs) - max(logs[0], logs[-1])
    if max(dip, rise) > 0.2 * (max(logs) - min(logs)):
        return (
            "are U-shaped, falling and then rising"
            if dip > rise
            else "rise and then fall, in an upturned U"
        )
    return "do not rise or fall as steadily as one correlation would make them"
