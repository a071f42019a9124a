"""Rewrites metapoly/api/keywords.py from the declared settings: python docs/keywords.py"""

from pathlib import Path

from metapoly.api.signatures import keyword_types
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.reading import Reading

TARGET = Path(__file__).parents[1] / "metapoly/api/keywords.py"
LEAD = '''"""The public functions' keywords, for type checkers. `make schema` writes this file."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict
'''
NAMED_BY_LOAD = "columns sheet layout encoding header ignore missing use hidden name"


def typed_dict(name, about, bases, types):
    lines = [f"class {name}({bases or 'TypedDict'}{', total=False' * bool(types)}):"]
    lines += [f'    """{about}"""', *[""] * bool(types)]
    return "\n".join(["", "", *lines, *(f"    {key}: {x}" for key, x in types.items()), ""])


def source():
    settings, reading = keyword_types(Settings), keyword_types(Reading) | {"name": "str | None"}
    look = {k.removeprefix("forest_"): x for k, x in settings.items() if k.startswith("forest_")}
    named = {key: reading.pop(key) for key in NAMED_BY_LOAD.split()} | {"se": settings.pop("se")}
    each = {"each": settings.pop("each")}
    matrix = {key: settings.pop(key) for key in ("pooled_matrix", "paths")}
    # A function cannot have a keyword both by name and here, so there is a class for each choice.
    classes = [
        ("ForestLook", "How a forest plot looks.", "", look),
        ("OtherReading", "How a sheet is read, beyond what `load` names.", "", reading),
        ("PoolSettings", "The settings of one review of estimates.", "", settings),
        ("_Shared", "Those, and the keywords of `load`.", "PoolSettings, OtherReading", named),
        ("OneReview", "All but those that ask for a matrix.", "_Shared", each),
        ("EachReview", "All but `each`.", "_Shared", matrix),
        ("AllKeywords", "Every setting, and every keyword of `load`.", "OneReview, EachReview", {}),
    ]
    return LEAD + "".join(typed_dict(*each) for each in classes)


if __name__ == "__main__":
    TARGET.write_text(source(), "utf-8")
