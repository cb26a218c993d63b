"""`twin list`, `show` and `new`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from ..library import load, names
from .options import Changes, Force, Json, Name, flag, open_scenario


def list_scenarios(json: Json = False) -> None:
    """List the scenarios that ship."""
    from .output import print_json, print_rows

    titles = {name: load(name).title for name in names()}
    if json:
        print_json({"scenarios": [{"name": name, "title": title} for name, title in titles.items()]})
    else:
        print_rows(["name", "title"], titles.items(), left=(0, 1))


def show(scenario: Name, changes: Changes = None, json: Json = False) -> None:
    """Print a scenario's file, with its comments."""
    import tomllib

    from analysis.presentation.words import printable

    from .output import print_json

    text = open_scenario(scenario, changes).to_toml()
    if json:
        print_json(tomllib.loads(text))
    else:
        print(printable(text).rstrip())


def new(
    file: Annotated[Path, Argument(metavar="FILE", help="The TOML file to write.", show_default=False)],
    source: Annotated[str, flag("The scenario to copy. [default: eoq]", "SCENARIO", "--from")] = "eoq",
    changes: Changes = None,
    force: Force = False,
) -> None:
    """Copy a scenario into a file of your own."""
    from twin.files import write_text

    from .output import say

    write_text(file, open_scenario(source, changes).to_toml(), force)
    say(f"Wrote {file}. Edit it, then run: twin simulate {file}")
