"""`effects`, `variables` and `citation` in a study file. All the studies are made up."""

import json

import jsonschema
import pytest
import yaml
from support import codes, problems, refusal, write

import metapoly as mp
from metapoly.inputs.schema import json_schema
from metapoly.inputs.yaml_writer import write_review

REVIEW = """
studies:
  - id: Birch 2021
    citation: {authors: ["Birch, A."], year: 2021, title: Worry and sleep, doi: 10.1000/b}
    moderators: {setting: clinic, age: 40}
    effects:
      - variables: [Anxiety, Sleep]
        correlation: {r: 0.31, n: 120}
        moderators: {age: 41}
      - variables: [Anxiety, Fatigue]
        groups: {n: [60, 60], mean: [11.2, 13.9], sd: [4.1, 4.6]}
  - id: Cedar 2018
    citation: Cedar B. Sleep at work. 2018.
    variables: [sleep, ANXIETY]
    correlation: {r: 0.21, n: 100}
  - id: Dale 2020
    variables: [Fatigue, Anxiety]
    correlation: {r: 0.45, n: 90}
"""


def r(value, **more):
    return {"correlation": {"r": value, "n": 100}, **more}


@pytest.fixture
def review(tmp_path):
    return write(tmp_path / "review.yaml", REVIEW)


def test_effects_share_their_papers_citation_moderators_and_cluster(review):
    first, second, *_ = mp.load(review).studies
    assert (first.id, second.id) == ("Birch 2021 (Sleep)", "Birch 2021 (Fatigue)")
    assert first.cluster == second.cluster == "Birch 2021"
    assert first.citation == second.citation
    assert str(first.citation) == "Birch, A. (2021). Worry and sleep. doi:10.1000/b"
    assert first.moderators == {"setting": "clinic", "age": 41}
    assert second.moderators == {"setting": "clinic", "age": 40}


def test_effects_give_what_separate_studies_in_a_cluster_give():
    others = [{"id": name, **r(value)} for name, value in zip("BCD", (0.1, 0.3, 0.2), strict=True)]
    once = mp.analyze([{"id": "A", "effects": [r(0.4), r(0.5)]}, *others])
    twice = [{"id": "A1", "cluster": "A", **r(0.4)}, {"id": "A2", "cluster": "A", **r(0.5)}]
    assert once.pooled == mp.analyze([*twice, *others]).pooled
    assert [x.id for x in once.studies[:2]] == ["A (effect 1)", "A (effect 2)"]


def test_a_cluster_may_name_a_paper_that_is_in_another_cluster():
    studies = [
        {"id": "A", "cluster": "Cohort", "effects": [r(0.4, id="men"), r(0.5, id="women")]},
        {"id": "B", "cluster": "a", **r(0.1)},
    ]
    assert [(x.id, x.cluster) for x in mp.load(studies).studies] == [
        ("A (men)", "Cohort"),
        ("A (women)", "Cohort"),
        ("B", "Cohort"),
    ]


def test_each_pair_has_its_own_review(review, command):
    found = json.loads(command("run", review, "--format", "json").out)["reviews"]
    assert [(x["where"]["variables"], [y["id"] for y in x["studies"]]) for x in found] == [
        ("Anxiety and Sleep", ["Birch 2021 (Sleep)", "Cedar 2018"]),
        ("Anxiety and Fatigue", ["Birch 2021 (Fatigue)", "Dale 2020"]),
    ]
    assert found[0]["studies"][1]["variables"] == ["Sleep", "Anxiety"]
    assert [x.pooled.rho for x in mp.analyze_each(review)] == [x["pooled"]["rho"] for x in found]
    assert "pool_variables" in refusal(mp.analyze, review)


@pytest.mark.parametrize("asked", [{"pool_variables": True}, {"by": "variables"}])
def test_pairs_are_pooled_when_asked(review, asked):
    found = mp.analyze(review, **asked)
    assert (found.pooled.k, "pairs_pooled" in codes(found)) == (4, True)
    assert "by" not in asked or [len(x.studies) for x in found.subgroups.groups] == [2, 2]


@pytest.mark.parametrize("typed", ["fatigue", "Fatigue and Anxiety", "anxiety, fatigue"])
def test_a_pair_can_be_chosen_by_its_names(review, typed):
    found = mp.analyze(review, where=f"variables={typed}")
    assert [x.id for x in found.studies] == ["Birch 2021 (Fatigue)", "Dale 2020"]


