"""What moderators are called where people read them."""

import re

from metapoly.analysis.findings import Findings
from metapoly.inputs.tree import find_key


def label_of(name: str, findings: Findings) -> str:
    """The label that was given for it, or else its name with spaces for underscores."""
    labels = findings.settings.labels
    key = find_key(labels, name)
    return name.replace("_", " ") if key is None else labels[key]


def term_label(term: str, findings: Findings) -> str:
    """A regression's term, with each moderator in it under its label."""
    names = sorted(findings.regression.moderators if findings.regression else (), key=len)
    pattern = rf"(?:^|(?<= × ))(?:{'|'.join(map(re.escape, names[::-1]))})(?=$|: | × )"
    return re.sub(pattern, lambda found: label_of(found[0], findings), term)
