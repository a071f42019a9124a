"""The meanings that the page offers for a column."""

from functools import cache

from metapoly.inputs.role_names import plain_name
from metapoly.inputs.sheets.roles import PLACING, ways
from metapoly.inputs.study import FORMS

_BLOCKS = {"correlation": "A correlation", "groups": "Groups", "table": "A table"}


def block_name(block: str) -> str:
    """What the page calls a kind of summary."""
    return _BLOCKS.get(block, block.capitalize())


@cache
def meanings(layout: str) -> dict[str, dict[str, str]]:
    """What a column can mean in a layout, in groups, with each meaning's name."""
    about = (
        "study",
        "year",
        *PLACING[layout],
        "sample",
        "reverse",
        "exclude",
        "row_types",
        "ignore",
    )
    groups = {"About the row": [*about, "source", "reliability", "reliability_y"]}
    for form in sorted(FORMS, key=lambda form: form.block != "correlation"):
        if ways(layout, form, form.lead):
            keys = [form.lead, *(key for need in form.needs for key in need), *form.may]
            roles = (role for key in keys for way in ways(layout, form, key) for role in way)
            groups.setdefault(block_name(form.block), []).extend(roles)
    seen: dict[str, str] = {}
    return {
        name: {role: plain_name(role) for role in roles if seen.setdefault(role, name) == name}
        for name, roles in groups.items()
    }
