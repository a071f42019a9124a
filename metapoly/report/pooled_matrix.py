"""The pooled matrix and its paths as tables and sentences, for the terminal and the report."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from metapoly.analysis.each import Reviews
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.path_analysis import PathCoefficient, PathEffect, Paths
from metapoly.analysis.pooled_matrix import Cells, PooledMatrix
from metapoly.report import common, numbers
from metapoly.report.layout import Table
from metapoly.report.methods import TAU2, software_sentence
from metapoly.report.numbers import fixed, interval
from metapoly.report.study_methods import adjustments, estimation
from metapoly.tabular import Rows
from metapoly.wording import MISSING, count, join, p_cell

NOT_CAUSAL = (
    "Paths are not causal by themselves: their directions were assumed, and other models would fit "
    "the same correlations equally well."
)
_MOST_QUOTED = 12  # paths or indirect effects; more are left to their table


def has_every_review(reviews: Reviews) -> bool:
    """Return whether there is a matrix, and its cells are just the reviews of the pairs."""
    parts = [x for x in reviews.parts if x.outcome or None not in x.where.values()]
    own = [len(part.outcome.entries) for part in parts if part.outcome]
    cells = reviews.cells.outcomes.values() if reviews.cells else ()
    return sum(len(each.entries) for each in cells) == sum(own) and len(own) == len(parts)


def _size(matrix: PooledMatrix) -> str:
    people = f" (N = {matrix.people:,.0f})" if matrix.people else ""
    return f"{count(matrix.studies, 'sample')}{people}"


def pairs_table(matrix: PooledMatrix, level: float) -> Table:
    """Return a row for each cell of the matrix."""
    rows = [
        (
            *(" and ".join(x.variables), fixed(x.rho), interval(x.ci_low, x.ci_high)),
            *(f"{x.studies:,}", numbers.size(x.people), fixed(x.tau)),
        )
        for x in matrix.pairs
    ]
    scales = join(dict.fromkeys(common.SCALE_NAMES[x.scale] for x in matrix.pairs if x.scale), "or")
    caption = (
        "The pooled correlation of each pair. Studies and people count each sample once. τ is the "
        f"SD of the true correlations, on the {scales} scale."
    )
    header = "Pair", "ρ", f"{numbers.level(level)} CI", "Studies", "People", "τ"
    return Table(header, rows, caption=caption)


def matrix_title(matrix: PooledMatrix) -> str:
    """Return a heading that says what the matrix rests on."""
    return f"Pooled matrix of {len(matrix.variables)} variables, from {_size(matrix)}"


def _effects_table(
    first: str, rows: Sequence[tuple[str, PathCoefficient | PathEffect]], level: float
) -> Table:
    cells = [
        (
            *(name, fixed(x.estimate), fixed(x.se), numbers.degrees(x.df)),
            *(interval(x.ci_low, x.ci_high), p_cell(x.p) if x.df else MISSING),
        )
        for name, x in rows
    ]
    return Table((first, "Estimate", "SE", "df", f"{numbers.level(level)} CI", "p"), cells)


def _test_sentence(paths: Paths) -> str:
    if not paths.omitted:
        return "The model leaves out no path, so there is none to test."
    what = join((" with ".join(pair) for pair in paths.omitted), most=4)
    lead = f"The model leaves out {count(len(paths.omitted), 'link')} ({what})"
    if not paths.test:
        return f"{lead}, which could not be tested."
    which = "all are" if paths.omitted[1:] else "it is"
    return f"{lead}; the test that {which} zero gave {numbers.joint(paths.test)}."


def paths_section(paths: Paths, level: float) -> common.Section:
    """Return the paths, the indirect and total effects, R² and the test."""
    direct = [(f"{x.predictor} → {x.outcome}", x) for x in paths.coefficients]
    caption = "Standardised paths, with cluster-robust standard errors."
    parts: list[str | Table] = [_effects_table("Path", direct, level)._replace(caption=caption)]
    effects = [(" → ".join((x.from_, *x.through, x.to)), x) for x in paths.indirect]
    effects += [(f"{x.from_} on {x.to}, all indirect", x) for x in paths.total_indirect]
    effects += [(f"{x.from_} on {x.to}, in total", x) for x in paths.total]
    if effects:
        caption = "Indirect and total effects. An indirect one's interval allows for its skew."
        parts.append(_effects_table("Indirect and total", effects, level)._replace(caption=caption))
    r2 = join((f"{fixed(value)} for {name}" for name, value in paths.r2.items()), most=30)
    return common.Section("Path model", [*parts, f"R² is {r2}.", _test_sentence(paths)])


def _estimate(row: PathCoefficient | PathEffect) -> str:
    return f"{fixed(row.estimate)} {interval(row.ci_low, row.ci_high)}"


def matrix_sentences(matrix: PooledMatrix) -> Iterator[str]:
    """Yield what the matrix rests on, and the range of its correlations."""
    if not (given := [pair for pair in matrix.pairs if pair.studies]):
        yield "No correlation could enter the matrix."
        return
    samples = " to ".join(
        dict.fromkeys(f"{pick(x.studies for x in given):,}" for pick in (min, max))
    )
    yield (
        f"The correlations between {len(matrix.variables)} variables were pooled from "
        f"{_size(matrix)}, with {samples} for each pair."
    )
    if missing := len(matrix.pairs) - len(given):
        yield f"No study gave {missing} of the {len(matrix.pairs)} pairs."
    ends = (pick(given, key=lambda pair: pair.rho or 0) for pick in (min, max))
    low, high = (f"{fixed(x.rho)} for {' and '.join(x.variables)}" for x in ends)
    yield f"They ran from {low} to {high}." if given[1:] else f"It was {low}."
    if matrix.positive_definite is False:
        yield "The matrix was not positive definite."


def path_sentences(paths: Paths, level: float) -> Iterator[str]:
    """Yield the paths to each outcome, the indirect effects, and the test."""
    yield f"Paths are standardised, and given with {numbers.level(level)} confidence intervals."
    for name, r2 in paths.r2.items():
        own = [
            f"{_estimate(x)} from {x.predictor}" for x in paths.coefficients if x.outcome == name
        ]
        if len(paths.coefficients) > _MOST_QUOTED:
            yield f"{count(len(own), 'predictor')} of {name} gave R² = {fixed(r2)}."
        else:
            what = f"paths to {name} were" if own[1:] else f"path to {name} was"
            yield f"The {what} {join(own, most=_MOST_QUOTED)} (R² = {fixed(r2)})."
    for total in paths.total if len(paths.indirect) <= _MOST_QUOTED else ():
        routes = (x for x in paths.indirect if (x.from_, x.to) == (total.from_, total.to))
        each = [f"{_estimate(x)} through {' and then '.join(x.through)}" for x in routes]
        is_all = len(each) == 1 and not any(
            (x.predictor, x.outcome) == (total.from_, total.to) for x in paths.coefficients
        )
        whole = f", and its total effect was {_estimate(total)}" * (not is_all)
        if each:
            yield f"The indirect effect of {total.from_} on {total.to} was {join(each)}{whole}."
    yield _test_sentence(paths)
    yield NOT_CAUSAL


def results_paragraph(cells: Cells, paths: Paths | None, level: float) -> str:
    """Return the results as a paper would state them."""
    return " ".join(
        [*matrix_sentences(cells.matrix), *(path_sentences(paths, level) if paths else ())]
    )


def _as_one(outcomes: Sequence[Outcome], samples: int) -> Outcome:
    """Return every pair's studies as those of one outcome, to say how they were estimated."""
    findings = [each.findings for each in outcomes]
    whole = replace(
        findings[0],
        studies=Rows(study for each in findings for study in each.studies),
        pooled=replace(findings[0].pooled, k=sum(x.pooled.k for x in findings), clusters=samples),
        normality=next(filter(None, (each.normality for each in findings)), None),
    )
    return replace(
        outcomes[0],
        findings=whole,
        entries=tuple(entry for each in outcomes for entry in each.entries),
        by_likelihood=all(each.by_likelihood for each in outcomes),
    )


