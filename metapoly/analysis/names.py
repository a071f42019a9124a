"""Finding the moderators that the settings name."""

from metapoly.analysis.choices import refuse_settings
from metapoly.errors import InputError, refusal, suggest
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.tree import find_key
from metapoly.wording import quote

FOREST_ORDERS = ("estimate", "rho", "weight", "n", "id")


def moderator_name(review: ReviewInput, asked: str) -> str:
    names = {name: None for study in review.studies for name in study.moderators} | {"kind": None}
    if (name := find_key(names, asked)) is None:
        fix = suggest(asked, names)
        if "," in asked:
            fix = "Name each by itself: --regress year --regress age, or regress: [year, age]."
        raise refusal(f"No study has a moderator called {quote(asked)}.", fix)
    return name


def check_moderator_names(review: ReviewInput, asked: Settings) -> None:
    conflicts = []
    named = [("by", asked.by), ("cumulative", asked.cumulative)]
    named += [(key, name) for key in ("regress", "forest_columns") for name in getattr(asked, key)]
    if (order := (asked.forest_order or "").lstrip("-")).casefold() not in FOREST_ORDERS:
        named.append(("forest_order", order))
    for key, name in named:
        try:
            if name:
                moderator_name(review, name)
        except InputError as error:
            conflicts += [(key, problem.message, problem.fix) for problem in error.problems]
    refuse_settings(conflicts, asked, review)
