"""Any bytes give a review or an InputError; and input past a limit is refused."""

import contextlib
import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, refusal
from test_sheets import CATEGORIES, CELLS, EFFECTS, workbook

import metapoly as mp
from metapoly.report.data import to_json

YAML = (ROOT / "tests/data/format-1.yaml").read_bytes()
STUDIES = [b"- " + each for each in YAML.replace(b"\n  ", b"\n").split(b"\n- ")[1:]]
SAMPLES = {
    ".yaml": st.sampled_from([*STUDIES, YAML[:700]]),
    ".csv": st.sampled_from([text.encode() for text in (CELLS, CATEGORIES, EFFECTS)]),
    ".xlsx": st.just(workbook(Data=EFFECTS)),
}
PIECES = st.binary(max_size=3) | st.sampled_from(
    [
        *b'[ ] { } , : - " ; &a *a <<: !!x ? ~ NA 0 1 e99 e-99 . % | #'.split(),
        b"\n",
        b"\t",
        b" ",
        b"",
    ]
)


@st.composite
def damaged(draw, samples):
    content = draw(samples)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(content)))
        content = content[:at] + draw(PIECES) + content[at + draw(st.integers(0, 4)) :]
    return content


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("any")


@pytest.mark.parametrize("suffix", SAMPLES)
@settings(max_examples=300)
@given(data=st.data())
def test_any_bytes(folder, suffix, data):
    content = data.draw(damaged(SAMPLES[suffix]) | damaged(SAMPLES[suffix]) | st.binary())
    path = folder / f"file{suffix}"
    path.write_bytes(content)
    try:
        review = mp.load(path)
    except mp.InputError as error:
        assert all(problem.message and problem.fix for problem in error.problems)
    else:
        assert review.studies
        with contextlib.suppress(mp.InputError):
            found = mp.analyze(review)
            assert -1 <= found.pooled.ci_low <= found.pooled.rho <= found.pooled.ci_high <= 1
            assert "NaN" not in to_json(found.pooled)
    with contextlib.suppress(mp.InputError):
        assert mp.correlation_matrix(path).rho.size >= 4
    assert path.read_bytes() == content


KEYS = ["id", "studies", "table", "groups", "correlation", "moderators", "population"]
KEYS += ["counts", "rows", "n", "mean", "sd", "r", "se"]
VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=4)
    ),
    max_leaves=12,
)


@settings(max_examples=200)
@given(st.sampled_from(KEYS), VALUES)
def test_any_python_values(key, value):
    for call in (
        lambda: mp.analyze({"id": "A", key: value}).pooled,
        lambda: mp.polychoric(value),
        lambda: mp.polyserial([9, 9], value, [1, 1]),
        lambda: mp.pool(rho=value, se=[0.1]).pooled,
    ):
        with contextlib.suppress(mp.InputError):
            assert abs(call().rho) < 2


REPEATED = b"""<d xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
xmlns:x="urn:oasis:names:tc:opendocument:xmlns:text:1.0">
<t:table-row t:number-rows-repeated="999999">
<t:table-cell t:number-columns-repeated="999"><x:p>a</x:p></t:table-cell></t:table-row></d>"""


def zipped(name, piece, times=1):
    content = io.BytesIO()
    with (
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(name, "w") as part,
    ):
        for _ in range(times):
            part.write(piece)
    return content.getvalue()


ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(18)
)
TOO_MUCH = {
    "size.yaml": (lambda: b"#" * 10_000_001, "10 MB"),
    "nesting.yaml": (lambda: b"[" * 100_000, "20 levels"),
    "aliases.yaml": (ALIASES.encode, "1,000,000 values"),
    "categories.yaml": (lambda: b"id: A\ngroups: {n: [" + b"1, " * 101 + b"]}", "100 categories"),
    "studies.yaml": (lambda: b"- a\n" * 40_001, "40,000 studies"),
    "studies.csv": (lambda: b"study,r,n\n" + b"a,0.1,9\n" * 40_001, "40,000 studies"),
    "cells.csv": (lambda: b"," * 3_000_001, "3,000,000 values"),
    "unpacked.xlsx": (lambda: zipped("xl/sheet1.xml", b" " * 10**6, 401), "400 MB"),
    "repeats.ods": (lambda: zipped("content.xml", REPEATED), "3,000,000 values"),
    "ids.yaml": (lambda: b"studies:" + b"\n  - id: a" * 40_001, "40,000 studies"),
    "wide.yaml": (lambda: b"id: A\ngroups: {n: [" + b"1, " * 900 + b"]}", "100 categories"),
    "one.csv": (lambda: b"study,row,col,count\n" + b"a,1,1,9\n" * 10_001, "100 categories"),
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_limits(tmp_path, name):
    make, expected = TOO_MUCH[name]
    (tmp_path / name).write_bytes(make())
    assert expected in refusal(mp.load, tmp_path / name)
