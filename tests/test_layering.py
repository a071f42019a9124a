"""Data flows one way: a package imports only from those before it."""

import ast
import inspect
import re

import pytest
from support import ROOT

import metapoly as mp

SHARED = ["_version", "host", "options", "wording", "messages", "notes", "errors"]
LAYERS = [
    "core",
    "inputs",
    "effects",
    "pooling",
    "analysis",
    "comparison",
    "simulation",
    "matrix",
    "report",
    "api",
    "page",
    "cli",
]
ORDER = SHARED + LAYERS
# Libraries that only some layers may know about.
CONFINED = {
    "matplotlib": {"report", "api", "cli"},  # the last two only to name the type of a figure
    "statsmodels": {"pooling", "report"},
    "jinja2": {"report", "page"},
    "starlette": {"page"},
    "uvicorn": {"page"},
    "docx": {"report"},
    "openpyxl": {"inputs", "report"},
    "rich": {"report"},
    "typer": {"cli"},
    "yaml": {"inputs"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_every_module_has_a_place():
    found = {path.stem for path in (ROOT / "metapoly").iterdir() if not path.name.startswith("__")}
    assert found == {*ORDER, "py"}


@pytest.mark.parametrize("layer", ORDER)
def test_imports_go_one_way(layer):
    paths = [*(ROOT / "metapoly").glob(f"{layer}.py"), *(ROOT / "metapoly" / layer).rglob("*.py")]
    assert paths
    for path in paths:
        for top, *rest in imports(path):
            assert layer in CONFINED.get(top, {layer}), (path, top)
            if top == "metapoly":
                assert ORDER.index(rest[0]) <= ORDER.index(layer), (path, rest)
            if layer == "core":
                assert top in ("numpy", "math", "typing", "functools", "collections") or (
                    [top, rest[0]] in (["scipy", "special"], ["metapoly", "core"])
                ), (path, top)


@pytest.mark.parametrize("name", sorted(set(mp.__all__) - {"__version__"}))
def test_every_public_name_is_documented(name):
    public = getattr(mp, name)
    assert inspect.getdoc(public)
    if inspect.isfunction(public):
        assert "Parameters\n" in public.__doc__ and "Returns\n" in public.__doc__
        assert all(argument in public.__doc__ for argument in inspect.signature(public).parameters)


def test_no_module_reads_anothers_private_attributes():
    named_tuples = {"_replace", "_asdict", "_fields", "_make"}
    for path in (ROOT / "metapoly").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        own |= {
            node.name for node in nodes if isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef))
        }
        own |= {
            node.target.id
            for node in nodes
            if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name)
        }
        private = {each.attr for each in attributes if re.match("_[a-z]", each.attr)}
        assert private <= own | named_tuples, path


def test_applying_a_reading_guesses_nothing():
    for path in (ROOT / "metapoly/inputs/sheets/apply").glob("*.py"):
        names = [name for parts in imports(path) for name in parts]
        assert not {"guess", "squash"} & set(names), path
