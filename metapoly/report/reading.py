"""How a sheet was read, and what `check` prints."""

from collections.abc import Iterator
from pathlib import PurePath

from metapoly.analysis.check import Checked
from metapoly.inputs.reading import SheetReading
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.yaml_writer import write_data
from metapoly.options import LAYOUTS
from metapoly.report.layout import Console, by_message, joined, titled
from metapoly.wording import count, join, printable, quote

IN_THE_PLAN = ("moderators", "direction")  # notes that a reading repeats
_USES = {
    "data": "Read",
    "check": "Only compared with those",
    "moderator": "Moderators",
    "unused": "Not used",
}


def reading_title(reading: SheetReading) -> str:
    sheet = f", sheet {quote(reading.sheet)}" * bool(reading.sheet)
    return f"How {PurePath(reading.file or '').name}{sheet} was read"


def reading_lines(reading: SheetReading) -> Iterator[str]:
    header = (
        f"The header is row {reading.header}" if reading.header else "The labels are the header"
    )
    yield f"{header}, and there is {LAYOUTS[reading.layout]}."
    for use, lead in _USES.items():
        named = [
            quote(each.name) + f" as {each.meaning}" * (each.meaning not in (None, each.name))
            for each in reading.columns
            if each.use == use
        ]
        if named:
            yield f"{lead}: {join(named, most=40)}."
    if reading.direction:
        yield reading.direction


def check_text(review: ReviewInput, checked: Checked, console: Console) -> str:
    blocks = []
    for reading in review.readings:
        blocks += titled(console.safe(reading_title(reading)), [*reading_lines(reading)], console)
    if loose := [each for each in review.readings if not each.recorded]:
        lead = "To keep this reading, start a study file beside the sheet with:"
        block = write_data(loose[0], whole_file=len(loose) > 1).splitlines()
        blocks.append([*console.wrap(lead), "", *(console.safe(printable(x)) for x in block)])
    warned = 0
    for title, wanted in (("Warnings", True), ("Notes", False)):
        whole = [
            x for x in checked.review_notes if x.warning == wanted and x.code not in IN_THE_PLAN
        ]
        own = [(name, note.message) for name, note in checked.notes if note.warning == wanted]
        blocks += titled(title, [*whole, *by_message(own, apart=6 if wanted else 3)], console)
        warned += wanted * (len(whole) + len(own))
    doubts = f" {count(warned, 'warning')}." * bool(warned)
    studies = count(len(review.studies), "study", "studies")
    return joined([*blocks, [f"No errors. {studies} read, {checked.pooled:,} to pool.{doubts}"]])
