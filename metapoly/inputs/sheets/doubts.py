"""Columns and cells that should perhaps change the analysis, and the flag that settles each."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from metapoly.inputs.reading import Doubt
from metapoly.inputs.sheets.misfit import flag
from metapoly.inputs.sheets.naming import Sample
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.tree import squash
from metapoly.inputs.values import SIGNS, parse_number, tidy_number, truth
from metapoly.wording import argument, count, join, plain, quote

_UNITS = "(study|sample|paper|article|report|trial|cohort|dataset|publication|reference|ref)"
_ID = re.compile(
    f"{_UNITS}(id|no|nr|number|code)|id{_UNITS}?|id[rs]|doi|pmid|paper|article|cluster.*"
)
_DIRECTION = re.compile("(effect|es)?(direction|sign)(ofeffect)?|.*(revers|flip|invert).*")
_WHICH_IS_GOOD = re.compile("(high|low)(er)?(is)?(better|worse|good|bad)")
_INCLUSION = re.compile("(in|ex)clu(de|ded|sion)(study|in.*|from.*|reason)?")
_OUTCOME = re.compile("(outcome|criterion|endpoint)s?(name|measure|type|variable)?")
_PAIR = re.compile("(var|variable|construct)[12xy]")
_DESIGN = re.compile("(study)?(design|type)|typeofstudy")
_DESIGNS = {
    "looks_selected": re.compile("cc|.*casecontrol.*"),
    "looks_paired": re.compile(
        "paired.*|within(subjects?|participants?)?|repeatedmeasures|prepost"
    ),
    "person_time": re.compile("ir|incidencerates?|person(time|years?)"),
}
_LATER = re.compile("post(test)?|followup|final|endpoint|change|analy[sz]ed")
_CODES = {sign * code for sign in (1, -1) for code in (99, 999, 9999, 99999, 888, 998)} | {-9, -88}


class Suspicion(NamedTuple):
    """A doubt, and the change of options that gives the other reading."""

    doubt: Doubt
    changes: Mapping[str, Any] | None = None


def _ignore(name: str) -> str:
    return f"If not, use --ignore {argument(name)}."


def is_flipped(text: str, signed: bool) -> bool | None:
    """In a `signed` column, of 1 and -1 or + and -, it is the negative rows that are flipped."""
    word = tidy_number(text).casefold()
    if signed and word in (*SIGNS["positive"], *SIGNS["negative"]):
        return word in SIGNS["negative"]
    return True if word in ("reverse", "reversed") else truth(word)


def is_signed(texts: Sequence[str]) -> bool:
    return any(
        tidy_number(text).casefold() in set(SIGNS["negative"]) - {"-"} for text in texts
    ) or ("+" in texts)


def _about_column(name: str, texts: dict[str, str], plan: Plan) -> Iterator[Suspicion]:
    word, distinct = squash(name), Counter(texts.values())
    if _ID.fullmatch(word) and max(1, len(texts) / 10) < len(distinct) < len(texts):
        message = f"{quote(name)} repeats, but its rows are pooled as independent studies."
        fix = f"If they share a sample or a paper, use {flag('cluster', name)}. {_ignore(name)}"
        doubt = Doubt("repeated_id", message, fix, texts, "repeats", name)
        yield Suspicion(doubt, {"columns": {"cluster": name}})
    if (
        _DIRECTION.fullmatch(word) or _WHICH_IS_GOOD.fullmatch(word)
    ) and "reverse" not in plan.roles:
        signed = is_signed([*distinct])
        flips = {text: is_flipped(text, signed) for text in distinct}
        marked = {key: text for key, text in texts.items() if flips[text]}
        if marked and None not in flips.values() and _DIRECTION.fullmatch(word):
            rows = f"{count(len(marked), 'row')} marked {quote(next(iter(marked.values())))}"
            message = f"{quote(name)} changes no sign, though it has {rows}."
            fix = f"If those must be reversed, use {flag('reverse', name)}. {_ignore(name)}"
            doubt = Doubt("direction_column", message, fix, marked)
            yield Suspicion(doubt, {"columns": {"reverse": name}})
        elif len(distinct) == 2:
            message = f"{quote(name)} changes no sign. Only a column called 'reverse' does."
            fix = f"If some rows run the other way, add one. {_ignore(name)}"
            yield Suspicion(Doubt("direction_column", message, fix, texts, "mixed", name))
    if _INCLUSION.fullmatch(word) and "exclude" not in plan.roles:
        keeps = word.startswith("in")
        marked = {k: v for k, v in texts.items() if (truth(v) is False) == keeps}
        if marked:
            kept = next((text for text in distinct if truth(text)), "yes")
            how = f"--where {argument(f'{name}={kept}')}" if keeps else flag("exclude", name)
            message = f"{quote(name)} leaves no study out."
            fix = f"If it should, use {how}. {_ignore(name)}"
            yield Suspicion(Doubt("column_has_no_effect", message, fix, marked))


def _outcomes(columns: Mapping[str, dict[str, str]]) -> Iterator[Suspicion]:
    pair = [name for name in columns if _PAIR.fullmatch(squash(name))]
    sets = [[name] for name in columns if _OUTCOME.fullmatch(squash(name))] + [pair] * (
        len(pair) == 2
    )
    for names in sets:
        texts = {
            key: " with ".join(sorted(columns[name].get(key, "") for name in names))
            for key in columns[names[0]]
        }
        what = "pairs of variables" if len(names) == 2 else "outcomes"
        verb = "hold" if len(names) == 2 else "holds"
        message = f"{join(map(quote, names))} {verb} {{number}} {what}, which are pooled together."
        each = " ".join(f"--each {argument(name)}" for name in names)
        fix = f"Pool them apart with {each}, or choose with --where. To pool them all, use "
        fix += f"--ignore {argument(names[0])}."
        yield Suspicion(Doubt("several_outcomes", message, fix, texts, "mixed", names[0]))


def _designs(name: str, texts: dict[str, str], latent: set[str]) -> Iterator[Suspicion]:
    said = {
        "looks_selected": (
            "a case-control study, whose ρ depends on how many cases and controls were taken",
            "Give the population's proportions, as 'population'.",
        ),
        "looks_paired": (
            "a comparison within the same people, which was taken as one of separate groups",
            "Leave it out with --where.",
        ),
        "person_time": (
            "an incidence rate, whose totals are person-time and not people",
            "Give the numbers of people, or leave it out with --where.",
        ),
    }
    for code, pattern in _DESIGNS.items():
        marked = {k: v for k, v in texts.items() if k in latent and pattern.fullmatch(squash(v))}
        message = f"{quote(name)} marks {{studies}} as {said[code][0]}."
        yield Suspicion(Doubt(code, message, f"{said[code][1]} {_ignore(name)}", marked))


def about_moderators(
    plan: Plan, columns: Mapping[str, dict[str, str]], unweighted: set[str]
) -> Iterator[Suspicion]:
    """`columns` hold each one's text by study. `unweighted` tables and groups have no
    population."""
    for name, texts in columns.items():
        yield from _about_column(name, texts, plan)
        if _DESIGN.fullmatch(squash(name)):
            yield from _designs(name, texts, unweighted)
    yield from _outcomes(columns)


def about_rivals(
    plan: Plan, data: set[int], moderators: Mapping[int, str], ids: Sequence[str]
) -> Iterator[Suspicion]:
    """A column such as 'Mean post' or 'N analysed', beside the plainer one that was read."""
    read = {squash(plan.names[at]): at for at in data}
    read |= {plan.meanings[at].role: at for at in data if at in plan.meanings}
    for name in moderators.values():
        if (rest := _LATER.sub("", squash(name))) != squash(name) and rest in read:
            used = read[rest]
            message = f"{quote(plan.names[used])} was read, and {quote(name)} was not."
            fix = f"If that is the one, use {flag(plan.meanings[used].role, name)}"
            yield Suspicion(
                Doubt(
                    "other_column",
                    message,
                    f"{fix}, and likewise for any others. {_ignore(name)}",
                    dict.fromkeys(ids, ""),
                )
            )
            return


def is_telling(name: str) -> bool:
    patterns = _ID, _DIRECTION, _WHICH_IS_GOOD, _INCLUSION, _OUTCOME, _PAIR, _DESIGN
    return any(pattern.fullmatch(squash(name)) for pattern in patterns)


def _codes_in(texts: set[str], is_size: bool) -> set[str]:
    """Those that are a usual code for 'missing', and lie far outside the column's other values."""
    if not any("9" in text or "88" in text for text in texts):
        return set()
    numbers = {text: value for text in texts if (value := parse_number(text)) is not None}
    rest = [value for value in numbers.values() if value not in _CODES]
    if not rest or len(rest) == len(numbers):
        return set()
    low, high = min(rest), max(rest)
    reach = max(high - low, abs(high) if len(rest) < 4 or is_size else 0)
    return {
        text
        for text, value in numbers.items()
        if value in _CODES
        and not (is_size and value < 999)
        and (value > high + reach or value < low - reach or value < 0 <= low)
    }


