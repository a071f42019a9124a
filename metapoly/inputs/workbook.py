"""The extraction workbook, made from the declarations of the forms."""

import io
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from metapoly.inputs.forms import Declared, Key
from metapoly.inputs.ratios import SINGLE
from metapoly.inputs.sheets.roles import SIDES
from metapoly.inputs.sheets.vocabulary import WORKBOOK_SHEETS
from metapoly.inputs.sheets.writing import as_rows
from metapoly.inputs.study import FORMS, MADE_UP, Study

_ROWS = 1_000  # that get the checks
_ACROSS = 7  # columns of a table
_CATEGORIES = {2: ["low", "high"], 3: ["low", "medium", "high"]}
_READ_ME = (
    "Type what each paper printed on the sheet that fits it. All the sheets are pooled together.",
    f"The rows called '{MADE_UP}' are not real studies. Delete them as you add your own.",
    "Tables: type the table as the paper prints it, without its totals. The study's first row "
    "holds the columns' labels; each row after it has a category and its counts.",
    "Groups: a row for each group, with the study's name on the first.",
    "Ratios: a row for each category of the exposure, with 1 and no interval for the reference.",
    "Two groups, Correlations, and One ratio: a row for each result.",
    "List categories from low to high, both down and across. The sign of the correlation depends "
    "on it.",
    "Fill in one form for each study, and leave the other cells empty. Add columns of your own, "
    "such as a setting or a mean age: they become moderators.",
    "Then run: metapoly check review.xlsx, and: metapoly run review.xlsx --report report.docx",
)


class _Column(NamedTuple):
    explanation: str
    schema: Any = None  # of its values, as JSON Schema; None for free text


def _of_study(key: str) -> _Column:
    return _Column(Study.model_fields[key].description or "")


_LAST = {
    "year": _Column("A moderator. Add your own in more columns.", {"type": "number"}),
    "risk_of_bias": _Column("A moderator.", {"enum": ["low", "some concerns", "high"]}),
    "source": _of_study("source"),
    "cluster": _of_study("cluster"),
    "reverse": _of_study("reverse")._replace(schema={"enum": ["yes", "no"]}),
    "exclude": _of_study("exclude"),
    **dict.fromkeys(
        ("reliability", "reliability_y"),
        _Column(
            "The reliability of one of the two measures.",
            {"type": "number", "minimum": 0, "maximum": 1},
        ),
    ),
}


def _sheet_of(form: Declared) -> str:
    tables, groups, two_groups, correlations, ratios, one_ratio = WORKBOOK_SHEETS
    if form.block == "ratios":
        return one_ratio if form.lead.name in SINGLE else ratios
    if form.block == "correlation":
        return correlations
    if form.lead.columns.per == "study":
        return two_groups
    return tables if form.block == "table" else groups


def _innermost(schema: Any) -> Any:
    """The schema of a key's single values."""
    while inner := schema.get("anyOf") or schema.get("prefixItems") or schema.get("items"):
        schema = {k: v for k, v in schema.items() if k in ("minimum", "maximum")} | (
            inner[0] if isinstance(inner, list) else inner
        )
    return {"type": "number"} if "$ref" in schema else schema


def _columns(
    form: Declared, key: Key, by_effect: bool, schema: Any
) -> Iterator[tuple[str, _Column]]:
    quantities, per = key.columns.quantities, key.columns.per
    said = key.description.replace(", as [low, high]", "").replace(", as [from, to]", "")
    said = said.replace("second group", "high group").replace(", a list for each row", "")
    for quantity, end in zip(quantities, (" The first of the two.", " The second."), strict=False):
        is_free = key.columns.text and key.name == "adjusted_for"
        column = _Column(
            said + end * (len(quantities) > 1), None if is_free else _innermost(schema)
        )
        if per == "cell":
            yield from (
                (f"{quantity}{at + 1}", column._replace(explanation=f"Column {at + 1}. {said}"))
                for at in range(_ACROSS)
            )
        elif per == "category" and by_effect:
            yield from (
                (
                    f"{quantity}_{x}",
                    column._replace(explanation=f"The {x} group. {column.explanation}"),
                )
                for x in SIDES
            )
        else:
            yield quantity, column


