"""The tabs of results, and the downloads. Both are parts of the report."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import NamedTuple

from metapoly.analysis.each import Part
from metapoly.analysis.findings import Skipped
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.sensitivity import Progress
from metapoly.api.saving import rendered
from metapoly.errors import InputError, refusal
from metapoly.inputs.review import InputFile, ReviewInput
from metapoly.page import keep
from metapoly.page.draft import Draft
from metapoly.page.result import Result
from metapoly.report import chapters, data, files, summary
from metapoly.report.advice import for_page
from metapoly.report.blocks import Block, Heading, Picture, typeset, unfolded
from metapoly.report.document import overview, review_document, summary_document
from metapoly.report.figures import canvas, forest
from metapoly.report.figures.rows import draw_sheet
from metapoly.report.matrix_chapters import FIGURES
from metapoly.report.pictures import PLOTS, whole_figure
from metapoly.report.r_export import r_script
from metapoly.tabular import Rows
from metapoly.wording import quote


class Tab(NamedTuple):
    """One that is `complete` needs every analysis of a report."""

    label: str
    chapters: Sequence[Callable[[Outcome, list[Skipped]], Iterable[Block]]]
    complete: bool = False


TABS = {
    "pooled": Tab("Forest plot", [chapters.pooled]),
    "moderators": Tab("Moderators", [chapters.moderators]),
    "sensitivity": Tab("Sensitivity", [chapters.sensitivity], True),
    "funnel": Tab("Funnel plot", [chapters.small_study], True),
    "text": Tab(
        "Text for the paper", [chapters.in_words, chapters.methods, chapters.exclusions], True
    ),
}


def _outcome(result: Result, part: int | None, complete: bool, progress: Progress) -> Outcome:
    if not result.parts:
        raise InputError(result.problems[:1])
    at = min(part or 0, len(result.parts) - 1)
    found = result.completed(at, progress) if complete else result.parts[at]
    if found.outcome is None:
        raise refusal(found.reason or "", "Choose another review.")
    return found.outcome


def tab_blocks(result: Result, name: str, part: int | None, progress: Progress) -> list[Block]:
    """What a tab shows. Of several reviews, it shows one `part` or else the summary."""
    if result.is_split and part is None:
        return [typeset(x, for_page) for x in unfolded(overview(result.reviews))]
    tab, skipped = TABS[name], list[Skipped]()
    outcome = _outcome(result, part, tab.complete, progress)
    blocks = [x for chapter in tab.chapters for x in unfolded(chapter(outcome, skipped))]
    if name == "moderators":
        skipped += (each for each in outcome.findings.skipped if "moderator" in each.analysis)
    if name == "pooled":  # the result is at the top of the page already
        blocks = [block for block in blocks if block != Heading("Figures", 2)]
        blocks.sort(key=lambda block: not isinstance(block, Picture))
    if tab.complete and name != "text":
        skipped += outcome.findings.skipped
    return [typeset(x, for_page) for x in (*blocks, *chapters.not_run(skipped))]


def _crediting(part: Part, draft: Draft, review: ReviewInput) -> Part:
    """With the study file among the inputs, as when the command is given it."""
    if part.outcome is None:
        return part
    findings, content = part.outcome.findings, keep.study_bytes(draft, review)
    if draft.study_file and draft.study_file.path and draft.tree == draft.saved:
        content = draft.study_file.content
    named = InputFile(keep.file_name(draft), hashlib.sha256(content).hexdigest())
    findings = replace(findings, files=Rows((named, *findings.files)))
    return part._replace(outcome=replace(part.outcome, findings=findings))


def download(
    draft: Draft, result: Result, name: str, part: int | None, progress: Progress
) -> bytes:
    """The file `name`, such as 'report.docx', 'results.csv' or 'Forest plot.svg'."""
    what, suffix = PurePath(name).stem, PurePath(name).suffix
    if not result.parts:
        raise InputError(result.problems[:1])
    if suffix in files.FIGURE_FORMATS and what in PLOTS:
        outcome = _outcome(result, part, PLOTS[what].complete, progress)
        return canvas.to_bytes(whole_figure(outcome, what), suffix)
    if suffix in files.FIGURE_FORMATS and what in FIGURES:
        return canvas.to_bytes(FIGURES[what](result.reviews), suffix)
    if suffix in files.SCRIPT_FORMATS:
        return r_script(result.reviews.matrix, result.reviews.provisional).encode()
    if suffix in files.FIGURE_FORMATS and result.is_split:
        return canvas.to_bytes(draw_sheet(forest.summary_sheet(result.parts)), suffix)
    if suffix in files.SUPPLEMENT_FORMATS:
        parts = [
            _crediting(result.completed(at, progress), draft, result.review)
            for at in range(len(result.parts))
        ]
        one = None if result.is_split else parts[0].outcome
        title, reviews = result.review.title, result.reviews._replace(parts=parts)
        document = review_document(one) if one else summary_document(title, reviews)
        return rendered(document.supplement() if what == "supplement" else document, Path(name))
    findings = result.outcomes[0].findings
    if suffix == ".csv":
        text = summary.summary_csv(result.reviews) if result.is_split else data.review_csv(findings)
        return text.encode("utf-8-sig")  # without the mark, Excel misreads accents
    if suffix == ".json":
        several = result.is_split and summary.summary_dict(result.reviews)
        return data.to_json(several or findings).encode()
    raise refusal(f"There is no file {quote(name)} to download.", "Use the page's buttons.")
