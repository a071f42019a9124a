"""A study file is changed in place, and keeps its comments and every key."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from metapoly.errors import InputError
from metapoly.inputs.yaml_editor import edited, whole_tree

TYPED = """\
# Top
title: Old  # of 2019
analysis:
  model: fixed  # as registered
studies:
  # the first
  - id: A
    table:
      counts:
        - [1, 2]  # page 4
        - [3, 4]
  - id: B  # unsure
    correlation: {r: 0.30, n: 50}
# End
"""
COMMENTS = ["# Top", "# of 2019", "# as registered", "# the first", "# page 4", "# unsure", "# End"]
words = st.text("ab #:-'\"{[,é<&*0", min_size=1, max_size=6).filter(lambda x: x == x.strip())


def test_only_what_changed_is_rewritten():
    tree = whole_tree(TYPED, "")
    tree["studies"][1]["correlation"]["n"] = "60"
    assert edited(TYPED, tree) == TYPED.replace("n: 50", "n: 60")


@pytest.mark.parametrize("path", sorted((ROOT / "studies").glob("*.yaml")), ids=lambda x: x.stem)
def test_a_setting_is_added_above_the_studies(path):
    text = path.read_text("utf-8")
    tree = whole_tree(text, "")
    assert edited(text, tree) == text
    tree.setdefault("analysis", {})["level"] = "0.9"
    lines = [x for x in edited(text, tree).splitlines() if x not in text.splitlines()]
    assert lines in (["analysis:", "  level: 0.9"], ["  level: 0.9"])


@given(st.lists(st.tuples(st.integers(0, 5), words), max_size=5))
def test_any_changes_are_held_and_only_a_deleted_studys_comments_go(changes):
    tree, deleted = whole_tree(TYPED, ""), False
    for kind, word in changes:
        studies = tree["studies"]
        if kind == 0:
            tree["title"] = word
        elif kind == 1:
            tree.setdefault("analysis", {})["where"] = [word]
        elif kind == 2:
            tree.pop("analysis", None)
        elif kind == 3:
            studies.insert(len(word) % 3, {"id": word, "groups": {"n": ["1", None]}})
        elif kind == 4 and len(studies) > 1:
            deleted |= "groups" not in studies.pop(len(word) % len(studies))
        else:
            studies[0]["source"] = word
    text = edited(TYPED, tree)
    assert whole_tree(text, "") == tree
    above = TYPED[: TYPED.index("studies:")]
    assert all(x in text for x in COMMENTS if x in above or not deleted)


@pytest.mark.parametrize(
    "text",
    [
        "- {id: A}  # kept\n- {id: B}\n",
        "id: A  # kept\n---\nid: B\n",
        "Studies:  # kept\n  - id: A\n  - id: B\n",
    ],
)
def test_other_shapes_of_file_become_one_mapping(text):
    tree = whole_tree(text, "")
    assert tree == {"studies": [{"id": "A"}, {"id": "B"}]}
    changed = edited(text, tree | {"title": "T"})
    assert "# kept" in changed and whole_tree(changed, "") == tree | {"title": "T"}


def test_a_block_of_the_wrong_shape_is_refused():
    with pytest.raises(InputError, match="'analysis' is not laid out"):
        whole_tree("analysis: fixed\nstudies: []", "a.yaml")
