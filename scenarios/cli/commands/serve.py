"""`twin serve`."""

from typing import Annotated

from typer import Argument

from scenarios.cli.options import flag
from scenarios.library import load, names


def serve(
    scenario: Annotated[
        str,
        Argument(
            metavar="[SCENARIO]",
            help="The one to open on: a shipped name, or a TOML file.",
            show_default=False,
        ),
    ] = "fresh-backlog",
    port: Annotated[int, flag("The port to listen on; 0 picks a free one. [default: 0]", "N")] = 0,
    no_browser: Annotated[bool, flag("Only print the address.", None, "--no-browser")] = False,
) -> None:
    """Open a page on which to watch and change a warehouse."""
    from analysis.live.server import serve
    from scenarios.cli.output import warn

    def ready(address: str) -> None:
        print(address, flush=True)
        warn(["Press Ctrl-C to stop."])

    shipped, first = {name: load(name) for name in names()}, load(scenario)
    name = scenario if scenario in shipped else f"{first.name}.toml"
    serve({name: first} | shipped, port=port, browser=not no_browser, ready=ready)
