"""Data flows one way: a package imports only from those before it."""

import ast
import inspect
import re

import pytest
from support import ROOT

import metapoly as mp

SHARED = ["_version", "host", "options", "wording", "tabular", "messages", "notes", "errors"]
LAYERS = [
    "core",
    "inputs",
    "effects",
    "papers",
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
    "lxml": {"papers"},
    "pypdfium2": {"papers"},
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


def reached_from(package):
    """Every module of ours that importing `package` leads to."""
    waiting, found = [*(ROOT / package).glob("*.py")], set()
    while waiting:
        found.add(path := waiting.pop())
        named = (ROOT.joinpath(*parts[:end]) for parts in imports(path) for end in (-1, None))
        modules = {x.with_suffix(".py") for x in named if x != ROOT} - found
        waiting += [module for module in modules if module.is_file()]
    return {path.parent.name for path in found}


def test_applying_and_detecting_do_not_import_each_other():
    apply, detect = (reached_from(f"metapoly/inputs/sheets/{x}") for x in ("apply", "detect"))
    assert "sheets" in apply & detect
    assert "detect" not in apply and "apply" not in detect
    assert "detect" not in reached_from("metapoly/inputs/sheets/checks")


def test_no_class_name_of_the_reader_means_two_things():
    trees = {x: ast.parse(x.read_text("utf-8")) for x in (ROOT / "metapoly").rglob("*.py")}
    classes = [
        (x.name, path)
        for path, tree in trees.items()
        for x in tree.body
        if isinstance(x, ast.ClassDef)
    ]
    own = {name for name, path in classes if {"sheets", "questions"} & {*path.parts[-3:]}}
    assert [name for name in own if sum(name == other for other, _ in classes) > 1] == []
