"""Refusing a reading that names a column which is not there, or a meaning that is not known."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache

from metapoly.errors import refusal, suggest
from metapoly.inputs.sheets import vocabulary
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.reading import ROW, Reading, split_condition, split_row_type
from metapoly.inputs.sheets.roles import NAMING, PLACING, asks_for
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import fold, squash
from metapoly.messages import flag, term
from metapoly.options import LAYOUTS
from metapoly.wording import quote

STUDY_NAMES = ("study", "id")  # in a rule, these name the study even where no column is so called


@cache
def _known_names() -> frozenset[str]:
    studies = [squash(name) for name, _ in vocabulary.spellings(vocabulary.STUDY.parts[0])]
    tables = [*map(vocabulary.meanings, LAYOUTS), *vocabulary.ratio_names().values()]
    tables += vocabulary.ratio_names(single=True).values()
    return frozenset({*NAMING, "df"}).union(studies, vocabulary.LETTERS, *tables)


def _check_meanings(reading: Reading) -> None:
    for known in (*reading.columns, *reading.fallback, *reading.constants):
        if squash(known) not in _known_names() and not vocabulary.group_readings(known):
            roles = {x.role for layout in LAYOUTS for x in vocabulary.meanings(layout).values()}
            choices = ["study", *sorted(role for role in roles if not role[-1].isdigit())]
            fix = term("The known name comes first, as in --column mean=Average. ", "")
            message = f"{quote(known)} is not a column name that metapoly knows."
            raise refusal(message, fix + suggest(known, choices))


def check_reading(reading: Reading) -> None:
    """Refuse a reading that could not be right for any sheet."""
    _check_meanings(reading)
    if (reading.header_rows or 1) > 2:
        raise refusal("At most two rows of headings can be read.", "Give the lowest as the header.")
    for name in {*reading.forms} - {form.name for form in FORMS}:
        raise refusal(f"{quote(name)} is not a form.", suggest(name, [x.name for x in FORMS]))
    if len(reading.pair) not in (0, 2):
        raise refusal("A pair has two columns.", "Give both with " + flag("pair") + ".")
    if reading.correlations and (reading.pair or (reading.layout or "effects") != "effects"):
        message = "A sheet with a column for each correlation has a row for each sample."
        other = flag("pair") if reading.pair else flag("layout")
        raise refusal(message, "Remove " + other + ", or " + flag("correlation") + ".")
    # One column may both name the studies and say which belong together.
    times = Counter(name for known, name in reading.columns.items() if known != "cluster")
    for name in (name for name in times if times[name] > 1):
        raise refusal(f"The column {quote(name)} is given two meanings.", "Keep one.")
    if reading.use and not any(asks_for(reading.use, form) for form in FORMS):
        choices = [*dict.fromkeys(x for form in FORMS for x in (form.block, form.lead.name))]
        raise refusal(f"{quote(reading.use)} is not a form to use.", suggest(reading.use, choices))


def columns_named(names: Sequence[str], reading: Reading) -> Iterator[str]:
    """Yield each column that the reading needs. `names` settle where a condition's column ends."""
    yield from (*reading.columns.values(), *(name for _, name in reading.fallbacks()))
    yield from (*reading.match, *reading.pair, *reading.holds)
    yield from reading.ignore if reading.complete is None else ()
    yield from (code.rpartition("=")[0].strip() for code in reading.missing)
    yield from (
        split_row_type(names, text)[0] for text in (*reading.row_types, *reading.correlations)
    )
    ruled = (split_condition(names, text)[0] for text in (*reading.reverse, *reading.exclude))
    yield from (name for name in ruled if fold(name) not in (ROW, *STUDY_NAMES))
    yield from (name for name in reading.sample if name != ROW)


def check_named(bodies: Sequence[Body], reading: Reading, others: Sequence[str] = ()) -> None:
    """Refuse a column that is in none of the sheets, nor among the `others` of typed studies."""
    names = [body.names[at] for body in bodies for at, x in enumerate(body.headings) if x]
    for name in filter(None, columns_named(names, reading)):
        if not any(body.find(name) for body in bodies) and fold(name) not in map(fold, others):
            message, fix = f"There is no column {quote(name)}.", suggest(name, dict.fromkeys(names))
            raise refusal(message, fix, bodies[0].place(), "no_such_column")


def check_saved(body: Body, reading: Reading) -> None:
    """Refuse a complete reading unless each column of its numbers is there, once and exactly."""
    for name in (*reading.columns.values(), *(name for _, name in reading.fallbacks())):
        if not body.has_just_one(name):
            fate = "is there twice" if body.headings.count(name) > 1 else "is gone"
            message = f"The saved reading needs the column {quote(name)}, which {fate}."
            fix = "Give it that heading in the sheet, or its new one in the study file."
            raise refusal(message, fix, body.place(), "no_such_column")
    for role in {*PLACING[reading.layout or "effects"]} - reading.columns.keys():
        message = f"The saved reading has no column for {quote(role)}, which its layout needs."
        raise refusal(
            message, "Name one with " + flag("column") + ".", body.place(), "no_such_column"
        )
