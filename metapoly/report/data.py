"""Results for programs: plain values, strict JSON, and CSV that a spreadsheet cannot run."""

import csv
import dataclasses
import io
import json
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel

from metapoly.analysis.findings import Findings, StudyResult
from metapoly.tabular import public_fields
from metapoly.wording import printable

_STUDY_COLUMNS = ("id", "kind", "n", "rho", "se", "ci_low", "ci_high", "weight", "included")
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")


def to_plain(value: Any) -> Any:
    """Dicts, lists, text and finite numbers. Fields that start with _ are not results."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, str):
        return str(value)  # without a message's parts, or a cell's label
    if value is None or isinstance(value, int):
        return value
    if dataclasses.is_dataclass(value):
        return {name: to_plain(each) for name, each in public_fields(value)}
    if isinstance(value, BaseModel):
        return to_plain(value.model_dump())
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items()}
    value = value.to_numpy() if hasattr(value, "to_numpy") else value
    return to_plain(value.tolist()) if hasattr(value, "tolist") else [*map(to_plain, value)]


def to_json(value: Any, indent: int | None = 2) -> str:
    return json.dumps(to_plain(value), indent=indent, allow_nan=False)


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        # A spreadsheet runs a cell that starts like a formula, unless an apostrophe leads.
        return "'" * bool(_FORMULA.match(value)) + printable(value)
    return to_plain(value)


def to_csv(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _about_paper(study: StudyResult) -> dict[str, str | None]:
    first, second = study.variables or (None, None)
    return {
        "variable_1": first,
        "variable_2": second,
        "citation": str(study.citation) if study.citation else None,
    }


def study_records(findings: Findings) -> list[dict[str, Any]]:
    """A flat row for each study. Moderators follow, renamed where a name is already taken."""
    names = dict.fromkeys(name for study in findings.studies for name in study.moderators)
    records, has_papers = [], any(x.variables or x.citation for x in findings.studies)
    for study in findings.studies:
        record = {column: getattr(study, column) for column in _STUDY_COLUMNS}
        record["notes"] = " ".join(note.message for note in study.notes)
        record |= {"cluster": study.cluster, "source": study.source}
        record |= _about_paper(study) if has_papers else {}
        for name in names:
            column = name
            while column in record or column.startswith("pooled_"):
                column = f"moderator_{column}"
            record[column] = study.moderators.get(name)
        records.append(record)
    return records


def pooled_record(findings: Findings) -> dict[str, Any]:
    pooled, spread = findings.pooled, findings.heterogeneity
    shared = {
        name: getattr(pooled, name)
        for name in ("rho", "ci_low", "ci_high", "pi_low", "pi_high", "p")
    }
    return shared | {"tau2": spread.tau2, "i2": spread.i2}


def review_csv(findings: Findings) -> str:
    """The pooled result is in columns of its own, so that every row is a study."""
    shared = pooled_record(findings)
    records = study_records(findings)
    shared["provisional"] = findings.provisional
    header = [*records[0], *(f"pooled_{name}" for name in shared)]
    return to_csv([header, *([*record.values(), *shared.values()] for record in records)])
