"""The methods paragraph's sentences on how each study was estimated."""

from collections import Counter
from collections.abc import Iterator, Sequence

from metapoly.analysis.findings import Findings
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.population import takes_sample_shares
from metapoly.analysis.risk import assumed_risk
from metapoly.effects.ratio_slips import is_floating
from metapoly.inputs.correlation import Correlation
from metapoly.inputs.ratios import Ratios
from metapoly.report import sections
from metapoly.report.common import counted
from metapoly.wording import count, join, plain

_DONE_TO_STUDIES = {
    "converted": "The reported statistics were first converted to counts, means and SDs, or a "
    "standard error for {}.",
    "reweighted": "For {} sampled by category, the categories were reweighted to their population "
    "proportions, which were taken as known, with the standard error of the stratified design.",
    "gaps": "For {} with gaps between the categories, such as extreme groups, the thresholds were "
    "fixed at the stated percentiles and the category sizes taken as fixed by design; this "
    "extension of the model (Olsson, 1979) is metapoly's own.",
    "reliability_corrected": "Correlations and their standard errors were corrected for "
    "unreliability (Spearman, 1904) in {}, taking the reliabilities as known; any others were left "
    "uncorrected.",
    "empty_category": "Empty categories were dropped in {}.",
    "monotone_adjusted": "In {} with a perfectly monotone table, at most half a count was moved "
    "into the empty cells, keeping the margins; this adjustment is metapoly's own.",
    "variance_floored": "In {}, the variance of a row with a single filled cell was floored.",
    "reversed": "The sign was reversed in {}, so that all scales run the same way.",
}
_WHY_OUT = {
    "excluded": "excluded for the reasons listed",
    "no_risk": "left out because the risk of the outcome was not known",
    "impossible_ratios": "left out because the reported ratios contradicted each other",
    "no_estimate": "left out because no correlation could be estimated",
    "rests_on_zero": "left out because the estimate rested on a value rounded to zero",
    "not_converged": "left out because the iteration did not converge",
    "out_of_range": "left out because the estimate was not between -1 and 1",
}


def _of_ratios(ratios: Sequence[Ratios], findings: Findings) -> Iterator[str]:
    """Yield how ρ was found from series of ratios, and from ratios per SD."""
    if series := [x for x in ratios if not x.is_slope]:
        yield (
            f"For {counted(len(series), findings)} with odds, risk or hazard ratios by category, "
            "ρ is the correlation of bivariate normal latent variables that best reproduces those "
            "ratios, given the categories' shares and the overall risk. It was fitted by "
            "iteratively reweighted least squares, allowing for the shared reference (Greenland & "
            "Longnecker, 1992); this method is metapoly's own."
        )
        yield (
            "Person-time, where given, stood for the shares; those of a case-control study mixed "
            "its cases and controls at that risk. The fit of three or more categories was tested "
            "by χ²."
        )
    if any(map(is_floating, series)):
        yield "With floating intervals, each contrast had its own variance and the reference's."
    if slopes := len(ratios) - len(series):
        yield (
            f"For {counted(slopes, findings)} with a ratio per SD or per unit of a normal "
            "exposure, "
            "ρ is the correlation at which a regression would find that ratio, given the overall "
            "risk; this method is metapoly's own."
        )


def _reported(given: Correlation) -> str:
    if "kind" not in given.model_fields_set and given.se:
        return "unspecified"
    return sections.kind_name(given.kind)


def estimation(outcome: Outcome) -> Iterator[str]:
    """The estimator for each kind of summary."""
    findings = outcome.findings
    pairs = zip(outcome.entries, findings.studies, strict=True)
    pooled = [(entry.study, result.kind) for entry, result in pairs if result.included]
    tables = Counter(kind for study, kind in pooled if study.table)
    groups = Counter(kind for study, kind in pooled if study.groups)
    given = Counter(_reported(study.correlation) for study, _ in pooled if study.correlation)
    if tables:
        how = "iteratively reweighted least squares (Zhang et al., 2024)"
        if findings.settings.method == "irls":
            how += ", continued on exact cell probabilities to the two-step maximum-likelihood "
            how += "estimate (Olsson, 1979)"
        else:
            how += " as printed in its arXiv version, with rows as the predictor"
        which = f"{join(tables).capitalize()} correlations"
        yield f"{which} were estimated from {count(tables.total(), 'contingency table')} by {how}."
    if groups:
        yield (
            f"{join(groups).capitalize()} correlations were estimated from the group sizes and "
            f"standardised means of {counted(groups.total(), findings)} by iteratively reweighted "
            "least squares (Zhang et al., 2024)."
        )
    if tables or groups:
        errors = "allow for the estimation of the thresholds"
        if findings.settings.se == "published":
            errors = "follow the published formula, whose intervals do not hold their level"
        yield "These estimates assume bivariate normal latent variables."
        yield f"Their standard errors {errors}."
    if ratios := [study for study, _ in pooled if study.ratios]:
        yield from _of_ratios([x.ratios for x in ratios if x.ratios], findings)
        if any(kind == "adjusted" for _, kind in pooled):
            yield "From adjusted ratios, ρ is close to a partial correlation, given the covariates."
        if assumed := sorted({risk for study in ratios if (risk := assumed_risk(study))}):
            risks = " to ".join(
                dict.fromkeys(f"{plain(100 * x)}%" for x in (assumed[0], assumed[-1]))
            )
            yield f"Where the counts did not give the risk, it was taken as {risks}."
    if findings.normality:
        yield (
            "Bivariate normality was tested by G² in tables larger than 2×2, with Holm's "
            "adjustment "
            "for their number (Holm, 1979)."
        )
    if tables["tetrachoric"]:
        yield "Latent normality cannot be tested in a 2×2 table, since any such table fits it."
    if number := sum(takes_sample_shares(study) for study, _ in pooled):
        yield (
            f"For {counted(number, findings)} of two groups, the groups' shares of the sample were "
            "taken as their shares of the population."
        )
    if given:
        kinds = "" if "unspecified" in given else f"{join(given)} "
        yield f"Reported {kinds}correlations were used for {counted(given.total(), findings)}."
    if given["Pearson"] and len(given + tables + groups) > 1 + bool(given["unspecified"]):
        yield (
            "Pooling Pearson with latent correlations assumes that the continuous measures and the "
            "variables behind the categories are the same constructs, measured equally reliably."
        )


def adjustments(outcome: Outcome) -> Iterator[str]:
    """Every conversion, adjustment and exclusion."""
    findings = outcome.findings
    done, out, conversions = Counter[str](), Counter[str](), Counter[str]()
    for study, entry in zip(findings.studies, outcome.entries, strict=True):
        codes = {note.code for note in study.notes}
        if study.included and entry.estimate and entry.estimate.conversion:
            conversions[entry.estimate.conversion.sentence] += 1
            codes.discard("converted")
        if study.included:
            done.update(codes)
        else:
            out[next((code for code in _WHY_OUT if code in codes), "no_estimate")] += 1
    if findings.settings.where:
        yield f"The analysis was restricted to studies with {join(findings.settings.where)}."
    for sentence, number in conversions.items():
        yield sentence.format(counted(number, findings))
    for code, sentence in _DONE_TO_STUDIES.items():
        if done[code] and not (code == "monotone_adjusted" and outcome.by_likelihood):
            yield sentence.format(counted(done[code], findings))
    if out:
        fates = (f"{n:,} {'was' if n == 1 else 'were'} {_WHY_OUT[code]}" for code, n in out.items())
        yield f"Of the {counted(len(findings.studies), findings)} entered, {join(fates)}."
