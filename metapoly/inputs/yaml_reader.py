"""YAML as a tree of text, with lines.

The tree is built from the parser's events rather than by `safe_load`, which would turn `no` into
False, `010` into 8 and `1.10` into 1.1, and let a repeated key win silently. Events also let the
limits be applied as the file is read.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from metapoly.errors import InputError, Place, Problem, refusal
from metapoly.inputs import limits
from metapoly.inputs.tree import PlacedDict, PlacedList, fold
from metapoly.messages import flag
from metapoly.wording import quote

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_ODD_SPACE = re.compile(r"(?<!\d)[\u00a0\u202f\u2009\u3000]|[\u00a0\u202f\u2009\u3000](?!\d)")
_INDENT = re.compile(r"^[ \t]*\t", re.MULTILINE)
_NUMERIC = re.compile(r"[-+−–]?[\d.]*\d%?")
_NEXT_KEY = re.compile(r', ?"?[A-Za-z_]{1,30}"?:')
_NEW_STUDY = re.compile(r'\n {0,8}- {1,3}\{?"?id"?:')
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_SYNTAX_FIX = (
    "Check this line and the one before it: entries of one block line up, brackets and quotes are "
    "closed, a colon has a space after it, and text that holds ': ' or starts with a symbol is in "
    "quotes."
)


def read_yaml(text: str, name: str) -> tuple[list[tuple[Any, int]], list[Problem]]:
    """Each document with its first line, and the problems that do not stop the reading."""
    _refuse_at_a_glance(text, Place(name))
    text = _ODD_SPACE.sub(" ", text)
    if not _INDENT.search(text):
        return _Builder(text.replace("\t", " "), name).read()

    # A tab has no fixed width. The file is read if every usual width that makes sense agrees.
    readings = []
    for width in (2, 4, 8):
        spaced = _INDENT.sub(lambda match: match[0].expandtabs(width), text)  # noqa: B023
        try:
            readings.append(_Builder(spaced.replace("\t", " "), name).read())
        except _SyntaxError:
            continue
        if not re.search(r"^(\t* |( +\t))", text, re.MULTILINE):
            break  # tabs alone: a second width could only say the same
    if not readings or any(reading[0] != readings[0][0] for reading in readings):
        first = _INDENT.search(text)
        raise refusal(
            "The file is indented with tabs, and its structure is not clear.",
            "Indent with spaces only, two for each level.",
            Place(name, text.count("\n", 0, first.start() if first else 0) + 1),
        )
    return readings[0]


def _refuse_at_a_glance(text: str, place: Place) -> None:
    """Counting punctuation finds a file that is past a limit far sooner than parsing it would."""
    keys = text.count(": ") + text.count(":\n")
    entries = text.count("- ") + text.count("[") + text.count(",") - len(_NEXT_KEY.findall(text))
    if 2 * keys + entries > limits.VALUES:
        raise limits.too_many_values(place)
    if keys > limits.STUDIES and len(_NEW_STUDY.findall(text)) > limits.STUDIES:
        raise limits.too_many_studies(place)


class _SyntaxError(InputError):
    pass


@dataclass
class _Open:
    """A list or mapping that is being read."""

    node: Any
    anchor: str | None
    line: int
    first_value: int
    in_brackets: bool
    key: Any = None  # the event of the key that awaits its value
    keys: dict[str, int] = field(default_factory=dict)
    merged: list[Any] = field(default_factory=list)
    previous: Any = None  # the event of the last plain scalar
    tight: str | None = None  # the first pair of numbers with a bare comma between them
    spaced: bool = False


class _Builder:
    def __init__(self, text: str, name: str) -> None:
        self.text, self.name = text, name
        self.stack: list[_Open] = []
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0
        self.documents: list[tuple[Any, int]] = []
        self.problems: list[Problem] = []
        self.found: list[tuple[str, str, int, list[Any]]] = []

    def read(self) -> tuple[list[tuple[Any, int]], list[Problem]]:
        try:
            for event in yaml.parse(self.text, _LOADER):
                self._take(event)
        except yaml.MarkedYAMLError as error:
            marks = [mark.line + 1 for mark in (error.problem_mark, error.context_mark) if mark]
            line = min(marks[0], self.text.rstrip("\n").count("\n") + 1) if marks else None
            # The parser has a limit of its own, which it can meet ahead of ours.
            if "exceeded maximum" in str(error.problem):
                raise limits.too_deep(Place(self.name, line)) from None
            since = f" (in what starts on line {marks[1]})" if len(set(marks)) > 1 else ""
            message = f"This is not valid YAML: {error.problem}{since}."
            raise _SyntaxError([Problem(message, _SYNTAX_FIX, Place(self.name, line))]) from None
        except (yaml.YAMLError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise refusal(
                "The file holds a character that YAML does not allow.",
                "Save it as UTF-8 text, or name its encoding with " + flag("encoding") + ".",
                Place(self.name),
            ) from None
        for message, fix, line, parents in self.found:
            ids = [value for node in parents for key, value in node.items() if fold(key) == "id"]
            study = ids[0] if ids and isinstance(ids[0], str) else None
            self.problems.append(Problem(message, fix, Place(self.name, line), study))
        return self.documents, self.problems

    def _complain(self, message: str, fix: str, line: int) -> None:
        if len(self.found) < limits.PROBLEMS:
            parents = [each.node for each in self.stack if isinstance(each.node, dict)]
            self.found.append((message, fix, line, parents))

    def _take(self, event: Any) -> None:
        kind, line = type(event), event.start_mark.line + 1
        if (tag := getattr(event, "tag", None)) and not tag.startswith("tag:yaml.org,2002:"):
            message = f"YAML takes {quote(tag)} for a tag, and drops it."
            self._complain(message, "Put text that starts with ! in quotes.", line)
        if kind is yaml.ScalarEvent:
            self.values += 1
            value = None if event.value in _NULLS and not event.style else event.value
            if event.anchor:
                self.anchors[event.anchor] = value, 1
            self._attach(value, line, event)
        elif kind is yaml.SequenceStartEvent or kind is yaml.MappingStartEvent:
            if len(self.stack) >= limits.NESTING:
                raise limits.too_deep(Place(self.name, line))
            node = PlacedList() if kind is yaml.SequenceStartEvent else PlacedDict()
            self.stack.append(_Open(node, event.anchor, line, self.values, event.flow_style))
            self.values += 1
        elif kind is yaml.SequenceEndEvent or kind is yaml.MappingEndEvent:
            self._close()
        elif kind is yaml.AliasEvent:
            if event.anchor not in self.anchors:
                raise refusal(
                    f"{quote('*' + event.anchor)} refers to nothing defined before it.",
                    "If the star is part of the text, put the text in quotes.",
                    Place(self.name, line),
                )
            value, size = self.anchors[event.anchor]
            self.values += size
            self._attach(value, line, None)
        if self.values > limits.VALUES:
            raise limits.too_many_values(Place(self.name, line))

    def _close(self) -> None:
        done = self.stack[-1]
        if done.tight and done.spaced:
            self._complain(
                f"{quote(done.tight)} could be one number or two, because other commas in this "
                "list have a space after them.",
                "Type numbers without thousands separators and with a decimal point (1200, 3.5), "
                "and put a space after every comma between numbers.",
                done.line,
            )
        for source in done.merged:
            for key, value in source.items():
                if fold(key) not in done.keys:
                    done.keys[fold(key)] = done.line
                    done.node.put(key, value, source.spots[key])
        self.stack.pop()
        if done.anchor:
            self.anchors[done.anchor] = done.node, self.values - done.first_value
        self._attach(done.node, done.line, None)

    def _attach(self, value: Any, line: int, scalar: Any) -> None:
        if not self.stack:
            if value is not None:
                self.documents.append((value, line))
            if len(self.documents) > limits.STUDIES:
                raise limits.too_many_studies(Place(self.name, line))
            return
        parent = self.stack[-1]
        if type(parent.node) is PlacedList:
            parent.node.add(value, line)
            if len(parent.node) > limits.STUDIES:
                what = f"the limit is {limits.STUDIES:,} studies, or entries in any list"
                raise limits.exceeded(what, Place(self.name, line))
            # Up to twice the limit, the models report it, along with the file's other problems.
            if len(parent.node) > 2 * limits.CATEGORIES and len(self.stack) > 2:
                raise limits.too_many_categories(Place(self.name, line))
            if parent.in_brackets:
                self._watch_commas(parent, scalar)
        elif parent.key is not None:
            self._set(parent, value, scalar)
        elif scalar is None:
            raise refusal("A key must be plain text.", _SYNTAX_FIX, Place(self.name, line))
        else:
            parent.key = scalar

    def _watch_commas(self, parent: _Open, scalar: Any) -> None:
        """Notice `[1,200, 300]`, where a comma inside a number would split it in two."""
        previous = parent.previous
        parent.previous = scalar if scalar and not scalar.style else None
        if previous is None or parent.previous is None:
            return
        if not _touching(previous, scalar):
            parent.spaced = parent.spaced or previous.end_mark.line == scalar.start_mark.line
        elif previous.value[-1:].isdigit() and scalar.value[:1].isdigit():
            if "." in previous.value and "." in scalar.value:
                return
            parent.tight = parent.tight or f"{previous.value},{scalar.value}"
            # 1,050 and 0,05 give themselves away even in a list without spaces.
            parent.spaced = parent.spaced or bool(re.fullmatch(r"0\d+", scalar.value))

    def _set(self, parent: _Open, value: Any, scalar: Any) -> None:
        event, parent.key = parent.key, None
        previous, parent.previous = parent.previous, scalar
        key, line = event.value.strip(), event.start_mark.line + 1
        if parent.in_brackets and previous and value is None and _has_no_colon(event, scalar):
            whole = f"{previous.value},{'' if _touching(previous, event) else ' '}{key}"
            fix = "Put text that holds a comma in quotes. A key needs a colon and a space after it."
            if _NUMERIC.fullmatch(key):
                fix = "Type numbers without thousands separators and with a decimal point."
            self._complain(f"Inside braces, the comma splits {quote(whole)} in two.", fix, line)
        elif key == "<<":
            sources = value if isinstance(value, list) else [value]
            if all(isinstance(source, dict) for source in sources):
                parent.merged.extend(sources)
            else:
                self._complain("'<<' needs a block to copy from.", "Write <<: *name.", line)
        elif fold(key) in parent.keys:
            self._complain(
                f"The key {quote(key)} is given twice, here and on line {parent.keys[fold(key)]}.",
                "Keep one. If a new study starts here, put '- ' before its first key.",
                line,
            )
        else:
            parent.keys[fold(key)] = line
            parent.node.put(key, value, line)


def _touching(first: Any, second: Any) -> bool:
    """Whether only a comma stands between two scalars."""
    return second.start_mark.index == first.end_mark.index + 1


def _has_no_colon(key: Any, value: Any) -> bool:
    return value is not None and value.start_mark.index <= key.end_mark.index
