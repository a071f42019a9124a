"""The methods paragraph, built from what ran."""

import platform
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version

from metapoly._version import __version__
from metapoly.analysis.dataset import RENEWED_UP_TO
from metapoly.analysis.findings import Findings
from metapoly.analysis.outcome import Outcome
from metapoly.report import common, numbers
from metapoly.report.assumptions import MEASURES
from metapoly.report.common import counted
from metapoly.report.labels import label_of
from metapoly.report.study_methods import adjustments, estimation
from metapoly.wording import count, join, plain

TAU2 = {
    "reml": "restricted maximum likelihood (Viechtbauer, 2005)",
    "ml": "maximum likelihood (Hardy & Thompson, 1996)",
    "pm": "the Paule-Mandel method (Paule & Mandel, 1982)",
    "dl": "the DerSimonian-Laird method (DerSimonian & Laird, 1986)",
}
_CR2 = (
    "cluster-robust CR2 standard errors (Bell & McCaffrey, 2002) with Satterthwaite degrees of "
    "freedom (Pustejovsky & Tipton, 2018)"
)
_INTERVALS = {
    "wald": "is a Wald interval",
    "hksj": "uses the Hartung-Knapp-Sidik-Jonkman adjustment (Knapp & Hartung, 2003)",
    "hksj-floor": "uses the Hartung-Knapp-Sidik-Jonkman adjustment, with its variance factor kept "
    "at 1 or above (Knapp & Hartung, 2003)",
    "cr2": f"uses {_CR2}",
    "profile": "is a profile-likelihood interval (Hardy & Thompson, 1996)",
    "reference": "is the central posterior interval under a reference prior for τ (Bodnar et al., "
    "2017)",
}
_COMPARED = "Two-stage and one-stage fits were compared, and"
_BAR = "by more than a third of a standard error"
_WHY_APPROACH = {
    "agree": f"{_COMPARED} two-stage pooling was kept because they did not differ {_BAR}.",
    "differ": f"{_COMPARED} one-stage pooling was used because they differed {_BAR}.",
    "no_maximum": "Two-stage pooling was used because the one-stage likelihood had no maximum.",
    "beyond": (
        "This was done so that estimates beyond ±1, which have no Fisher z, were not left out."
    ),
    "asked": "This approach was specified by the analyst.",
    "setting": "This approach followed from the other settings that were specified.",
}
_VARIED = {
    "copula": "refitting the tables under Clayton and Gumbel copulas and their rotations (Nelsen, "
    "2006), with ρ as the correlation of normal scores",
    "population": "setting the high group's share of the population to 1, 5 and 20%",
}
_TESTS = {
    "egger_n": "a regression on 1/√n",
    "egger_se": "a regression on the standard error (Egger et al., 1997)",
    "rank": "the rank correlation test (Begg & Mazumdar, 1994)",
}


_ADJUSTED = {
    "pet": "PET (Stanley & Doucouliagos, 2014) against 1/√n",
    "peese": "PEESE (Stanley & Doucouliagos, 2014) against 1/n",
    "selection": "a three-parameter selection model with one step at one-sided p = 0.025, fitted "
    "by maximum likelihood (Vevea & Hedges, 1995)",
}


@cache
def software() -> dict[str, str]:
    libraries = ("numpy", "scipy", "statsmodels", "matplotlib")
    return {"Python": platform.python_version()} | {name: version(name) for name in libraries}


def software_sentence() -> str:
    """Return the sentence that ends every paragraph of methods."""
    tools = ", ".join(f"{name} {software()[name]}" for name in ("Python", "statsmodels"))
    return f"All analyses used metapoly {__version__} ({tools})."


def methods_paragraph(outcome: Outcome, funnel: bool) -> str:
    parts = estimation, adjustments, _pooling, _intervals, _moderators, _sensitivity
    sentences = [sentence for part in parts for sentence in part(outcome)]
    sentences += _small_study(outcome, funnel)
    return " ".join([*sentences, software_sentence()])


