"""Changing a study file's text to hold a new tree, and leaving the rest of it as it was typed."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import yaml

from metapoly.errors import InputError, Place, refusal
from metapoly.inputs.gatherer import is_one_study
from metapoly.inputs.tree import fold
from metapoly.inputs.yaml_reader import read_yaml

# These are written with a line for each entry, and not in brackets.
_MAPPINGS_IN_LINES = ("data", "analysis", "columns", "citation", "picked")
_LISTS_IN_LINES = ("checks", "notes")


class _Dumper(yaml.SafeDumper):
    """Every value is text, so only what would be read as nothing needs quotes."""

    yaml_implicit_resolvers: ClassVar = {  # type: ignore[misc]
        first: [each for each in found if each[0].endswith((":null", ":merge"))]
        for first, found in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)

    def ignore_aliases(self, data: Any) -> bool:
        return True


def _mapping(dumper: _Dumper, value: Mapping[str, Any]) -> yaml.Node:
    node = dumper.represent_dict(value)
    for key, inner in node.value:
        is_mapping = isinstance(inner, yaml.MappingNode)
        if key.value in (_MAPPINGS_IN_LINES if is_mapping else _LISTS_IN_LINES):
            inner.flow_style = False
    return node


_Dumper.add_representer(dict, _mapping)


class _Edit(NamedTuple):
    start: int
    end: int
    text: str
    whole: bool = False  # it takes out whole items of a list, whose comments go with them


def as_text(value: Any) -> Any:
    """Plain dicts, lists and text, as reading a file gives them."""
    if isinstance(value, Mapping):
        return {str(key): as_text(each) for key, each in value.items()}
    if isinstance(value, (list, tuple)):
        return [as_text(each) for each in value]
    return None if value is None else str(value).lower() if type(value) is bool else str(value)


def _folded(block: Any) -> Any:
    return {fold(key): value for key, value in block.items()} if isinstance(block, dict) else block


def whole_tree(text: str, name: str) -> dict[str, Any]:
    """A study file as one mapping, even if it is a bare list of studies or several documents."""
    documents, problems = read_yaml(text, name)
    if problems:
        raise InputError(problems)
    whole: dict[str, Any] = {}
    for document, line in documents:
        tree = as_text(document)
        if not isinstance(tree, dict) or is_one_study(tree):
            tree = {"studies": tree if isinstance(tree, list) else [tree]}
        for key, value in _folded(tree).items():
            shape: Any = {"studies": list, "data": dict, "analysis": dict}.get(key, object)
            if value is not None and not isinstance(value, shape):
                fix = "`metapoly init` writes an example to compare it with."
                raise refusal(f"'{key}' is not laid out as it should be.", fix, Place(name, line))
            if key == "studies":
                whole[key] = [*whole.get(key, ()), *(value or ())]
            elif value and whole.setdefault(key, _folded(value)) != _folded(value):
                message = f"'{key}' differs between the documents of this file."
                raise refusal(message, "Give it once.", Place(name, line))
    return whole


def _dumped(value: Any, flow: bool) -> yaml.Node:
    node = _Dumper(None, default_flow_style=flow or None, sort_keys=False).represent_data(value)  # type: ignore[arg-type]
    node.flow_style = flow  # type: ignore[attr-defined]
    return node


def _written(value: Any, flow: bool = False) -> str:
    return yaml.serialize(_dumped(value, flow), Dumper=_Dumper, allow_unicode=True, width=10**6)


def _is_block(node: yaml.Node) -> bool:
    return isinstance(node, yaml.CollectionNode) and not node.flow_style


def _end(node: yaml.Node) -> int:
    """Where its last value ends. A block's own mark lies past any comments that follow it."""
    if not _is_block(node):
        return node.end_mark.index
    return _end(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])


