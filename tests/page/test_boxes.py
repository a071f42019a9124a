"""The page follows the declarations: of the forms, the settings and the options of a sheet."""

import threading
from contextvars import copy_context

import pytest
from support import ROOT

import metapoly as mp
from metapoly.analysis.sensitivity import unwatched
from metapoly.host import STOP, Cancelled
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.named_columns import check_reading
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.study import FORMS
from metapoly.options import LAYOUTS
from metapoly.page import changes, names, typed_study, views
from metapoly.page.controls import CONTROLS
from metapoly.page.draft import Draft, File
from metapoly.page.result import Analyst
from metapoly.page.sheet_changes import BY_LIST

RICH = """\
studies:
  - id: Selected
    reliability: [0.8, 0.7]
    reverse: yes
    moderators: {Mean age: 40, a.b: c}
    table: {events: [5, 9], totals: [50, 40], columns: [well, ill],
      population: {columns: [0.99, 0.01]}}
  - id: Extreme
    groups: {n: [20, 20], mean: [1, 2], ci: [[0.5, 1.5], [1.4, 2.6]], ci_level: 0.9,
      percentiles: [[0, 25], [75, 100]]}
  - id: By column
    table: {percentages: [[60, 30], [40, 70]], base: column, n: [80, 100]}
"""
TEXTS = [f"studies: [{{id: A, {form.block}: {form.form.example}}}]" for form in FORMS] + [RICH]


@pytest.mark.parametrize("text", TEXTS, ids=[*(form.name for form in FORMS), "rich"])
def test_each_form_has_a_box_for_all_that_it_holds(text):
    draft = Draft.of(File("a.yaml", text.encode()))
    before = draft.tree
    for index in range(len(draft.studies)):
        typed_study.edit(draft, index)
        result = Analyst().result(draft, unwatched)
        page = views.view(draft, result, {}, notice="", version=0, kept=[])
        assert '<p class="big">ρ = ' in page and not typed_study.is_unfinished(draft)
        typed_study.finish(draft)
    assert draft.tree == before


def test_every_setting_and_option_has_a_control():
    # What only saving a reading writes.
    saved = "moderators forms last_choice groups letters split export alternatives tabs"
    assert CONTROLS.keys() == {*Settings.model_fields, *Reading.model_fields} - {*saved.split()}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_meaning_that_is_offered_is_known(layout):
    offered = {role for some in names.meanings(layout).values() for role in some}
    assert len(offered) > 15
    for role in offered - set(BY_LIST):
        check_reading(Reading(columns={role: "x"}))


@pytest.mark.parametrize(
    "path",
    sorted(x for x in (ROOT / "tests/data/cases").iterdir() if x.suffix != ".yaml"),
    ids=lambda x: x.name,
)
def test_each_choice_gives_on_the_page_what_it_promised(path):
    draft, analyst = Draft.of(File.at(path)), Analyst()
    result = analyst.result(draft, unwatched)
    assert "<table>" in views.view(draft, result, {}, notice="", version=0, kept=[])
    for choice in (c for x in result.readings for each in x.questions for c in each.choices):
        changes.answer(draft, choice.label, choice.keywords)
        outcomes = analyst.result(draft, unwatched).outcomes
        assert sum(x.findings.pooled.k for x in outcomes) == (choice.k or 0)
        assert choice.rho is None or outcomes[0].findings.pooled.rho == pytest.approx(choice.rho)
        draft.step(back=True)


def test_work_ends_when_it_is_stopped():
    review, stop = mp.load(ROOT / "studies/hand-eye.yaml"), threading.Event()
    stop.set()
    (context := copy_context()).run(STOP.set, stop)
    with pytest.raises(Cancelled):
        context.run(mp.analyze, review)
