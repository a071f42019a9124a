"""ρ from ratios by category, and its equivalents. All the numbers are made up."""

import json
import runpy

import numpy as np
import pytest
import statsmodels.api as sm
from support import (
    ROOT,
    close,
    codes,
    example,
    normal_pairs,
    population,
    questions,
    said,
    study,
    warned,
)

import metapoly as mp

SIMULATED = runpy.run_path(str(ROOT / "validation/ratios.py"))
ALDER = {
    "measure": "or",
    "estimate": [1, 1.30, 1.62, 2.41],
    "ci": [None, [0.88, 1.93], [1.11, 2.37], [1.68, 3.45]],
    "cases": [50, 66, 85, 129],
    "n": [1000] * 4,
}
OTHER = {"id": "B", "ratios": ALDER | {"cases": [40, 60, 80, 120]}}
LINKS = {"or": lambda p: np.log(p / (1 - p)), "rr": np.log, "hr": lambda p: np.log(-np.log(1 - p))}


def without(*keys):
    return {key: value for key, value in ALDER.items() if key not in keys}


def test_the_worked_example():
    found = study(ratios=ALDER)
    assert (found.rho, found.se, found.crude_rho) == close((0.173, 0.032, 0.204), 5e-4)
    assert (found.kind, found.n, found.fit.df) == ("adjusted", 4000, 2)


@pytest.mark.parametrize("measure", LINKS)
@pytest.mark.parametrize(
    ("rho", "risk", "reference"), [(0.3, 0.02, 0), (-0.5, 0.25, 1), (0.7, 0.001, 2)]
)
def test_a_populations_own_ratios_give_its_correlation(measure, rho, risk, reference):
    table = 1e6 * population([5, 3, 2], [1 - risk, risk], rho)
    logs = LINKS[measure](table[:, 1] / table.sum(axis=1))
    se = [None if at == reference else 0.1 for at in range(3)]
    given = {"measure": measure, "log_estimate": logs - logs[reference], "se": se}
    ways = [
        {"cases": table[:, 1], "n": table.sum(axis=1)},
        {"cases": 1e6 * risk, "n": table.sum(axis=1)},
        {"percentiles": [[0, 50], [50, 80], [80, 100]], "risk": risk},
        {"person_time": [50, 30, 20], "risk": risk},
        {"controls": table[:, 0], "cases": 7 * table[:, 1], "risk": risk},
        {"controls": table[:, 0], "risk": risk},
    ]
    for way in ways[: {"or": 6, "rr": 3, "hr": 4}[measure]]:
        assert study(ratios=given | way).rho == close(rho, 1e-5)


def test_the_simulations_fits_are_those_of_statsmodels():
    rng = np.random.default_rng(0)
    x, time = rng.standard_normal((400, 2)), rng.exponential(size=400)
    event = rng.random(400) < 0.3 + 0.1 * (x[:, 0] > 0)
    logistic = sm.Logit(event, sm.add_constant(x)).fit(disp=0)
    poisson = sm.GLM(event, sm.add_constant(x), sm.families.Poisson()).fit(cov_type="HC0")
    for ours, theirs in (
        (SIMULATED["regression"](x, event, True), logistic),
        (SIMULATED["regression"](x, event, False), poisson),
        (SIMULATED["cox"](x, time, event), sm.PHReg(time, x, event).fit()),
    ):
        assert np.ravel(ours) == close([*theirs.params[-2:], *theirs.bse[-2:]], 1e-5)


@pytest.mark.parametrize("design", SIMULATED["DESIGNS"])
def test_adjusted_ratios_remove_confounding_and_crude_ones_match_their_table(design):
    rng = np.random.default_rng(0)
    drawn = [SIMULATED["study"](rng, design, 4, 0.1, 0, 0.4)[0] for _ in range(40)]
    found = mp.analyze([{"id": at, "ratios": x} for at, x in enumerate(drawn)])
    assert found.pooled.rho == close(0, 0.02)
    assert np.mean([x.crude_rho for x in found.studies]) == close(0.15, 0.025)
    ratios, table = SIMULATED["study"](rng, design, 4, 0.1, 0.2, 0)
    ours, own = study(ratios=ratios), study(table=table)
    assert (ours.rho, ours.se) == (close(own.rho, own.se / 4), close(own.se, own.se / 10))


