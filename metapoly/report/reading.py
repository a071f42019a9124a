"""How a sheet was read, its questions, and what `check` prints."""

from collections.abc import Iterator, Sequence
from pathlib import PurePath

from metapoly.analysis.check import Checked
from metapoly.analysis.description import SheetReading
from metapoly.analysis.each import label
from metapoly.analysis.questions.ask import Answer, Question, warning_of
from metapoly.inputs.yaml_editor import edited
from metapoly.options import LAYOUTS
from metapoly.report.layout import Console, by_message
from metapoly.report.numbers import fixed
from metapoly.report.screen import Passage, fitted, gathered, listing, problem_passages
from metapoly.wording import argument, count, join, quote

IN_THE_PLAN = ("moderators", "direction", "category_order")  # notes that a reading repeats
TOPICS = {"numbers": "Numbers", "samples": "Samples", "sign": "Sign", "scope": "Scope"}
TOPICS |= {"left_out": "Left out"}
_USES = {
    "data": "Read",
    "check": "Only compared with those",
    "moderator": "Moderators",
    "unused": "Not used",
}


def reading_title(reading: SheetReading) -> str:
    """Such as 'How a.csv was read'."""
    sheet = f", sheet {quote(reading.sheet)}" if reading.sheet else ""
    return f"How {PurePath(reading.file or '').name}{sheet} was read"


def answer_lines(reading: SheetReading) -> list[str]:
    """The five answers, each led by its topic."""
    return [f"{title}: " + getattr(reading.answers, topic) for topic, title in TOPICS.items()]


def column_lines(reading: SheetReading, most: int = 40) -> Iterator[str]:
    """Where the header is, and the columns by their use."""
    header = (
        f"The header is row {reading.header}" if reading.header else "The labels are the header"
    )
    yield f"{header}, and there is {LAYOUTS.get(reading.layout or '', 'no layout that fits')}."
    for use, lead in _USES.items():
        named = [
            quote(x.name) if x.meaning in (None, x.name) else f"{quote(x.name)} as {x.meaning}"
            for x in reading.columns
            if x.use == use
        ]
        if named:
            yield f"{lead}: {join(named, most=40 if use == 'data' else most)}."


def outcome_words(choice: Answer) -> str:
    """What a choice would give."""
    if choice.rho is not None:
        return f"ρ = {fixed(choice.rho)}, k = {choice.k:,}"
    if not choice.reviews:
        return "a further question"
    largest = sorted(choice.reviews, key=lambda review: -review.k)
    return join((f"{fixed(each.rho)} for {label(each.where)}" for each in largest), most=3)


def _typed(choice: Answer) -> str:
    return " ".join(map(argument, choice.args))


def question_lines(question: Question) -> list[str]:
    """The question, and then each choice with its result."""
    choices = (f"{x.label}: {outcome_words(x)}." for x in question.choices)
    return [question.message, *choices]


def questions(readings: Sequence[SheetReading], console: Console) -> list[Passage]:
    """The open questions, numbered, with what to add for each choice."""
    items = []
    for number, question in enumerate((x for each in readings for x in each.questions), 1):
        lines = console.wrap(question.message, f"  {number}. ")
        for letter, choice in zip("abcdefghijklmnopqrstuvwxyz", question.choices, strict=False):
            lines += console.wrap(f"{choice.label}: {outcome_words(choice)}", f"     {letter}) ")
            lines.append(console.safe(f"        {_typed(choice)}"))  # on one line, to be copied
        items.append(lines)
    title = "Questions. To answer one, add the line under your choice to the command."
    found = gathered(console.wrap(title), items, rank=1)
    # The first always stays.
    return [x._replace(starts=x.starts[1:]) if x.starts[1:] else x._replace(rank=0) for x in found]


def _data_block(checked: Checked, console: Console) -> list[Passage]:
    loose = [reading for reading in checked.readings if not reading.recorded]
    if not loose:
        return []
    save = "To keep this reading, so that nothing is guessed again, add --save review.yaml"
    text = edited(
        "", {"data": loose[0].data} | ({"analysis": checked.settings} if checked.settings else {})
    )
    if loose[1:] or max(map(len, text.splitlines())) > 2 * console.width:
        return [Passage(console.wrap(f"{save}."), rank=2)]
    lead = console.wrap(f"{save}. That writes:")
    return [Passage([*lead, "", *map(console.safe, text.splitlines())], rank=2, whole=True)]


def check_text(checked: Checked, console: Console) -> str:
    """What `check` prints."""
    blocks = []
    for reading in checked.readings:
        blocks += listing(
            console.safe(reading_title(reading)),
            answer_lines(reading),
            console,
            1 if checked.readings[1:] else 0,
        )
        most = 12 if console.lines else len(reading.columns)
        blocks += listing("Columns", [*column_lines(reading, most)], console, rank=3)
    if checked.problems:
        blocks += problem_passages(checked.problems, console)
        return fitted([*blocks, *questions(checked.readings, console)], console)
    blocks += _data_block(checked, console)
    asked = [question for reading in checked.readings for question in reading.questions]
    put_as_questions, warned = {*map(warning_of, asked)}, 0
    for title, wanted in (("Notes", False), ("Warnings", True)):
        notes = (
            x for x in checked.review_notes if x.warning == wanted and x.code not in IN_THE_PLAN
        )
        whole = [note for note in notes if note.message not in put_as_questions]
        own = [(name, note.message) for name, note in checked.notes if note.warning == wanted]
        items = [*whole, *by_message(own, apart=6 if wanted else 3)]
        blocks += listing(title, items, console, rank=1 if wanted else 4)
        warned += len(whole) + len(own) if wanted else 0
    last = (
        f"No errors. {count(checked.studies, 'study', 'studies')} read, {checked.pooled:,} to pool."
    )
    last += f" {count(warned, 'warning')}." if warned else ""
    last += (
        f" {count(len(asked), 'open question')}: a result would be provisional." if asked else ""
    )
    return fitted(
        [*blocks, *questions(checked.readings, console), Passage(console.wrap(last))], console
    )