def _by_pair(values: Sequence[str]) -> str:
    """Return the one value that every pair has, or else each with its number of pairs."""
    times = Counter(values).most_common()
    return (
        join((f"{x} for {count(n, 'pair')}" for x, n in times), "and") if times[1:] else values[0]
    )


def _pooling(outcomes: Sequence[Outcome]) -> Iterator[str]:
    findings, asked = [each.findings for each in outcomes], outcomes[0].asked
    scales = _by_pair([f"on the {common.SCALE_NAMES[x.pooled.scale]} scale" for x in findings])
    model = "random-effects" if asked.model == "random" else "fixed-effect"
    yield f"Each pair of variables was pooled by itself in a {model} model, {scales}."
    stages = {"two-stage": "from the studies' estimates"}
    if any(each.settings.approach == "one-stage" for each in findings):
        stages["one-stage"] = "in one stage from the studies' likelihoods"
        yield f"That was done {_by_pair([stages[x.settings.approach] for x in findings])}."
    if asked.model == "random":
        yield f"τ² was estimated by {_by_pair([TAU2[x.settings.tau2] for x in findings])}."
    if any(map(common.is_clustered, findings)):
        yield "Where a sample gave several effects for one pair, they were treated as a cluster."
    kinds = _by_pair([f"{common.INTERVAL_NAMES[x.pooled.ci]} intervals" for x in findings])
    yield f"The pooled correlations have {kinds}."


def methods_paragraph(cells: Cells, paths: Paths | None) -> str:
    """Return how the studies were estimated, the matrix pooled and the paths fitted."""
    if not (outcomes := [*cells.outcomes.values()]):
        return software_sentence()
    whole = _as_one(outcomes, cells.matrix.studies)
    sentences = [*estimation(whole), *adjustments(whole)]
    sentences += [x.message for x in whole.findings.notes if x.code == "variables_merged"]
    sentences += [
        *_pooling(outcomes),
        "Their covariance was estimated by the cluster-robust CR2 method (Bell & McCaffrey, 2002), "
        "with each sample as a cluster, which needs no covariance within a study.",
    ]
    if paths:
        sentences += [
            "Each equation of the path model was solved by least squares from the pooled matrix, "
            "and indirect effects are products of paths.",
            "Their standard errors follow from that covariance by the delta method, with "
            "Satterthwaite degrees of freedom (Pustejovsky & Tipton, 2018).",
        ]
    if paths and paths.total:
        sentences.append(
            "The intervals of indirect effects are quantiles of their values over "
            "quasi-random draws of the paths from a multivariate t distribution (MacKinnon et al., "
            "2004)."
        )
    if paths and paths.test:
        sentences.append(
            "The omitted links were tested together in the full model, by a small-sample robust "
            "Wald test (Tipton & Pustejovsky, 2015)."
        )
    return " ".join([*sentences, software_sentence()])
