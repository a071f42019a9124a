"""The flags that follow from the declared settings, and `--help` in groups."""

import inspect
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from metapoly.cli import streams
from metapoly.cli.options import COMMON, pairs
from metapoly.errors import refusal
from metapoly.wording import quote

if TYPE_CHECKING:
    from metapoly.inputs.shown import Declaration

Function = Callable[..., None]
_OWN = "set_"  # leads a flag's parameter, which a command's own, such as paths, must not share
_TYPES = {"flag": bool | None, "pair": tuple[str, str] | None}


def _declared(block: str) -> list["Declaration"]:
    """Return the settings of `data` or `analysis`. The models are slow to import."""
    from metapoly.inputs.settings import Settings
    from metapoly.inputs.sheets.reading import Reading
    from metapoly.inputs.shown import declarations

    return [*declarations(Reading if block == "data" else Settings).values()]


def _parameter(each: "Declaration") -> inspect.Parameter:
    name = each.flag.replace("_", "-")
    option = typer.Option(
        f"--{name}/--no-{name}" if each.kind == "flag" else f"--{name}",
        metavar=each.shown.value or "|".join(each.choices) or None,
        help=each.help + " Repeatable." * (each.kind in ("list", "mapping")),
        show_default=False,
        rich_help_panel=COMMON if each.shown.common else each.shown.group,
    )
    kind = Annotated[_TYPES.get(each.kind, list[str] | None), option]  # type: ignore[valid-type]
    return inspect.Parameter(
        _OWN + each.flag, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind
    )


def _flags_of(blocks: tuple[str, ...]) -> list[Any]:
    parameters = [_parameter(each) for block in blocks for each in _declared(block)]

    def holder() -> None: ...

    holder.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    holder.__annotations__ = {each.name: each.annotation for each in parameters}
    (app := typer.Typer(add_completion=False, rich_markup_mode=None)).command()(holder)
    return typer.main.get_command(app).params


def takes(*blocks: str) -> Callable[[Function], Function]:
    """Give a subcommand the flags of `data` or `analysis`, for `reading` and `settings` to find."""

    def decorate(function: Function) -> Function:
        function.blocks = blocks  # type: ignore[attr-defined]
        return function

    return decorate


class Command(TyperCommand):
    """A subcommand whose declared flags are made only if it is used, to keep `metapoly` quick."""

    _own: list[Any]
    _every: list[Any] | None

    @property
    def params(self) -> list[Any]:
        """Its own arguments and options, and then the declared flags."""
        if self._every is None:
            blocks = getattr(self.callback, "blocks", ())
            self._every = [*self._own, *(_flags_of(blocks) if blocks else ())]
        return self._every

    @params.setter
    def params(self, own: list[Any]) -> None:
        self._own = own
        self._every = None

    def invoke(self, ctx: Any) -> Any:
        """Call the function with its own parameters. The declared flags stay in the context."""
        own = {each.name for each in self._own}
        assert self.callback
        return ctx.invoke(self.callback, **{k: v for k, v in ctx.params.items() if k in own})

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """List the options under their headings, with the most used first."""
        groups: dict[str, list[Any]] = {"Arguments": [], COMMON: []}
        for each in self.get_params(ctx):
            usual = "Arguments" if each.param_type_name == "argument" else "Options"
            if record := each.get_help_record(ctx):
                groups.setdefault(getattr(each, "rich_help_panel", "") or usual, []).append(record)
        for title, records in ((title, records) for title, records in groups.items() if records):
            with formatter.section(title):
                formatter.write_dl(records)

    def get_help(self, ctx: Any) -> str:
        """Return the help without the Python types that typer prints after an argument's name."""
        return re.sub(r" <[\w\[\]]+>", lambda found: " " * len(found[0]), super().get_help(ctx))


def _last(flag: str, values: list[str]) -> str:
    if len(set(values)) > 1 and flag == "--by":
        fix = "Run it once for each, or use --regress, which takes several."
        raise refusal("--by takes one moderator.", fix)
    if len(set(values)) > 1:
        streams.tell([f"{flag} takes one value. {quote(values[-1])} is used."], "Warning: ")
    return values[-1]


def _given(context: typer.Context, block: str) -> dict[str, Any]:
    found = {}
    for each in _declared(block):
        value, flag = context.params.get(_OWN + each.flag), f"--{each.flag.replace('_', '-')}"
        if value and each.kind == "mapping":
            value = pairs(
                value, flag, each.help.partition("as in ")[2].rstrip(".") or each.shown.value
            )
        elif value and each.kind == "one":
            value = _last(flag, value)
        if value or value is False:
            found[each.key] = value
    return found


def reading(context: typer.Context) -> dict[str, Any]:
    """Return the keywords of `load` that the command's flags give."""
    return _given(context, "data")


def settings(context: typer.Context) -> dict[str, Any]:
    """Return the settings that the command's flags give."""
    return _given(context, "analysis")
