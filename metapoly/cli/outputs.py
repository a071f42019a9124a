"""The outputs of one command, checked before its work and written together after it."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from metapoly.cli import streams
from metapoly.errors import InputError, Problem
from metapoly.report import files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from metapoly.report.blocks import Document
    from metapoly.report.layout import Console

_TEXT_FORMATS = ("", ".txt", ".json", ".csv", ".out", ".log", ".md")


class Outputs:
    def __init__(
        self,
        output: Path | None,
        figures: Mapping[str, Path | None],
        report: Path | None = None,
        everything: bool = False,
        supplement: Path | None = None,
        script: Path | None = None,
    ) -> None:
        self.output, self.report, self.everything = output, report, everything
        self.supplement, self.script, self._told = supplement, script, list[str]()
        self.figures = {name: path for name, path in figures.items() if path}
        self._contents: dict[Path, bytes] = {}
        wanted = [(output, _TEXT_FORMATS), (report, files.REPORT_FORMATS)]
        wanted += [(supplement, files.SUPPLEMENT_FORMATS), (script, files.SCRIPT_FORMATS)]
        problems: list[Problem] = []
        self._paths = []
        for path, suffixes in [
            *wanted,
            *((path, files.FIGURE_FORMATS) for path in figures.values()),
        ]:
            try:
                if path:
                    files.check_output(path, suffixes)
                    self._paths.append(path)
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(problems)

    @property
    def wants_report(self) -> bool:
        """Whether a report or its supplement is to be written."""
        return bool(self.report or self.supplement)

    def protect(self, inputs: Iterable[str | Path]) -> None:
        files.check_distinct(self._paths, inputs)

    def console(self) -> "Console":
        from metapoly.report.layout import Console

        return Console() if self.output else streams.console(everything=self.everything)

    def add(self, path: Path, text: str) -> None:
        self._contents[path] = text.encode()

    def write_report(self, document: "Document") -> None:
        from metapoly.api.saving import rendered

        if self.report:
            self._contents[self.report] = rendered(document, self.report)
            if document.is_large and self.report.suffix.lower() == ".docx":
                where = f"are in {self.supplement}" if self.supplement else "need --supplement FILE"
                self._told.append(
                    f"The Word report is the short one. Its long tables and plots {where}."
                )
        if self.supplement:
            self._contents[self.supplement] = rendered(document.supplement(), self.supplement)

    def draw(self, **makers: Callable[[], "Figure"]) -> None:
        for name, path in self.figures.items():
            from metapoly.report.figures import canvas

            figure = makers[name]()
            self._contents[path] = canvas.to_bytes(figure, path.suffix)
            streams.tell(canvas.missing_glyphs(figure, path.suffix), "Note: ")

    def finish(self, result: str, for_people: bool) -> None:
        if self.output:
            self.add(self.output, result.removesuffix("\n") + "\n")
        files.write_all(self._contents)
        if not self.output:
            (streams.say if for_people else streams.emit)(result)
        streams.tell(f"Wrote {path}" for path in self._contents)
        streams.tell(self._told)
