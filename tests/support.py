"""What several test modules need."""

import csv
import io
import json
import textwrap
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

import metapoly as mp

ROOT = Path(__file__).parents[1]
STUDIES = ROOT / "studies"
EXAMPLES = ("bmi-preeclampsia", "tension-neuroticism", "hand-eye")
REFERENCE = json.loads((ROOT / "tests/data/reference.json").read_text("utf-8"))
METAFOR = json.loads((ROOT / "tests/data/metafor.json").read_text("utf-8"))
PEERS = json.loads((ROOT / "tests/data/peers.json").read_text("utf-8"))


def example(name):
    return STUDIES / f"{name}.yaml"


def close(expected, tolerance):
    return None if expected is None else pytest.approx(expected, abs=tolerance, rel=0)


def codes(result):
    return [note.code for note in result.notes]


def write(path, text):
    path.write_text(textwrap.dedent(text).lstrip("\n"), "utf-8")
    return path


def study(**summary):
    """The result for one study, given as in a file."""
    return mp.analyze({"id": "A", **summary}).studies[0]


def problems(function, *arguments, **keywords):
    with pytest.raises(mp.InputError) as caught:
        function(*arguments, **keywords)
    return caught.value.problems


def refusal(function, *arguments, **keywords):
    return "\n".join(map(str, problems(function, *arguments, **keywords)))


def rectangle(x_low, x_high, y_low, y_high, rho):
    """A bivariate normal probability by adaptive quadrature, sharing nothing with the core."""
    spread = np.sqrt(1 - rho**2)

    def strip(x):
        low, high = (y_low - rho * x) / spread, (y_high - rho * x) / spread
        low, high = (-high, -low) if low > 0 else (low, high)
        return np.exp(-x * x / 2) / np.sqrt(2 * np.pi) * (ndtr(high) - ndtr(low))

    return integrate.quad(strip, max(x_low, -12), min(x_high, 12), epsabs=0, epsrel=1e-11)[0]


def limits(margin):
    inner = stats.norm.ppf(np.cumsum(margin)[:-1] / np.sum(margin))
    return np.concatenate([[-np.inf], inner, [np.inf]])


def population(row_margin, column_margin, rho):
    x, y = limits(row_margin), limits(column_margin)
    rows, columns = range(len(x) - 1), range(len(y) - 1)
    return np.array([[rectangle(*x[i : i + 2], *y[j : j + 2], rho) for j in columns] for i in rows])


def normal_pairs(rng, rho, shape):
    x = rng.standard_normal(shape)
    return x, rho * x + np.sqrt(1 - rho**2) * rng.standard_normal(shape)


def rows(text):
    return list(csv.reader(io.StringIO(text)))


def workbook(**sheets):
    def typed(cell):
        try:
            return float(cell)
        except ValueError:
            return cell or None

    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows(text):
            sheet.append([*map(typed, row)])
    book.save(content)
    return content.getvalue()


def warned(result):
    """The codes of the warnings, on the review and on its studies."""
    notes = [*result.notes, *(note for each in result.studies for note in each.notes)]
    return [note.code for note in notes if note.warning]


def said(result, code):
    notes = [*result.notes, *(note for each in result.studies for note in each.notes)]
    return " ".join(note.message for note in notes if note.code == code)


def questions(description):
    return [question for reading in description.readings for question in reading.questions]


def merged(keywords, more):
    """Keywords on top of others, as flags are."""
    found = dict(keywords)
    for key, value in more.items():
        if isinstance(value, dict):
            value = found.get(key, {}) | value
        elif isinstance(value, tuple) and key != "each":
            value = (*found.get(key, ()), *value)
        found[key] = value
    return found


def reachable(source, depth, **keywords):
    """Each choice that can be reached within so many, with the keywords that lead to it."""
    level, seen = [keywords], set()
    for _ in range(depth):
        following = []
        for given in level:
            for question in questions(mp.describe(source, **given)):
                for choice in question.choices:
                    changed = merged(given, choice.keywords)
                    key = json.dumps(changed, sort_keys=True)
                    if key not in seen and not {"keep", "use"} & choice.keywords.keys():
                        seen.add(key)
                        following.append(changed)
                        yield choice, changed
        level = following


def is_step(choice):
    """Whether a choice only leads to a further question."""
    return choice.rho is None and not choice.reviews


def fill_slots(source, form, columns, layout="effects", **given):
    """The keywords from answering the questions as an author who knows each slot's column."""
    offered = [x.keywords for x in questions(mp.describe(source, **given))[0].choices]
    assert {"layout": layout, "use": form} in offered
    given = merged(given, {"layout": layout, "use": form})
    while slots := [x for x in questions(mp.describe(source, **given)) if x.code == "slot"]:
        right = (
            choice.keywords
            for choice in slots[0].choices
            if choice.keywords.get("columns", {"": ""}).items() <= columns.items()
        )
        given = merged(given, next(right))
    return given
