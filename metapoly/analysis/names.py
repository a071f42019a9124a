"""Finding the moderators that the settings name."""

from metapoly.errors import InputError, Problem, refusal, suggest
from metapoly.inputs.review import Review
from metapoly.inputs.settings import Settings
from metapoly.inputs.tree import find_key
from metapoly.wording import quote


def moderator_name(review: Review, asked: str) -> str:
    names = {name: None for study in review.studies for name in study.moderators} | {"kind": None}
    if (name := find_key(names, asked)) is None:
        fix = suggest(asked, names)
        if "," in asked:
            fix = "Name each by itself: --regress year --regress age, or regress: [year, age]."
        raise refusal(f"No study has a moderator called {quote(asked)}.", fix)
    return name


def check_moderator_names(review: Review, asked: Settings) -> None:
    problems = []
    named = [("by", asked.by), ("cumulative", asked.cumulative)]
    for key, name in [*named, *(("regress", name) for name in asked.regress)]:
        try:
            if name:
                moderator_name(review, name)
        except InputError as error:
            found = error.problems[0]
            typed = review.settings.get(key) == getattr(asked, key)
            place = review._setting_places[key] if typed else found.place
            problems.append(Problem(found.message, found.fix, place))
    if problems:
        raise InputError(problems)