def _example(form: Declared, by_effect: bool, number: int) -> list[dict[str, Any]]:
    rows = as_rows(
        "effects" if by_effect else "categories", form, yaml.safe_load(form.form.example)
    )
    if not by_effect:
        rows = [
            row | {"category": name} for row, name in zip(rows, _CATEGORIES[len(rows)], strict=True)
        ]
    if form.lead.columns.per == "cell":
        across = [role for role in rows[0] if role[-1].isdigit()]
        rows.insert(0, dict(zip(across, _CATEGORIES[len(across)], strict=True)))
    about = {"study": f"{MADE_UP} {number}", "year": 2000 + number, "source": form.form.reports}
    if form.block == "ratios":
        about["exclude"] = "adjusted ratios are best pooled apart from the other examples"
    return [rows[0] | about | {"risk_of_bias": "low" if number % 4 else "high"}, *rows[1:]]


def _check(schema: Any) -> DataValidation:
    if choices := schema.get("enum") or ["yes", "no"] * (schema.get("type") == "boolean"):
        return DataValidation(
            "list", formula1=f'"{",".join(choices)}"', allow_blank=True, showErrorMessage=True
        )
    low, high = (
        schema.get("minimum", schema.get("exclusiveMinimum")),
        schema.get("maximum", schema.get("exclusiveMaximum")),
    )
    span = f" from {low}" * (low is not None) + f" to {high}" * (high is not None)
    # Only a warning, since 'NR', 'p < .05' and a column's label may stand among the numbers.
    return DataValidation(
        "decimal",
        operator="between",
        formula1=str(-1e15 if low is None else low),
        formula2=str(1e15 if high is None else high),
        allow_blank=True,
        showErrorMessage=True,
        errorStyle="warning",
        error=f"This column takes a number{span}. Keep this all the same?",
    )


def _fill(sheet: Any, columns: dict[str, _Column], rows: list[dict[str, Any]]) -> None:
    sheet.append([column.explanation for column in columns.values()])
    sheet.append(list(columns))
    for row in rows:
        sheet.append([row.get(role) for role in columns])
    for at, (role, column) in enumerate(columns.items(), 1):
        letter = get_column_letter(at)
        sheet.column_dimensions[letter].width = {"study": 22, "source": 44}.get(role, 16)
        sheet[f"{letter}1"].alignment = Alignment(wrap_text=True, vertical="top")
        sheet[f"{letter}1"].font = Font(size=9, italic=True, color="444444")
        sheet[f"{letter}2"].font, sheet[f"{letter}2"].fill = (
            Font(bold=True),
            PatternFill("solid", "DDE6F0"),
        )
        if column.schema is None:  # as text, so that a category of 1-2 does not become a date
            for number in range(3, _ROWS):
                sheet[f"{letter}{number}"].number_format = "@"
        else:
            sheet.add_data_validation(check := _check(column.schema))
            check.add(f"{letter}3:{letter}{_ROWS}")
    sheet.row_dimensions[1].height, sheet.freeze_panes = 100, "B3"


def extraction_workbook() -> bytes:
    book, schemas = Workbook(), Study.model_json_schema()["$defs"]
    first: Any = book.active
    first.title, first.column_dimensions["A"].width = "Read me", 110
    for number, line in enumerate(_READ_ME, 1):
        first.cell(number, 1, line).alignment = Alignment(wrap_text=True, vertical="top")
        first.row_dimensions[number].height = 34
    number = 0
    for name in WORKBOOK_SHEETS:
        by_effect, rows = name in (*WORKBOOK_SHEETS[2:4], WORKBOOK_SHEETS[5]), []
        columns = {"study": _Column("A name of its own, such as the author and year.")}
        if not by_effect:
            columns["category"] = _Column("The row or group. List them from low to high.")
        forms = [
            form for form in FORMS if _sheet_of(form) == name and form.lead.name != "proportions"
        ]
        for essential in (True, False):
            for form in forms:
                keys = (
                    [form.lead, *(choices[0] for choices in form.needs)] if essential else form.keys
                )
                for key in sorted(
                    keys, key=lambda key: key.name != "n" or name == WORKBOOK_SHEETS[0]
                ):
                    schema = schemas[form.block.capitalize()]["properties"][key.name]
                    for role, column in _columns(form, key, by_effect, schema):
                        columns.setdefault(role, column)
        for form in forms:
            rows += _example(form, by_effect, number := number + 1)
        _fill(book.create_sheet(name), columns | _LAST, rows)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
