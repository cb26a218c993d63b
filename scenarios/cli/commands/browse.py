"""`twin list`, `show` and `new`."""

import sys
from itertools import groupby
from pathlib import Path
from typing import Annotated

from typer import Argument

from scenarios.cli.options import Changes, Force, Json, Name, flag, open_scenario
from scenarios.library import groups, load


def list_scenarios(json: Json = False) -> None:
    """List the scenarios that ship."""
    from scenarios.cli.output import print_json, say, say_all

    rows = [
        {"name": name, "title": load(name).title, "group": group}
        for group, members in groups().items()
        for name in members
    ]
    if json:
        print_json({"scenarios": rows})
        return
    width = max(len(row["name"]) for row in rows)
    for at, (group, members) in enumerate(groupby(rows, lambda row: row["group"])):
        say("\n" * bool(at) + group, "bold")
        say_all(f"  {row['name']:<{width}}  {row['title']}" for row in members)


def show(scenario: Name, changes: Changes = None, json: Json = False) -> None:
    """Print a scenario's file, with its comments."""
    import tomllib

    from analysis.presentation.words import printable
    from scenarios.cli.output import print_json

    text = open_scenario(scenario, changes).to_toml()
    if json:
        print_json(tomllib.loads(text))
    else:
        # A TOML file is UTF-8, whatever the terminal or the pipe would choose.
        sys.stdout.flush()
        sys.stdout.buffer.write(f"{printable(text).rstrip()}\n".encode())
        sys.stdout.flush()


def new(
    file: Annotated[Path, Argument(metavar="FILE", help="The TOML file to write.", show_default=False)],
    source: Annotated[str, flag("The scenario to copy. [default: eoq]", "SCENARIO", "--from")] = "eoq",
    changes: Changes = None,
    force: Force = False,
) -> None:
    """Copy a scenario into a file of your own."""
    from scenarios.cli.output import say
    from twin.files import write_text

    write_text(file, open_scenario(source, changes).to_toml(), force)
    say(f"Wrote {file}. Edit it, then run: twin simulate {file}")