def test_a_u_shape_is_said_not_to_fit():
    u = {"estimate": [1, 0.5, 0.5, 1.05], "ci": [None, [0.38, 0.66], [0.38, 0.66], [0.83, 1.33]]}
    found = mp.analyze({"id": "A", "ratios": ALDER | u})
    assert "U-shaped" in said(found, "poor_fit") and warned(found) == ["no_trend"]
    assert found.normality is None


def test_without_a_risk_a_study_waits_for_one():
    studies = [{"id": "A", "ratios": without("n") | {"controls": [900] * 4}}, OTHER]
    found = mp.analyze(studies)
    assert not found.studies[0].included and "--risk" in said(found, "no_risk")
    found = mp.analyze(studies, risk=0.02, sensitivity=True)
    rows = {row.label: row.rho for row in found.sensitivity.alternatives}
    assert rows["Assumed risk halved"] == close(mp.analyze(studies, risk=0.01).pooled.rho, 1e-9)
    assert rows["Assumed risk halved"] < found.pooled.rho < rows["Assumed risk doubled"]


def test_cases_and_controls_typed_as_a_cohort_are_warned_of():
    found = mp.analyze({"id": "A", "ratios": ALDER | {"n": [150, 160, 170, 180]}})
    assert warned(found) == ["looks_selected"]


@pytest.mark.parametrize(
    ("rho", "confounding", "expected"),
    [
        (0.4, 0.4, ["rough_adjustment"]),
        (-0.35, 0.4, ["rough_adjustment"]),
        (0.4, 0, []),
        (0.1, 0.4, []),
    ],
)
def test_only_a_strong_and_much_adjusted_estimate_is_called_rough(rho, confounding, expected):
    rng = np.random.default_rng(1)
    ratios, _ = SIMULATED["study"](rng, "logistic", 4, 0.05, rho, confounding)
    assert warned(mp.analyze({"id": "A", "ratios": ratios})) == expected


def test_a_mix_of_adjusted_and_crude_gives_both_results():
    crude = [{"id": "C", "ratios": OTHER["ratios"] | {"adjusted_for": "none", "n": [900] * 4}}]
    found = mp.analyze([{"id": "A", "ratios": ALDER | {"adjusted_for": "age, sex"}}, *crude])
    assert [each.kind for each in found.studies] == ["adjusted", "polychoric"]
    assert all(f"{each.rho:.3f}" in said(found, "adjusted_and_crude") for each in found.studies)
    assert "<td>age, sex</td>" in found.report()


HEADER = 'Study,Category,Cases,N,"Crude OR (95% CI)","Adjusted OR (95% CI)"\n'
ROWS = (
    "A,Q1,50,1000,Ref,1.00 (ref)\n,Q2,66,1000,1.34 (0.92-1.96),1.30 (0.88–1.93)\n"
    ',Q3,85,1000,1.76 (1.23-2.53),"1.62 (1.11, 2.37)"\n'
    ",Q4,129,1000,2.81 (2.0-3.9),2.41 [1.68 to 3.45]*\n"
)
SHEETS = [
    HEADER + ROWS,
    "study,group,events,n,OR,95% CI\nA,1,50,1000,1,\nA,2,66,1000,1.30,0.88-1.93\n"
    "A,3,85,1000,1.62,1.11-2.37\nA,4,129,1000,2.41,1.68-3.45\n",
    "study,dose,measure,cases,n,ratio,lb,ub\nA,9,OR,129,1000,2.41,1.68,3.45\nA,0,,50,1000,1,1,1\n"
    "A,1,,66,1000,1.30,0.88,1.93\nA,4,,85,1000,1.62,1.11,2.37\n",
]


@pytest.mark.parametrize("sheet", SHEETS)
def test_sheets_give_what_the_study_file_does(load, sheet):
    found = mp.analyze(load(sheet))
    assert found.pooled.rho == close(study(ratios=ALDER).rho, 1e-9)
    assert not (found.provisional or warned(found))


