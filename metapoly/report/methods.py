"""The methods paragraph, built from what ran."""

import platform
from collections import Counter
from collections.abc import Iterator
from importlib.metadata import version

from metapoly.analysis.findings import Findings
from metapoly.inputs.correlation import Correlation
from metapoly.report import numbers, sections
from metapoly.wording import count, join, plain

_TAU2 = {
    "reml": "restricted maximum likelihood (Viechtbauer, 2005)",
    "ml": "maximum likelihood (Hardy & Thompson, 1996)",
    "pm": "the Paule-Mandel method (Paule & Mandel, 1982)",
    "dl": "the DerSimonian-Laird method (DerSimonian & Laird, 1986)",
}
_INTERVALS = {
    "wald": "is a Wald interval",
    "hksj": "uses the Hartung-Knapp-Sidik-Jonkman adjustment (Knapp & Hartung, 2003)",
    "hksj-floor": "uses the Hartung-Knapp-Sidik-Jonkman adjustment, with its variance factor kept "
    "at 1 or above (Knapp & Hartung, 2003)",
    "cr2": "uses cluster-robust CR2 standard errors with Satterthwaite degrees of freedom "
    "(Tipton & Pustejovsky, 2015)",
    "profile": "is a profile-likelihood interval (Hardy & Thompson, 1996)",
}
_DONE_TO_STUDIES = {
    "converted": "The reported statistics were first converted to counts, means and SDs, or a "
    "standard error for {}.",
    "reweighted": "For {} sampled by category, the categories were reweighted to their population "
    "proportions, with the standard error of the stratified design.",
    "empty_category": "Empty categories were dropped in {}.",
    "monotone_adjusted": "In {} with a perfectly monotone table, at most half a count was moved "
    "into the empty cells, keeping the margins.",
    "variance_floored": "In {}, the variance of a row with a single filled cell was floored.",
    "reversed": "The sign was reversed in {}, so that all scales run the same way.",
}
_WHY_OUT = {
    "excluded": "excluded for the reasons listed",
    "no_estimate": "left out because no correlation could be estimated",
    "not_converged": "left out because the iteration did not converge",
    "out_of_range": "left out because the estimate was not between -1 and 1",
}
_TESTS = {
    "egger_n": "a regression on 1/√n",
    "egger_se": "a regression on the standard error (Egger et al., 1997)",
    "rank": "the rank correlation test (Begg & Mazumdar, 1994)",
}


def software() -> dict[str, str]:
    libraries = ("numpy", "scipy", "statsmodels", "matplotlib")
    return {"Python": platform.python_version()} | {name: version(name) for name in libraries}


def methods_paragraph(findings: Findings, funnel: bool) -> str:
    parts = _estimation, _adjustments, _pooling, _moderators, _sensitivity
    sentences = [sentence for part in parts for sentence in part(findings)]
    sentences += _small_study(findings, funnel)
    used = software()
    tools = ", ".join(f"{name} {used[name]}" for name in ("Python", "statsmodels"))
    return " ".join([*sentences, f"All analyses used metapoly {findings.version} ({tools})."])


def _some(number: int, findings: Findings) -> str:
    if sections.is_clustered(findings):
        return count(number, "effect")
    return count(number, "study", "studies")


def _reported(given: Correlation) -> str:
    if "kind" not in given.model_fields_set and given.se:
        return "unspecified"
    return "Pearson" if given.kind == "pearson" else given.kind


def _estimation(findings: Findings) -> Iterator[str]:
    pairs = zip(findings._entries, findings.studies, strict=True)
    pooled = [(entry.study, result.kind) for entry, result in pairs if result.included]
    tables = Counter(kind for study, kind in pooled if study.table)
    groups = Counter(kind for study, kind in pooled if study.groups)
    given = Counter(_reported(study.correlation) for study, _ in pooled if study.correlation)
    if tables:
        how = "iteratively reweighted least squares (Zhang et al., 2022)"
        if findings.settings.method == "irls":
            how += ", continued on exact cell probabilities to the two-step maximum-likelihood "
            how += "estimate (Olsson, 1979)"
        else:
            how += " as published, with rows as the predictor"
        which = f"{join(tables).capitalize()} correlations"
        yield f"{which} were estimated from {count(tables.total(), 'contingency table')} by {how}."
    if groups:
        yield (
            f"{join(groups).capitalize()} correlations were estimated from the group sizes and "
            f"standardised means of {_some(groups.total(), findings)} by iteratively reweighted "
            "least squares (Zhang et al., 2022)."
        )
    if tables or groups:
        errors = "allow for the estimation of the thresholds"
        if findings.settings.se == "published":
            errors = "follow the published formula, whose intervals do not hold their level"
        yield "These estimates assume bivariate normal latent variables."
        yield f"Their standard errors {errors}."
    if given:
        kinds = "" if "unspecified" in given else f"{join(given)} "
        yield f"Reported {kinds}correlations were used for {_some(given.total(), findings)}."