def about_codes(
    plan: Plan, samples: Sequence[Sample], data: set[int], moderators: Mapping[int, str]
) -> Iterator[Suspicion]:
    rows = [(sample.id.text, record.texts) for sample in samples for record in sample.records]
    for at in sorted({*data, *moderators}):
        role = plan.meanings[at].role if at in data else ""
        is_size = bool(re.match("n$|n_|count|events|nonevents", role))
        if _ID.fullmatch(squash(plan.names[at])) or role == "cluster":
            continue
        for text in sorted(_codes_in({texts[at] for _, texts in rows}, is_size)):
            marked = {key: text for key, texts in rows if texts[at] == text}
            if is_size and len(marked) < 2:  # one study may well have 999 people
                continue
            code = plain(parse_number(text) or 0)
            elsewhere = any(text in texts[:at] + texts[at + 1 :] for _, texts in rows)
            code = f"{plan.names[at]}={code}" if elsewhere else code
            message = (
                f"{quote(plan.names[at])} has {text} for {{studies}}, far from its other values."
            )
            fix = f"If that stands for a missing value, use --missing {argument(code)}."
            column = None if at in data else moderators[at]
            doubt = Doubt("missing_code", message, fix, marked, "used" if column else "any", column)
            yield Suspicion(doubt, None if column else {"missing": (code,)})