class _Editor:
    def __init__(self, text: str) -> None:
        self.text = text

    def line_start(self, at: int) -> int:
        return self.text.rfind("\n", 0, at) + 1

    def line_end(self, node: yaml.Node) -> int:
        return self.text.index("\n", _end(node) - 1) + 1

    def lines(self, start: int, end: int, value: Any, indent: int) -> _Edit:
        return _Edit(start, end, textwrap.indent(_written(value), " " * indent) if value else "")

    def edits(self, node: yaml.Node, old: Any, new: Any) -> Iterator[_Edit]:
        if old == new:
            return
        if _is_block(node) and new and type(old) is type(new):
            yield from (self.mapping if isinstance(new, dict) else self.sequence)(node, old, new)
        else:
            yield _Edit(node.start_mark.index, _end(node), _written([new], flow=True)[1:-2])

    def mapping(self, node: yaml.Node, old: Any, new: Any) -> Iterator[_Edit]:
        indent = node.value[0][0].start_mark.column
        for key, value in node.value:
            name, start = key.value, self.line_start(key.start_mark.index)
            if name in old and (name not in new or (new[name] and not old[name])):
                entry = {name: new[name]} if name in new else None
                yield self.lines(start, self.line_end(value), entry, indent)
            elif name in old:
                yield from self.edits(value, old[name], new[name])
        added = {name: value for name, value in new.items() if name not in old}
        # Settings belong above the studies, which can run for pages.
        below = (key for key, _ in node.value if key.value == "studies")
        end = next((self.line_start(key.start_mark.index) for key in below), self.line_end(node))
        yield self.lines(end, end, added, indent)

    def lead_start(self, at: int) -> int:
        """Return where the comments begin that stand directly above the line at `at`."""
        while at and self.text[self.line_start(at - 1) : at].lstrip().startswith("#"):
            at = self.line_start(at - 1)
        return at

    def sequence(self, node: yaml.Node, old: Any, new: Any) -> Iterator[_Edit]:
        dashes = [self.text.rindex("-", 0, item.start_mark.index) for item in node.value]
        lines = [*map(self.line_start, dashes)]
        starts, indent = [*map(self.lead_start, lines), self.line_end(node)], dashes[0] - lines[0]
        at = new_at = 0
        for was, now in (*_same_items(old, new), (len(old), len(new))):
            yield self.lines(starts[at], starts[was], new[new_at:now], indent)._replace(whole=True)
            if was < len(old):
                yield from self.edits(node.value[was], old[was], new[now])
            at, new_at = was + 1, now + 1


def _likeness(old: Any, new: Any) -> float:
    """Return how far two studies are one: 1 with the same id, and else the share of keys alike."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return 0
    alike = sum(old.get(key) == value for key, value in new.items())
    return 1 if old.get("id", 0) == new.get("id") else alike / (len(old | new) + 1)


def _same_items(old: list[Any], new: list[Any]) -> Iterator[tuple[int, int]]:
    """Yield, in order, where an item was and where it is now, though it may have been changed."""
    matcher = SequenceMatcher(None, [*map(repr, old)], [*map(repr, new)], autojunk=False)
    for tag, first, last, new_first, new_last in matcher.get_opcodes():
        if tag == "equal" or (last - first == new_last - new_first and len(old) == len(new)):
            yield from zip(range(first, last), range(new_first, new_last), strict=True)
            continue
        for now in range(new_first, new_last):
            scores = [1 if x == new[now] else _likeness(x, new[now]) for x in old[first:last]]
            if max(scores, default=0) >= 1 / 3:
                first += scores.index(max(scores)) + 1
                yield first - 1, now


def _comments(text: str) -> list[tuple[int, str]]:
    """Each with its position. They are whatever starts with # between the tokens."""
    spans = [(x.start_mark.index, x.end_mark.index) for x in yaml.scan(text, yaml.BaseLoader)]
    gaps = ((before[1], after[0]) for before, after in pairwise(spans))
    return [(x.start(), x[0]) for gap in gaps for x in re.compile("#.*").finditer(text, *gap)]


def _spliced(text: str, new: Any, comments: list[tuple[int, str]]) -> str:
    editor, root = _Editor(text), yaml.compose(text, yaml.BaseLoader)
    assert root
    edits = [*editor.edits(root, as_text(read_yaml(text, "")[0][0][0]), new)]
    for start, end, *_ in [edit for edit in edits if not edit.whole]:
        line = editor.line_start(start)
        indent = " " * (len(text[line:]) - len(text[line:].lstrip(" ")))
        if inside := "".join(f"{indent}{words}\n" for at, words in comments if start <= at < end):
            edits.insert(0, _Edit(line, line, inside))
    edits.sort(key=lambda edit: edit[:2])  # those at one place keep their order
    for start, end, words, _ in reversed(edits):
        text = text[:start] + words + text[end:]
    return text


def _holds(text: str, tree: Any) -> bool:
    documents, problems = read_yaml(text, "")
    return not problems and [document for document, _ in documents] == [tree]


def edited(text: str, tree: Mapping[str, Any]) -> str:
    """`text`, changed as little as it takes to hold `tree`. A comment stays with its study.

    Where the changes cannot be fitted in, as with YAML's aliases, the file is written anew, with
    its comments at the top.

    >>> print(edited("title: Old  # of 2019\\n", {"title": "New"}))
    title: New  # of 2019
    <BLANKLINE>
    """
    tree, comments = as_text(tree), list[tuple[int, str]]()
    if text.strip():
        text = text.removesuffix("\n") + "\n"
        try:
            if _holds(text, tree):
                return text
            if "studies" in tree and isinstance(read_yaml(text, "")[0][0][0], list):
                text = re.sub("(?m)^(?= *- )", "studies:\n", text, count=1)  # it was a bare list
            comments = _comments(text)
            if _holds(changed := _spliced(text, tree, comments), tree):
                return changed
        except (yaml.YAMLError, InputError, LookupError, ValueError):
            comments = comments or [(0, x) for x in re.findall(r"(?<!\S)#.*", text)]
    return "".join(f"{words}\n" for _, words in comments) + _written(tree)
