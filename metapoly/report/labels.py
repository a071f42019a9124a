"""What moderators are called where people read them."""

import re

from metapoly.analysis.findings import Findings
from metapoly.inputs.tree import find_key


def given_label(name: str, findings: Findings) -> str | None:
    """Return the label that the author gave to a moderator, if any."""
    labels = findings.settings.labels
    return None if (key := find_key(labels, name)) is None else labels[key]


def label_of(name: str, findings: Findings) -> str:
    """The label that was given for it, or else its name with spaces for underscores."""
    return given_label(name, findings) or name.replace("_", " ")


def term_label(term: str, findings: Findings) -> str:
    """A regression's term, with each moderator in it under its label."""
    names = sorted(findings.regression.moderators if findings.regression else (), key=len)
    pattern = rf"(?:^|(?<= × ))(?:{'|'.join(map(re.escape, names[::-1]))})(?=$|: | × )"
    return re.sub(pattern, lambda found: label_of(found[0], findings), term)
