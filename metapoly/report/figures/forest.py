"""What goes in the rows of the forest plot and the leave-one-out plot."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from metapoly.analysis.cluster_means import ClusterMean
from metapoly.analysis.each import Part, label
from metapoly.analysis.findings import Findings, StudyResult
from metapoly.analysis.names import FOREST_ORDERS
from metapoly.analysis.sensitivity import LEAVE_ONE_OUT
from metapoly.errors import refusal
from metapoly.inputs.settings import Settings
from metapoly.inputs.tree import find_key
from metapoly.inputs.variables import VARIABLES, pair_names
from metapoly.pooling.results import Pooled
from metapoly.report import common, numbers, sections
from metapoly.report.advice import for_report
from metapoly.report.entered import show
from metapoly.report.figures.rows import Row, Sheet
from metapoly.report.labels import label_of
from metapoly.report.numbers import fixed, interval
from metapoly.wording import MISSING

MOST_ROWS = 500
_MILLIMETRES_PER_INCH = 25.4
_GAP = Row("gap")


def _check_size(rows: int) -> None:
    if rows > MOST_ROWS:
        message = f"The plot would have {rows:,} rows, and over {MOST_ROWS} cannot be read."
        raise refusal(message, "Use the orchard plot, and the CSV output for each study's result.")


def _cell(rho: float | None, low: float | None, high: float | None) -> str:
    if rho is None:
        return "no estimate"
    return fixed(rho) if low is None else f"{fixed(rho)} {interval(low, high)}"


def _header(findings: Findings) -> str:
    return f"ρ [{common.ci_name(findings)}]"


def _caveat(findings: Findings) -> list[str]:
    return [f"{common.PROVISIONAL}."] if findings.provisional else []


def _pool_row(name: str, pooled: Pooled, left: str, right: str) -> Row:
    values = pooled.rho, pooled.ci_low, pooled.ci_high
    return Row("pool", (name, left, _cell(*values), right), *values)


def _prediction(pooled: Pooled) -> list[Row]:
    cells = "Prediction interval", "", interval(pooled.pi_low, pooled.pi_high)
    row = Row("prediction", cells, None, pooled.pi_low, pooled.pi_high)
    return [] if pooled.pi_low is None else [row]


def _value(study: StudyResult, name: str) -> Any:
    if (key := find_key(study.moderators, name)) is not None:
        return study.moderators[key]
    if (built_in := name.casefold().replace("estimate", "rho")) == VARIABLES:
        return pair_names([study.variables])[0]
    return getattr(study, built_in) if built_in in (*FOREST_ORDERS, "kind") else None


def _ordered(studies: Iterable[StudyResult], order: str | None) -> list[StudyResult]:
    """Numbers come before text, and studies with no value last."""
    pairs = [(_value(study, (order or "").lstrip("-")), study) for study in studies]
    known = sorted(
        (pair for pair in pairs if pair[0] is not None),
        key=lambda pair: (1, pair[0].casefold()) if isinstance(pair[0], str) else (0, pair[0]),
        reverse=(order or "").startswith("-"),
    )
    return [study for _, study in known] + [study for value, study in pairs if value is None]


def _study_rows(studies: Iterable[StudyResult], heaviest: float, asked: Settings) -> Iterator[Row]:
    for study in _ordered(studies, asked.forest_order):
        values = study.rho, study.ci_low, study.ci_high
        cells = study.id, numbers.size(study.n), _cell(*values)
        extra = [show(_value(study, name)) for name in asked.forest_columns]
        if study.included:
            share = abs(study.weight) / heaviest
            yield Row("study", (*cells, numbers.percent(study.weight)), *values, share, extra)
        else:
            yield Row("unpooled", cells, *values, 0.2, extra)


def _as_asked(sheet: Sheet, asked: Settings) -> Sheet:
    return sheet._replace(
        axis_label=asked.forest_label or sheet.axis_label,
        limits=asked.forest_limits,
        directions=asked.forest_directions,
        inches=asked.forest_width and asked.forest_width / _MILLIMETRES_PER_INCH,
    )


def _axis_label(findings: Findings) -> str:
    kinds = common.kinds(findings)
    converted = kinds.keys() & {"spearman", "kendall"}
    one = len(kinds) == 1 and not converted
    return f"{next(iter(kinds)).capitalize()} correlation" if one else "Correlation"


def forest_sheet(findings: Findings) -> Sheet:
    _check_size(len(findings.studies))
    pooled, subgroups = findings.pooled, findings.subgroups
    included = {study.id: study for study in findings.studies if study.included}
    heaviest = max(abs(study.weight) for study in included.values())
    rows: list[Row] = []
    for group in subgroups.groups if subgroups else ():
        assert subgroups
        members = [included.pop(name) for name in group.studies]
        rows += [Row("heading", [f"{label_of(subgroups.moderator, findings)}: {group.level}"])]
        rows += _study_rows(members, heaviest, findings.settings)
        spread = f", I² = {numbers.percent(group.heterogeneity.i2)}" * (len(members) > 1)
        weight = numbers.percent(sum(study.weight for study in members))
        rows += [
            _pool_row(f"Subgroup (k = {len(members)}{spread})", group.pooled, "", weight),
            _GAP,
        ]
    if included:
        rows += (
            [Row("heading", [f"{label_of(subgroups.moderator, findings)} not known"])]
            if subgroups
            else []
        )
        rows += [*_study_rows(included.values(), heaviest, findings.settings), _GAP]

    rows.append(
        _pool_row(f"{sections.model_name(findings)} (k = {pooled.k})", pooled, "", "100.0%")
    )
    rows += _prediction(pooled)
    if others := [study for study in findings.studies if not study.included]:
        rows += [
            _GAP,
            Row("heading", ["Not pooled"]),
            *_study_rows(others, heaviest, findings.settings),
        ]

    footer = _caveat(findings)
    if pooled.ci == "cr2":
        df = numbers.degrees(pooled.df)
        footer.append(f"{common.studies_counted(findings)}; cluster-robust interval on {df} df")
    if pooled.ci == "reference":
        footer.append("The pooled interval allows for τ² being barely known.")
    if findings.settings.approach == "one-stage":
        footer.append(
            "Pooled in one stage: the weights are each likelihood's share of the information."
        )
    footer += [
        for_report(note.message)
        for note in findings.notes
        if note.code in ("low_df", "published_se")
    ]
    if pooled.k > 1:
        spread, tau2 = numbers.cochran(findings.heterogeneity), findings.heterogeneity.tau2
        variance = f"τ² = {fixed(tau2, 4)}; " * (pooled.model == "random")
        i2 = numbers.percent(findings.heterogeneity.i2)
        footer.append(f"Heterogeneity: {variance}I² = {i2}; {spread}")
    if subgroups and subgroups.test:
        footer.append(f"Difference between subgroups: {numbers.joint(subgroups.test)}")
    header = "Study", "n", _header(findings), "Weight"
    if findings.uncorrected:
        result = numbers.result(findings.uncorrected, findings.settings.level)
        footer.append(f"Corrected for reliability. Uncorrected: {result}")
    extra = [label_of(name, findings) for name in findings.settings.forest_columns]
    sheet = Sheet(header, rows, footer, _axis_label(findings), pooled.rho, True, extra)
    return _as_asked(sheet, findings.settings)


def cluster_sheet(findings: Findings, clusters: Sequence[ClusterMean]) -> Sheet:
    """A row for each cluster, in order of their estimates."""
    heaviest, rows = max(abs(each.weight) for each in clusters), []
    for name, effects, *values, weight in sorted(clusters, key=lambda each: each.rho):
        rho, low, high = values
        cells = name, f"{effects:,}", _cell(rho, low, high), numbers.percent(weight)
        rows.append(Row("study", cells, rho, low, high, abs(weight) / heaviest))
    pooled = findings.pooled
    rows += [_GAP, _pool_row(sections.model_name(findings), pooled, f"{pooled.k:,}", "100.0%")]
    header = "Cluster", "Effects", _header(findings), "Weight"
    sheet = Sheet(
        header,
        [*rows, *_prediction(pooled)],
        _caveat(findings),
        _axis_label(findings),
        pooled.rho,
        True,
    )
    return _as_asked(sheet, findings.settings)


def summary_sheet(parts: Sequence[Part]) -> Sheet:
    """A diamond for each of several reviews."""
    first = next(part.outcome.findings for part in parts if part.outcome)
    order, rows = first.settings.forest_order or "", []
    for part in parts:
        if part.outcome is None:
            rows.append(Row("unpooled", (label(part.where), "0", "not pooled")))
            continue
        pooled, spread = part.outcome.findings.pooled, part.outcome.findings.heterogeneity
        i2 = numbers.percent(spread.i2) if pooled.k > 1 else MISSING
        rows.append(
            _pool_row(label(part.where), pooled, str(pooled.k), i2)._replace(style="review")
        )
    if order.lstrip("-") in ("estimate", "rho"):
        rows.sort(key=lambda row: 2 if row.rho is None else -row.rho if "-" in order else row.rho)
    header = ", ".join(parts[0].where), "k", _header(first), "I²"
    return _as_asked(
        Sheet(header, rows, _caveat(first), "Pooled correlation", None, True), first.settings
    )


def leave_one_out_sheet(findings: Findings) -> Sheet:
    found = findings.sensitivity
    if not found or not found.leave_one_out:
        reasons = [each.reason for each in findings.skipped if each.analysis == LEAVE_ONE_OUT]
        message = " ".join(["There is no leave-one-out analysis to plot.", *reasons])
        raise refusal(message, "Leave this plot out.")
    _check_size(len(found.leave_one_out))
    rows = []
    for each in found.leave_one_out:
        values = each.rho, each.ci_low, each.ci_high
        i2 = numbers.percent(each.i2) if each.k > 1 else MISSING
        rows.append(Row("study", (each.label, str(each.k), _cell(*values), i2), *values))
    pooled, i2 = findings.pooled, numbers.percent(findings.heterogeneity.i2)
    rows += [_GAP, _pool_row("None left out", pooled, str(pooled.k), i2)]
    header = f"{found.unit.capitalize()} left out", "k", _header(findings), "I²"
    return Sheet(header, rows, _caveat(findings), "Pooled correlation", pooled.rho, from_zero=False)
