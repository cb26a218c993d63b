"""Finds a scenario by its shipped name or its path."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from twin import Scenario

FOLDER = Path(__file__).parent / "files"
MODELS = ("screening", "trade-credit", "two-echelon", "amelioration", "fresh-backlog")


def names() -> list[str]:
    """The shipped scenarios, the five published models first."""
    return [*MODELS, *sorted({path.stem for path in FOLDER.glob("*.toml")} - set(MODELS))]


def load(name: str | PathLike[str]) -> "Scenario":
    """A shipped scenario by name, or the scenario in a TOML file."""
    from twin import InputError, parse_scenario, read_scenario
    from twin.errors import suggestion

    if isinstance(name, str) and name in names():
        return parse_scenario((FOLDER / f"{name}.toml").read_text(encoding="utf-8"), name)
    path = Path(name)
    if (
        path.suffix
        or len(path.parts) > 1
        or not isinstance(name, str)
        or (len(name) < 255 and path.is_file())
    ):
        return read_scenario(name)
    nearby = [each.name for each in Path().glob("*.toml") if each.stem == name]
    raise InputError(f"no scenario is named '{name[:60]}'{suggestion(name, nearby or names())}")