def _pooling(outcome: Outcome) -> Iterator[str]:
    findings = outcome.findings
    pooled, settings = findings.pooled, findings.settings
    if pooled.k == 1:
        yield "Only one study could be used, so nothing was pooled."
        return
    scale = "Fisher's z scale" if pooled.scale == "z" else "the correlation scale"
    model = "random-effects model" if pooled.model == "random" else "fixed-effect model"
    clustered = common.is_clustered(findings)
    if clustered and pooled.model == "random":
        model = f"three-level {model} (Konstantopoulos, 2011)"
    how = "by generalised least squares" if clustered else "with inverse-variance weights"
    how = f"in two stages, {how}"
    if settings.approach == "one-stage":
        how = "in one stage, by combining their likelihoods with no adjustment for empty cells"
    yield f"The {common.studies_counted(findings)} were pooled on {scale} in a {model}, {how}."
    if outcome.reason in _WHY_APPROACH:
        yield _WHY_APPROACH[outcome.reason]
    if outcome.by_likelihood:
        yield from _likelihoods(outcome)
    if clustered:
        r = plain(settings.cluster_r)
        yield f"Sampling errors within a cluster were assumed to have a correlation of {r}."


def _likelihoods(outcome: Outcome) -> Iterator[str]:
    pairs = zip(outcome.entries, outcome.findings.studies, strict=True)
    studies, ours = [entry.study for entry, result in pairs if result.included], []
    if any(study.table for study in studies):
        ours.append(
            "a table's multinomial likelihood was rescaled to allow for its estimated thresholds"
        )
    if any(study.groups for study in studies):
        ours.append("group means contributed a quasi-likelihood")
    if ours:
        yield f"By metapoly's own method, {join(ours)}."
    yield (
        "Where an analysis needs estimates and variances, each likelihood was replaced by the "
        "normal one that matches it at the fitted model (working estimates)."
    )


def _intervals(outcome: Outcome) -> Iterator[str]:
    findings = outcome.findings
    pooled, settings, spread = findings.pooled, findings.settings, findings.heterogeneity
    if pooled.k == 1:
        return
    random = pooled.model == "random"
    if random:
        how = TAU2[settings.tau2]
        if spread.tau2_ci_low is not None:
            profiled, by_q = "profile-likelihood interval", "Q-profile interval (Viechtbauer, 2007)"
            how += f", with a {profiled if pooled.ci == 'profile' else by_q}"
        yield f"The variance of the true effects, τ², was estimated by {how}."
    how = _INTERVALS[pooled.ci]
    if pooled.ci == "profile" and random:
        how += ", with metapoly's own small-sample correction, which rests on simulation"
    if any(note.code == "dominant_study" for note in findings.notes):
        how += ", used because a few studies held most of the weight"
    yield f"The {numbers.level(settings.level)} confidence interval {how}."
    if pooled.pi_low is not None and outcome.integrated_prediction:
        yield (
            "The prediction interval integrates over τ under a reference prior (Bodnar et al., "
            "2017)."
        )
    elif pooled.pi_low is not None:
        how = f"t on {numbers.degrees(pooled.df)} degrees of freedom"
        how = "the normal distribution" if pooled.df is None else how
        yield f"The prediction interval uses {how}."
    yield "Heterogeneity is described by Cochran's Q and I² (Higgins & Thompson, 2002)."
    if all(note.code != "latent_misfit" for note in findings.notes):
        yield "Equivalents of the pooled ρ and its limits follow from the bivariate normal model."
    if usual := findings.usual:
        how = (
            " (Hedges, 1981)"
            if usual.measure == "hedges_g"
            else ", with 0.5 added to the cells of any table that had a zero,"
        )
        yield (
            f"Each {MEASURES[usual.measure]}{how} was also pooled, in two stages under the same "
            "model."
        )


def _inference(ci: str, findings: Findings) -> str:
    if ci != "cr2":
        return f"{common.INTERVAL_NAMES[ci]} inference"
    if findings.pooled.ci == "cr2":  # its sources have been cited
        return "CR2 standard errors and small-sample F tests (Tipton & Pustejovsky, 2015)"
    own = "" if common.is_clustered(findings) else ", with each study as its own cluster"
    return f"{_CR2} and small-sample F tests (Tipton & Pustejovsky, 2015){own}"


