"""Rewrites the manual's tables that follow from the declarations: python docs/tables.py"""

import re
from pathlib import Path

from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets import vocabulary
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.shown import declarations
from metapoly.inputs.study import FORMS


def forms():
    yield from ("| My paper reports | Type |", "|---|---|")
    for each in FORMS:
        yield f"| {each.form.reports} | `{each.block}: {each.form.example}` |"


def columns(declared):
    yield from ("| Name | Also recognised |", "|---|---|")
    found = {}
    for each in declared:
        for quantity, part in zip(each.quantities, each.parts, strict=True):
            found.setdefault(quantity, {}).update(vocabulary.spellings(part))
    alone = [name for name, others in found.items() if len(others) == 1]
    for name, others in found.items():
        if name not in alone:
            yield f"| `{name}` | {', '.join(other for other in others if other != name)} |"
    yield f"| {', '.join(f'`{name}`' for name in alone)} | |"


def settings():
    yield from ("| Key | On the page | Values, default first | Meaning |", "|---|---|---|---|")
    for each in declarations(Settings).values():
        values = ", ".join(
            f"`{x}`" for x in each.choices or ("false", "true") * (each.kind == "flag")
        )
        values = values or f"`{each.shown.value}`" + ", several" * (
            each.kind in ("list", "mapping")
        )
        meaning = each.help.replace("*", "\\*")
        yield f"| `{each.key}` | {each.shown.label} | {values} | {meaning} |"


def reading():
    yield from ("| Key | Flag | On the page | Meaning |", "|---|---|---|---|")
    for key, field in Reading.model_fields.items():
        flag, label = "", ""
        if each := declarations(Reading).get(key):
            value = (each.shown.value or "|".join(each.choices)).replace("|", "\\|")
            flag, label = (
                f"`{f'--{each.flag} '.replace('_', '-')}{value}".strip() + "`",
                each.shown.label,
            )
        yield f"| `{key}` | {flag} | {label} | {' '.join(field.description.split())} |"


def updated(text):
    def table(found):
        placing = [x for each in vocabulary.OF_LAYOUT.values() for x in each]
        usual = vocabulary.STUDY, *placing, *vocabulary.declared_columns(), *vocabulary.SHARED
        ratios = vocabulary.RATIO_CATEGORY, *vocabulary.ratio_columns()
        ratios += (*vocabulary.ratio_columns(single=True),)
        tables = {"forms": forms(), "columns": columns(usual), "ratios": columns(ratios)}
        lines = (tables | {"settings": settings(), "reading": reading()})[found[2]]
        return found[1] + "".join(line + "\n" for line in lines)

    return re.sub(r"(<!-- (\w+), from docs/tables.py -->\n)(?:\|.*\n)*", table, text)


if __name__ == "__main__":
    for page in Path(__file__).parent.glob("*.md"):
        page.write_text(updated(page.read_text("utf-8")), "utf-8")
