"""Writes released-VERSION.json: what a release offers, and what it pools to.

Run it from the top of the repository, with that release installed or first on PYTHONPATH:

    python tests/data/released.py
"""

import dataclasses
import inspect
import itertools
import json
from pathlib import Path

import typer.main

import metapoly as mp
from metapoly.cli import app

ROOT = Path(__file__).parents[2]
BMI = ROOT / "studies/bmi-preeclampsia.yaml"
THIN = [[[20, 10], [0, 21]], [[14, 6], [9, 13]], [[30, 4], [3, 12]], [[60, 3], [5, 0]]]
DOMINATED = [[[6000, 4000], [4000, 6000]], [[20, 10], [12, 18]], [[22, 18], [19, 21]]]
REVIEWS = {
    "bmi": BMI,
    "tension": ROOT / "studies/tension-neuroticism.yaml",
    "thin": [{"id": at, "table": {"counts": each}} for at, each in enumerate(THIN)],
    "dominated": [{"id": at, "table": {"counts": each}} for at, each in enumerate(DOMINATED)],
    "pearson": [{"id": at, "correlation": {"r": at / 10, "n": 40 * at}} for at in range(1, 7)],
    "hand-eye": ROOT / "studies/hand-eye.yaml",
    "format-1": ROOT / "tests/data/format-1.yaml",
}
ANSWERS = {"a": [1, 1, 1, 2, 2, 2, 1, 2], "b": [1, 1, 2, 2, 2, 1, 1, 2]}


def arguments(function):
    """Each one's name, whether it may be given by position, and its default."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def functions():
    found = {}
    for name in mp.__all__:
        public = getattr(mp, name)
        members = inspect.getmembers(public) if inspect.isclass(public) else ()
        named = [(name, public), *((f"{name}.{k}", v) for k, v in members if k[0] != "_")]
        found |= {key: arguments(value) for key, value in named if inspect.isfunction(value)}
    return found


def attributes():
    return sorted(
        f"{name}.{field.name}"
        for name in mp.__all__
        if dataclasses.is_dataclass(public := getattr(mp, name))
        for field in dataclasses.fields(public)
        if field.name[0] != "_"
    )


def flags():
    return sorted(
        f"{name} {flag}"
        for name, command in typer.main.get_command(app).commands.items()
        for parameter in command.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
        if flag.startswith("-")
    )


def paths(value, prefix):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}.{key}"
            yield from paths(item, f"{prefix}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from paths(item, prefix)


def keys():
    asked = {"by": "hypertension", "regress": "year", "cumulative": "year"}
    review = mp.analyze(BMI, **asked, sensitivity=True, small_study=True)
    brief = {"replicates": 2, "workers": 1}
    results = {
        "run": review,
        "matrix": mp.correlation_matrix(ANSWERS),
        "simulate studies": mp.simulate(**brief),
        "simulate reviews": mp.simulate(k=4, small_study=True, **brief),
    }
    found = {path for name, each in results.items() for path in paths(each.to_dict(), name)}
    return sorted(found | {f"frame.{column}" for column in review.to_frame()})


def pinned():
    """Reviews and settings, each with `approach` and `ci` given."""
    two = [{"approach": "two-stage", "ci": ci} for ci in ("hksj-floor", "hksj", "wald", "cr2")]
    one = {"approach": "one-stage", "ci": "profile"}
    for review, model in itertools.product(REVIEWS, ("random", "fixed")):
        clustered = review in ("hand-eye", "format-1")
        for settings in two[-1:] if clustered else [*two, one]:
            yield review, settings | {"model": model}


def pooled(review, settings):
    found = mp.analyze(REVIEWS[review], **settings)
    return found.to_dict()["pooled"] | {"tau2": found.heterogeneity.tau2}


def interface():
    return {"names": mp.__all__, "attributes": attributes(), "flags": flags(), "keys": keys()}


if __name__ == "__main__":
    parts = interface() | {"functions": functions()}
    lines = [f'"{name}": {json.dumps(part)}' for name, part in parts.items()]
    results = ",\n".join(json.dumps([*case, pooled(*case)]) for case in pinned())
    text = "{\n" + ",\n".join([*lines, f'"results": [\n{results}\n]']) + "\n}\n"
    Path(__file__).with_name(f"released-{mp.__version__}.json").write_text(text, "utf-8")
