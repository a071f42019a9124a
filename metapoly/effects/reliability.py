"""The correction for unreliable measures."""

import math
from collections.abc import Sequence
from dataclasses import replace

from metapoly.effects.estimate import StudyEstimate, fisher, with_notes
from metapoly.notes import Note
from metapoly.wording import join, plain


def corrected(estimate: StudyEstimate, reliability: Sequence[float]) -> StudyEstimate:
    attenuation = math.sqrt(math.prod(reliability))
    if attenuation == 1 or not math.isfinite(estimate.rho):
        return estimate
    rho, se = estimate.rho / attenuation, estimate.se / attenuation
    message = (
        f"ρ was corrected from {estimate.rho:.3f} to {rho:.3f}, for a reliability of "
        f"{join(map(plain, reliability))}{', in one measure only' * (len(reliability) == 1)}."
    )
    notes = [Note("reliability_corrected", message)]
    if abs(rho) >= 1 > abs(estimate.rho):
        message = "The corrected ρ is beyond ±1, so it has no Fisher z. Check the reliabilities."
        notes.append(Note("out_of_range", message))
    z, z_se = fisher(rho, se)
    return with_notes(
        replace(estimate, rho=rho, se=se, z=z, z_se=z_se, attenuation=attenuation), notes
    )
