"""`open`."""

from pathlib import Path
from typing import Annotated

import typer

from metapoly.cli import options, streams


def open_page(
    path: Annotated[
        str | None, options.paths("A paper, a sheet or a study file.", "[PATH]")
    ] = None,
    port: Annotated[int, options.option("N", "The port. Left out, any free one.")] = 0,
    browser: Annotated[bool, typer.Option(help="Start the browser.", show_default=False)] = True,
) -> None:
    """Do a review on a page in the browser. Nothing leaves this computer."""
    from metapoly.page.draft import File
    from metapoly.page.server import serve
    from metapoly.page.store import Store, default_folder
    from metapoly.page.workspace import Workspace

    workspace = Workspace(Store(default_folder()))
    if path:
        workspace.open(File.at(Path(path)))
    else:
        workspace.resume()

    def announce(address: str) -> None:
        streams.say(address)
        streams.tell(["The page is at that address while this window is open. Ctrl+C stops it."])

    serve(workspace, port, browser, announce)
