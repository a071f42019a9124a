"""The JSON Schema of a study file. It accepts the spellings that the reader does."""

import re
from collections.abc import Iterable
from typing import Any

from metapoly.inputs.study import FORMAT_VERSION, SEVERAL, SUMMARIES, StudyFile
from metapoly.inputs.values import MISSING, SIGNS, TRUTH

# Decimal commas, percent signs and typographic minus signs; and 'p < .05' or 'n.s.'.
_NUMBER_AS_TEXT = r"^(p *)?[-+−–<>≤≥= ]*[0-9.,·][-+0-9.,·eE' ]*%?$|^[nN]\.? ?[sS]\.?$"


def _any_case(words: Iterable[str]) -> dict[str, str]:
    def spelled(letter: str) -> str:
        if letter.isalpha():
            return f"[{letter}{letter.upper()}]"
        return "[-_ ]" if letter in "- " else re.sub(r"[.+]", r"\\\g<0>", letter)

    pattern = "|".join("".join(map(spelled, word)) for word in sorted(words))
    return {"type": "string", "pattern": f"^({pattern})$"}


def _reference(name: str) -> dict[str, str]:
    return {"$ref": f"#/$defs/{name}"}


def _widen(node: Any) -> Any:
    """Each value as the models type it, or as text that the reader turns into that."""
    if isinstance(node, list):
        return [*map(_widen, node)]
    if not isinstance(node, dict):
        return node
    node = {key: value if key == "default" else _widen(value) for key, value in node.items()}
    kinds = node["type"] if isinstance(node.get("type"), list) else [node.get("type")]
    if "enum" in node:
        signs = [word for choice in node["enum"] for word in SIGNS.get(choice, ())]
        others = [_any_case({*node["enum"], *signs}), *[{"enum": [1, -1]}] * bool(signs)]
    elif "string" in kinds:
        return node
    elif "number" in kinds:
        others = [_reference("NumberAsText")]
    elif "boolean" in kinds:
        others = [_any_case(TRUTH), {"enum": [0, 1]}]
    elif "null" in kinds:
        others = [_reference("Missing")]
    else:
        return node
    about = {key: node.pop(key) for key in ("description", "default") if key in node}
    return {"anyOf": [node, *others]} | about


def json_schema() -> dict[str, Any]:
    """A study file is a review, a bare list of studies, or one study."""
    review = StudyFile.model_json_schema()
    definitions = review.pop("$defs") | {"Review": review}
    for definition in definitions.values():
        for name, field in definition["properties"].items():
            field.pop("title", None)
            definition["properties"][name] = _widen(field)
    review["properties"]["version"]["const"] = FORMAT_VERSION
    keys = definitions["Study"]["properties"]
    definitions["Effect"] = {
        "description": "One of a paper's results. It may have any key of a study.",
        "type": "object",
        "additionalProperties": False,
        "properties": {key: value for key, value in keys.items() if key not in SEVERAL},
    }
    listed = {"type": "array", "minItems": 1, "items": _reference("Effect")}
    keys["effects"] = listed | {"description": keys["effects"]["description"]}
    definitions["Study"]["if"] = {"not": {"required": ["exclude"]}}
    several = {"anyOf": [{"required": [key]} for key in SEVERAL]}
    definitions["Study"]["then"] = {"oneOf": [*({"required": [x]} for x in SUMMARIES), several]}
    definitions["NumberAsText"] = {"type": "string", "pattern": _NUMBER_AS_TEXT}
    definitions["Missing"] = _any_case(MISSING)
    study = _reference("Study")
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "metapoly study file",
        "anyOf": [_reference("Review"), {"type": "array", "items": study}, study],
        "$defs": definitions,
    }