def test_variables_at_the_top_stand_for_the_studies_and_the_sheet(tmp_path):
    write(tmp_path / "rows.csv", "study,r,n\nA,0.2,50\nB,0.3,60\n")
    tree = {"variables": ["x", "y"], "data": {"file": "rows.csv"}}
    tree["studies"] = [{"id": "C", **r(0.1)}, {"id": "D", **r(0.2, variables=["x", "z"])}]
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(tree))
    found = {x.id: x.variables for x in mp.load(tmp_path / "a.yaml").studies}
    assert found == dict.fromkeys("ABC", ("x", "y")) | {"D": ("x", "z")}


def test_a_study_with_no_variables_is_pooled_with_a_note_and_an_excluded_pair_splits_nothing():
    excluded = r(0.9, id="C", variables=["x", "z"], exclude="another outcome")
    found = mp.analyze([r(0.1, id="A", variables=["x", "y"]), r(0.2, id="B"), excluded])
    assert (found.pooled.k, "pair_unnamed" in codes(found)) == (2, True)


def test_a_moderator_called_variables_still_works():
    studies = [r(0.1 * at, id=f"S{at}", moderators={"variables": "ab"[at % 2]}) for at in range(6)]
    assert [x.level for x in mp.analyze(studies, by="variables").subgroups.groups] == ["a", "b"]


def test_one_doi_under_two_names_is_warned_of_unless_they_are_linked():
    first = r(0.1, id="A", citation={"doi": "10.1000/x"})
    second = r(0.2, id="B", citation={"doi": "https://doi.org/10.1000/X"})
    assert "same_paper" in codes(mp.analyze([first, second]))
    assert "same_paper" not in codes(mp.analyze([first, second | {"cluster": "A"}, r(0.3, id="C")]))


@pytest.mark.parametrize(
    ("study", "said"),
    [
        (r(0.1, effects=[r(0.2)]), "no numbers of its own"),
        ({"effects": []}, "takes a list of results"),
        ({"effects": r(0.2)}, "takes a list of results"),
        ({"effects": [r(0.2), {"effects": [r(0.3)]}]}, "takes a list of results"),
        ({"effects": [r(0.2, id="x"), r(0.3, id="x")]}, "used twice"),
        (r(0.1, variables=["x"]), "exactly two variables"),
        (r(0.1, variables=["Poor sleep", "poor  sleep"]), "the same name"),
        (r(0.1, citation={"dio": "10.1/x"}), "Did you mean 'doi'"),
    ],
)
def test_faults_are_told(study, said):
    assert said in refusal(mp.load, [{"id": "A", **study}])


def test_a_fault_in_an_effect_is_at_its_own_line(tmp_path):
    (found,) = problems(mp.load, write(tmp_path / "a.yaml", REVIEW.replace("4.1", "x")))
    assert (found.place.line, found.study) == (10, "Birch 2021 (Fatigue)")


def test_the_schema_and_the_writer_follow(review, tmp_path):
    jsonschema.validate(yaml.safe_load(REVIEW), json_schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(REVIEW.replace("groups", "grops")), json_schema())
    studies = mp.load(review).studies
    assert mp.load(write(tmp_path / "b.yaml", write_review(studies))).studies == studies


def test_compare_matches_effects_and_shifts_each_within_its_pair(review, tmp_path):
    tree = yaml.safe_load(REVIEW)
    tree["studies"][0]["effects"][0]["correlation"]["r"] = 0.13
    del tree["studies"][0]["effects"][1]
    shifts = {(x.study, x.field): x.shift for x in mp.compare(review, tree).differences}
    before, after = (mp.analyze_each(x) for x in (review, tree))
    moved = [b.pooled.rho - a.pooled.rho for a, b in zip(before, after, strict=True)]
    assert shifts == pytest.approx(
        {("Birch 2021 (Sleep)", "r"): moved[0], ("Birch 2021 (Fatigue)", "study"): moved[1]}
    )
    (renamed,) = mp.compare(review, yaml.safe_load(REVIEW.replace("Sleep]", "Rest]"))).differences
    assert (renamed.study, renamed.field) == ("Birch 2021 (Sleep)", "variables")
