"""Sound reviews, drawn at random: disguised ones are recovered, and plain ones left alone."""

import string

import numpy as np
import pandas as pd
import pytest
from support import close, fill_slots, merged, questions, reachable

import metapoly as mp

QUANTITIES = ("mean", "sd", "n")


def nonsense(rng):
    return "".join(rng.choice(list(string.ascii_lowercase), 7))


def sound(rng, kind, papers=14, most=1, rho=0.35, tau=0.05):
    """A row for each effect, with up to `most` from one sample."""
    paper = np.repeat(np.arange(papers), rng.integers(1, most + 1, papers))
    size, k = rng.choice(np.arange(25, 400), papers)[paper], len(paper)
    z = (
        np.arctanh(rho)
        + tau * rng.standard_normal(papers)[paper]
        + rng.standard_normal(k) / size**0.5
    )
    frame = pd.DataFrame({"study": [f"Paper{at} {1990 + at % 30}" for at in paper]})
    if kind == "r":
        return frame.assign(r=np.tanh(z).round(3), n=size)
    scale = np.exp(rng.normal(1, 1, k))
    mean, sds = scale * rng.uniform(3, 6, k), scale * rng.uniform(0.95, 1.05, (2, k))
    low = {"mean_low": mean, "sd_low": sds[0], "n_low": size // 2}
    high = {"mean_high": mean + 1.6 * z * scale, "sd_high": sds[1], "n_high": size - size // 2}
    return frame.assign(**low, **high).round(4)


def with_irrelevant_columns(rng, frame, number):
    k = len(frame)
    makers = [
        lambda: rng.choice(["yes", "no"], k),
        lambda: rng.choice(["low", "unclear", "high"], k),
        lambda: rng.choice([nonsense(rng) for _ in range(rng.integers(2, 9))], k),
        lambda: rng.integers(1, rng.integers(3, 8), k),
        lambda: rng.integers(18, 70, k),
        lambda: rng.normal(50, 15, k).round(1),
        lambda: rng.integers(1990, 2024, k),
    ]
    return frame.assign(**{nonsense(rng): makers[at % len(makers)]() for at in range(number)})


def sign_column(rng, frame):
    flipped = rng.permutation(len(frame)) < 0.4 * len(frame)
    frame = frame.assign(**{nonsense(rng): np.where(flipped, nonsense(rng), nonsense(rng))})
    if "r" in frame:
        return frame.assign(r=np.where(flipped, -frame.r, frame.r))
    top = 3 * frame.mean_low  # a scale that runs the other way
    turned = {x: np.where(flipped, top - frame[x], frame[x]) for x in ("mean_low", "mean_high")}
    return frame.assign(**turned).round(4)


def mixed_spreads(rng, frame):
    is_se = rng.permutation(len(frame)) < 0.5 * len(frame)
    for side in ("low", "high"):
        divisor = np.where(is_se, frame[f"n_{side}"] ** 0.5, 1)
        frame = frame.assign(**{f"sd_{side}": (frame[f"sd_{side}"] / divisor).round(7)})
    return frame.assign(**{nonsense(rng): np.where(is_se, "SEM", "SD")})


def hidden_samples(rng, frame):
    codes = {name: nonsense(rng) for name in frame.study}
    hidden = frame.assign(**{nonsense(rng): frame.study.map(codes)})
    return hidden.assign(study=[f"E{at}" for at in range(len(frame))])


def shuffled_arms(rng, frame):
    arms = []
    for at, row in frame.iterrows():
        for side in ("low", "high")[:: 1 if at % 2 else -1]:
            label = "xq" if side == "low" else nonsense(rng)
            arms.append(
                {"study": row.study, "category": label}
                | {x: row[f"{x}_{side}"] for x in QUANTITIES}
            )
    return pd.DataFrame(arms)


def nonsense_names(rng, frame):
    return frame.rename(columns={x: nonsense(rng) for x in frame if x != "study"})


DISGUISES = [
    ("r", 1, [nonsense_names]),
    ("r", 1, [sign_column, nonsense_names]),
    ("r", 4, [hidden_samples]),
    ("r", 4, [sign_column, hidden_samples, nonsense_names]),
    ("means", 1, [nonsense_names]),
    ("means", 1, [mixed_spreads, sign_column]),
    ("means", 4, [mixed_spreads, hidden_samples, nonsense_names]),
    ("means", 1, [shuffled_arms]),
]


def disguised(seed):
    rng = np.random.default_rng(seed)
    kind, most, disguises = DISGUISES[seed % len(DISGUISES)]
    frame = plain = sound(
        rng, kind, most=most, tau=0.15 if most > 1 else 0.05
    )  # so that samples matter
    for disguise in disguises:
        frame = disguise(rng, frame)
    return plain, frame


def slots_filled(plain, frame):
    """No heading says what a column is, so the author does, one slot at a time."""
    if mp.describe(frame).readings[0].layout:
        return {}
    columns = dict(zip(plain.columns, frame.columns, strict=False))
    return fill_slots(frame, "correlation.r" if "r" in plain else "groups.mean", columns)


@pytest.mark.parametrize("seed", range(2 * len(DISGUISES)))
def test_a_disguised_review_is_recovered_by_choices_alone(seed):
    plain, frame = disguised(seed)
    right = mp.analyze(plain).pooled
    filled = slots_filled(plain, frame)
    near = [given for x, given in reachable(frame, 3, **filled) if x.rho == close(right.rho, 1e-4)]
    found = (mp.analyze(frame, **given).pooled for given in (filled, *near))
    assert any((x.rho, x.se) == close((right.rho, right.se), 1e-4) for x in found)


@pytest.mark.parametrize("seed", range(100, 100 + len(DISGUISES)))
def test_every_choice_runs_gives_what_it_promised_and_closes_its_question(seed):
    plain, frame = disguised(seed)
    given = slots_filled(plain, frame)
    tried = len(given)
    while asked := questions(mp.describe(frame, **given)):
        for question, choice in ((x, choice) for x in asked for choice in x.choices):
            chosen = merged(given, choice.keywords)
            reviews = (
                mp.analyze_each(frame, **chosen)
                if choice.reviews
                else [mp.analyze(frame, **chosen)]
            )
            promised = [(x.rho, x.k) for x in choice.reviews or [choice]]
            assert [(x.pooled.rho, x.pooled.k) for x in reviews] == [
                close(x, 1e-9) for x in promised
            ]
            assert (question.code, question.columns) not in [
                (x.code, x.columns) for x in questions(reviews[0])
            ]
            tried += 1
        given = merged(given, asked[0].choices[0].keywords)
    assert tried


def test_at_most_one_sound_sheet_in_ten_is_asked_anything():
    rng, asked = np.random.default_rng(7), 0
    for at in range(80):
        design = {"papers": rng.choice([6, 15, 40]), "most": rng.choice([1, 1, 3])}
        truth = {"rho": rng.choice([0, 0.1, 0.3]), "tau": rng.choice([0, 0.1, 0.25])}
        frame = with_irrelevant_columns(
            rng, sound(rng, ("r", "means")[at % 2], **design, **truth), 20
        )
        asked += mp.describe(frame).provisional
    assert asked <= 8