def _adjustments(findings: Findings) -> Iterator[str]:
    done, out = Counter[str](), Counter[str]()
    for study in findings.studies:
        codes = {note.code for note in study.notes}
        if study.included:
            done.update(codes)
        else:
            out[next((code for code in _WHY_OUT if code in codes), "no_estimate")] += 1
    for code, sentence in _DONE_TO_STUDIES.items():
        if done[code] and not (code == "monotone_adjusted" and findings.pooled.ci == "profile"):
            yield sentence.format(_some(done[code], findings))
    if out:
        fates = (f"{n:,} {'was' if n == 1 else 'were'} {_WHY_OUT[code]}" for code, n in out.items())
        yield f"Of the {_some(len(findings.studies), findings)} entered, {join(fates)}."


def _pooling(findings: Findings) -> Iterator[str]:
    pooled, settings, spread = findings.pooled, findings.settings, findings.heterogeneity
    if pooled.k == 1:
        yield "Only one study could be used, so nothing was pooled."
        return
    random, one_stage = pooled.model == "random", settings.approach == "one-stage"
    scale = "Fisher's z scale" if pooled.scale == "z" else "the correlation scale"
    model = "random-effects model" if random else "fixed-effect model"
    clustered = sections.is_clustered(findings)
    if clustered and random:
        model = f"three-level {model} (Konstantopoulos, 2011)"
    how = "by generalised least squares" if clustered else "with inverse-variance weights"
    if one_stage:
        how = "in one stage, by combining their likelihoods with no adjustment for empty cells"
    yield f"The {sections.studies_counted(findings)} were pooled on {scale} in a {model}, {how}."
    if clustered:
        r = plain(settings.cluster_r)
        yield f"Sampling errors within a cluster were assumed to have a correlation of {r}."
    if random:
        kind = (
            "profile-likelihood interval" if one_stage else "Q-profile interval (Viechtbauer, 2007)"
        )
        how = _TAU2[settings.tau2] + f", with a {kind}" * (spread.tau2_ci_low is not None)
        yield f"The variance of the true effects, τ², was estimated by {how}."
    corrected = ", corrected for the number of studies" * (one_stage and random)
    level = numbers.level(settings.level)
    yield f"The {level} confidence interval {_INTERVALS[pooled.ci]}{corrected}."
    if pooled.pi_low is not None:
        df = pooled.k - 1 if one_stage else pooled.df
        how = (
            "the normal distribution"
            if df is None
            else f"t on {numbers.degrees(df)} degrees of freedom"
        )
        how += ", and allows for the downward bias of τ²" * one_stage
        yield f"The prediction interval (Riley et al., 2011) uses {how}."
    q = "a likelihood-ratio Q" if one_stage else "Cochran's Q"
    yield f"Heterogeneity is described by {q} and I² (Higgins & Thompson, 2002)."


def _moderators(findings: Findings) -> Iterator[str]:
    def lacking(left_out: tuple[str, ...]) -> str:
        return f", leaving out {_some(len(left_out), findings)} with no value" * bool(left_out)

    if found := findings.subgroups:
        shared = " with a common τ²" * (findings.pooled.model == "random")
        tested = f", and compared by a meta-regression{shared}" * (found.test is not None)
        if found.test and any(note.code == "not_robust" for note in found.notes):
            tested += " and model-based, not cluster-robust, inference"
        rest = tested + lacking(found.left_out)
        yield f"Subgroups by {found.moderator} were pooled separately{rest}."
    if fit := findings.regression:
        kind = "mixed-effects" if findings.pooled.model == "random" else "fixed-effect"
        yield (
            f"A {kind} meta-regression on {join(fit.moderators, most=50)} was fitted, with "
            f"{sections.INTERVAL_NAMES[fit.ci]} inference{lacking(fit.left_out)}."
        )
    if added := findings.cumulative:
        rest = lacking(added.left_out)
        yield f"A cumulative analysis added studies in order of {added.moderator}{rest}."


def _sensitivity(findings: Findings) -> Iterator[str]:
    found, checks = findings.sensitivity, []
    if found and found.leave_one_out:
        checks.append(f"leaving out one {found.unit} at a time")
    if found and found.influence:
        checks.append("influence diagnostics (Viechtbauer & Cheung, 2010)")
    if found and len(found.alternatives) > 1:
        checks.append(
            f"repeating the analysis under {count(len(found.alternatives) - 1, 'other choice')}"
        )
    if checks:
        yield f"Sensitivity was assessed by {join(checks)}."


def _small_study(findings: Findings, funnel: bool) -> Iterator[str]:
    if found := findings.small_study:
        ways = ["a contour-enhanced funnel plot (Peters et al., 2008)"] * funnel
        ways += [_TESTS[test.name] for test in found.tests]
        ways += ["trim-and-fill (Duval & Tweedie, 2000)"] * (found.trim_and_fill is not None)
        yield f"Small-study effects were examined with {join(ways)}."
