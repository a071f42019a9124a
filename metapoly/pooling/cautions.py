"""Notes for pooled intervals that mean little."""

from metapoly.notes import Note
from metapoly.pooling.results import Pooled

LEAST_DF = 4


def few_studies(pooled: Pooled) -> tuple[Note, ...]:
    if pooled.k == 1:
        message = (
            "There is only one study, so the result rests on it alone. It says nothing about "
            "how studies differ."
        )
        return (Note("single_study", message),)
    if pooled.model == "random" and pooled.k < 5:
        message = (
            f"With only {pooled.k} studies the variance between studies is barely known, so the "
            "confidence and prediction intervals, τ² and I² mean little."
        )
        return (Note("few_studies", message),)
    return ()


def low_df(ci: str, df: float | None, what: str) -> tuple[Note, ...]:
    if ci != "cr2" or df is None or df >= LEAST_DF:
        return ()
    shown = min(df, LEAST_DF - 0.1)  # 3.97 must not read as 4.0
    message = (
        f"The cluster-robust inference for {what} has only {shown:.1f} degrees of freedom. Below "
        f"{LEAST_DF}, its interval and p value cannot be trusted."
    )
    return (Note("low_df", message),)
