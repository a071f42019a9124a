"""Estimates beyond ±1. They have no Fisher z, but leaving them out would select on the result."""

from collections.abc import Sequence

from metapoly.analysis.entries import Entry
from metapoly.core.distributions import chi_squared_p
from metapoly.effects.estimate import StudyEstimate
from metapoly.messages import flag
from metapoly.notes import Note
from metapoly.wording import count

_LEVEL = 0.01


def beyond_one(entries: Sequence[Entry]) -> list[StudyEstimate]:
    """Those of the studies that are not excluded."""
    live = (x.estimate for x in entries if x.has_likelihood_past_one and not x.study.exclude)
    return [each for each in live if each and abs(each.rho) >= 1 and each.se > 0]


def is_past_chance(beyond: Sequence[StudyEstimate]) -> bool:
    """Whether they overshoot by more than they would if each true ρ were as far out as ±1."""
    overshoot = sum(((abs(each.rho) - 1) / each.se) ** 2 for each in beyond)
    return bool(beyond) and chi_squared_p(overshoot, len(beyond)) < _LEVEL


def _lead(beyond: Sequence[StudyEstimate]) -> str:
    return f"{count(len(beyond), 'estimate')} {'lie' if beyond[1:] else 'lies'} beyond ±1"


def latent_misfit(beyond: Sequence[StudyEstimate], on_r: bool) -> Note:
    """The warning where they are past chance."""
    message = (
        f"{_lead(beyond)}, further than sampling explains, so the latent model does not describe "
        "these studies and ρ is no correlation of normal variables. Assigned groups can lie that "
        "far apart; otherwise check for SEs typed as SDs."
    )
    pooled = " They are kept, by pooling on the r scale." if on_r else ""
    return Note("latent_misfit", f"{message}{pooled} Prefer a standardised mean difference.")


def moved_to_r(beyond: Sequence[StudyEstimate]) -> Note:
    """The note where chance explains them, but one stage cannot take them."""
    message = (
        f"{_lead(beyond)}, with no Fisher z. To keep every study, they are pooled on the r scale."
    )
    return Note("r_scale_chosen", message)


def dropped(beyond: Sequence[StudyEstimate]) -> Note:
    """The warning where the settings leave them out."""
    message = (
        f"{_lead(beyond)}, and these settings leave such studies out, which pulls the result "
        "towards zero. " + flag("scale", "r") + " keeps them."
    )
    return Note("selected_on_result", message)