def test_the_layout_of_dosresmeta_says_what_n_counts(load):
    rows = "{0},X,{1},0,50,400,0,NA\n{0},X,{1},2,90,500,0.41,0.2\n"
    text = "id,author,type,dose,cases,n,logrr,se\n" + "".join(
        rows.format(*x) for x in enumerate(("cc", "ci", "ir"))
    )
    given = {"log_estimate": [0, 0.41], "se": [None, 0.2], "cases": [50, 90], "risk": 0.01}
    ways = {
        "or": {"controls": [350, 410]},
        "rr": {"n": [400, 500]},
        "hr": {"person_time": [400, 500]},
    }
    expected = [
        study(ratios=given | way | {"measure": measure}).rho for measure, way in ways.items()
    ]
    assert [x.rho for x in mp.analyze(load(text), risk=0.01).studies] == close(expected, 1e-9)
    (asked,) = questions(
        mp.describe(text.replace("dose", "cups").encode(), name="a.csv", risk=0.01)
    )
    assert asked.choices[0].args == ("--column", "category=cups") and asked.choices[0].k == 3


@pytest.mark.parametrize(
    ("old", "new", "words", "cell", "pooled"),
    [
        ("0.88–1.93", "0.88–3.93", "is centred on", "Row 3, column '95% CI lower'", 2),
        ("1.30 (0.88", "0.30 (0.88", "does not hold its ratio", "Row 3, column '95% CI lower'", 1),
        (
            "1.00 (ref)",
            "0.9 (0.6-1.35)",
            "No category is the reference",
            "Row 2, column 'Adjusted OR'",
            1,
        ),
        (
            "1.30 (0.88–1.93)",
            "Reference",
            "each look like the reference",
            "Row 3, column 'Adjusted OR'",
            1,
        ),
        (",85,1000", ",1085,1000", "1085 cases among only 1000", "Row 4, column 'Cases'", 1),
    ],
)
def test_a_slip_names_its_cell_and_the_rest_is_pooled(load, old, new, words, cell, pooled):
    found = mp.analyze(
        load(HEADER + ROWS.replace(old, new) + ROWS.replace("A,", "B,").replace(",50,", ",51,"))
    )
    (note,) = (x for x in found.studies[0].notes if x.warning)
    assert words in note.message and note.message.startswith(cell)
    assert found.pooled.k == pooled and words in " ".join(str(found).split())


def test_the_equivalents_match_counts_of_people():
    x, y = normal_pairs(np.random.default_rng(0), 0.3, 1_000_000)
    ill, high = y > np.quantile(y, 0.9), x > 0
    bottom, top = (ill[sign * x > 0.4307].mean() for sign in (-1, 1))
    expected = {
        "d": (y[high].mean() - y[~high].mean()) / y[high].std(),
        "or_per_sd": np.exp(SIMULATED["regression"](x[:, None], ill, True)[0][0]),
        "or_thirds": top / (1 - top) / (bottom / (1 - bottom)),
        "rr_thirds": top / bottom,
    }
    found = mp.pool(rho=[0.3], se=[0.05], risk=0.1)
    assert {x.name: x.estimate for x in found.equivalents} == pytest.approx(expected, rel=0.02)
    for each, measure in zip(found.equivalents[2:], ("or", "rr"), strict=True):
        for ratio, rho in ((each.estimate, 0.3), (each.ci_low, found.pooled.ci_low)):
            back = {"measure": measure, "estimate": [1, ratio], "se": [None, 0.1], "quantiles": 3}
            assert study(ratios=back | {"risk": 0.1}).rho == close(rho, 1e-6)
    assert [x.name for x in mp.pool(rho=[0.3], se=[0.05]).equivalents] == ["d"]


def test_every_analysis_and_command_takes_the_example(command, tmp_path):
    path = example("adjusted-ratios")
    arguments = (
        "--regress year --cumulative year --tabulate all --by kind --report r.docx --ratio-plot "
        "p.svg"
    )
    found = json.loads(command("run", path, *arguments.split(), "--format", "json").out)
    assert found["pooled"]["k"] == 5 and len(found["equivalents"]) == 4
    assert "Made-up Elm" in (tmp_path / "p.svg").read_text("utf-8")
    assert warned(mp.analyze(path)) == [] and codes(mp.analyze(path, approach="one-stage")) == []
    assert command("simulate", path, "--replicates", 4, "--workers", 1).code == 0
    (tmp_path / "b.yaml").write_text(path.read_text("utf-8").replace("1.58]", "1.85]"), "utf-8")
    done = command("compare", path, "b.yaml")
    assert done.code == 1 and "1.85" in done.out
