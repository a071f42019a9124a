"""Columns that are not read, and that may hold better numbers than those that are."""

from collections.abc import Iterator

from metapoly.analysis.beyond_one import beyond_one, is_past_chance
from metapoly.analysis.questions.survey import Survey
from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.guess.rivals import reliability_offers, rival_offers
from metapoly.inputs.sheets.sheet import ReadSheet
from metapoly.wording import join, quote

_OFTEN = 0.2  # of the rows; a few such are slips in those rows, which each get a warning


def about_numbers(sheet: ReadSheet, asked: Settings) -> Iterator[Doubt]:
    """Rivals to a doubtful reading, and reliabilities for a correction that has none."""
    body, reading = sheet.body, sheet.reading
    free = [column.at for column in sheet.moderators]
    if offers := rival_offers(body, reading, sheet.options, sheet.data):
        names = tuple(name for name in body.names if name in sheet.tally.used)
        read = (
            f"{join(map(quote, names), most=6)} were read" if names else "No row gives an estimate"
        )
        message = f"{read}, but other columns look more like the results."
        yield Doubt("other_numbers", "numbers", message, names, offers)
    wanted = asked.correct_reliability and not any(
        x.startswith("reliab") for x in sheet.data.values()
    )
    if wanted and (offers := reliability_offers(body, free)):
        names = tuple(offers[0].changes["columns"].values())
        message = "No column is known to hold reliabilities, so nothing is corrected."
        yield Doubt(
            "reliability_columns", "numbers", message, names, offers, keep_label="Correct nothing"
        )


def about_spreads(survey: Survey) -> Iterator[Doubt]:
    """Groups that lie impossibly far apart may have SEs where the sheet says SDs."""
    names, data = survey.sheet.body.names, survey.sheet.data
    columns = {
        f"se{role[2:]}": names[at] for at, role in data.items() if role.split("_")[0] == "sd"
    }
    beyond = beyond_one(survey.entries)
    if columns and len(beyond) >= _OFTEN * len(survey.entries) and is_past_chance(beyond):
        message = (
            f"In {len(beyond):,} of {len(survey.entries):,} rows the groups lie further apart "
            "than a "
            f"correlation allows. Are {join(map(quote, columns.values()))} standard errors?"
        )
        offers = (Offer("Read them as standard errors", {"columns": columns}),)
        yield Doubt(
            "spreads",
            "numbers",
            message,
            tuple(columns.values()),
            offers,
            keep_label="They are SDs",
        )