def _moderators(outcome: Outcome) -> Iterator[str]:
    findings = outcome.findings

    def lacking(left_out: tuple[str, ...]) -> str:
        return f", leaving out {counted(len(left_out), findings)} with no value" * bool(left_out)

    random = findings.pooled.model == "random"
    if found := findings.subgroups:
        how = ", each with its own τ²" * random
        if found.test and all(group.pooled.ci == "cr2" for group in found.groups):
            how += ", and compared by a cluster-robust Wald test (Tipton & Pustejovsky, 2015)"
        elif found.test and found.test.df_denominator is not None:
            how += ", and compared by Welch's test (Welch, 1951)"
        elif found.test:
            how += ", and compared by a Wald test"
        name = label_of(found.moderator, findings)
        yield f"Subgroups by {name} were pooled separately{how}{lacking(found.left_out)}."
        if any(note.code == "not_tested" for note in found.notes):
            yield "A subgroup of one study or cluster was left out of that test."
    if fit := findings.regression:
        yield (
            f"A {'mixed-effects' if random else 'fixed-effect'} meta-regression on "
            f"{join((label_of(name, findings) for name in fit.moderators), most=50)} was fitted"
            f"{' with interactions' if any(' × ' in x.term for x in fit.coefficients) else ''}"
            f"{lacking(fit.left_out)}, using {_inference(fit.ci, findings)}."
        )
        if any(note.code == "one_stage_chosen" for note in fit.notes):
            yield "It was fitted in one stage, because its slopes differed from the two-stage ones."
    if table := findings.moderator_table:
        robust = findings.pooled.ci == "cr2" or (
            random and "ci" not in outcome.asked.model_fields_set
        )
        ci = (
            "cr2"
            if robust
            else "hksj-floor"
            if findings.pooled.ci == "profile"
            else findings.pooled.ci
        )
        yield (
            f"For the table of {count(len(table), 'moderator')}, each had a meta-regression of its "
            f"own, on the studies with a value for it, using {_inference(ci, findings)}; the p "
            "values "
            "are given as they are and with Holm's correction (Holm, 1979)."
        )
    if added := findings.cumulative:
        rest = lacking(added.left_out)
        yield (
            "A cumulative analysis added studies in order of "
            f"{label_of(added.moderator, findings)}{rest}."
        )


def _sensitivity(outcome: Outcome) -> Iterator[str]:
    found, checks = outcome.findings.sensitivity, []
    if found and found.leave_one_out:
        checks.append(f"leaving out one {found.unit} at a time")
    if found and found.influence:
        checks.append("influence diagnostics (Viechtbauer & Cheung, 2010)")
    if found and (others := [each.label for each in found.alternatives[1:]]):
        named = "; ".join(label[0].lower() + label[1:] for label in others)
        checks.append(f"repeating the analysis under other choices ({named})")
    for assumption in outcome.findings.assumptions:
        checks.append(_VARIED[assumption.name])
    if checks:
        yield f"Sensitivity was assessed by {join(checks)}."
    if outcome.by_likelihood and outcome.findings.pooled.k > RENEWED_UP_TO + 1:
        yield (
            f"Leave-one-out and cumulative results for more than {RENEWED_UP_TO} effects kept the "
            "working estimates of the whole review."
        )


def _small_study(outcome: Outcome, funnel: bool) -> Iterator[str]:
    if found := outcome.findings.small_study:
        primary, *others = found.tests
        alone = any(note.code == "one_stage_chosen" for note in primary.notes)
        yield (
            f"The primary test of small-study effects was {_TESTS[primary.name]}"
            f"{', fitted in one stage' * alone}, under the review's model"
            f"{'' if primary.name == 'egger_n' else ', since one on 1/√n could not be fitted'}."
        )
        ways = ["a contour-enhanced funnel plot (Peters et al., 2008)"] * funnel
        ways += [_TESTS[test.name] for test in others]
        ways += ["trim-and-fill (Duval & Tweedie, 2000)"] * (found.trim_and_fill is not None)
        if ways:
            yield f"They were also examined with {join(ways)}."
        if adjusted := [_ADJUSTED[each.name] for each in found.adjusted]:
            yield f"As sensitivity analyses, ρ was also estimated by {join(adjusted)}."
