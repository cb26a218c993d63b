"""Finds a scenario by its shipped name or its path."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from twin import Scenario

FOLDER = Path(__file__).parent / "files"
MODELS = ("screening", "trade-credit", "two-echelon", "amelioration", "fresh-backlog")
_GROUPS = {
    "Published models, with their papers' formulas": " ".join(MODELS),
    "Classics": "eoq eoq-backlog epq decay decay-series",
    "Prices, payment and the value of money": "pricing quantity-discount payment-delay customer-credit "
    "advance-payment inflation cap-and-trade",
    "Shortage, trend and quality": "shortage-first trend-horizon imperfect-quality inspection-errors",
    "Several sites": "two-warehouse vendor-buyer serial distribution",
    "Ordering rules under review": "reorder-point lead-time shelf-life lost-sales",
}


def groups() -> dict[str, list[str]]:
    """The shipped scenarios under their headings."""
    shipped = names()
    found = {
        group: [name for name in members.split() if name in shipped] for group, members in _GROUPS.items()
    }
    found["Others"] = [name for name in shipped if not any(name in members for members in found.values())]
    return {group: members for group, members in found.items() if members}


def names() -> list[str]:
    """The shipped scenarios, the five published models first.

    >>> names()[:2]
    ['screening', 'trade-credit']
    """
    return [*MODELS, *sorted({path.stem for path in FOLDER.glob("*.toml")} - set(MODELS))]


def load(name: str | PathLike[str]) -> "Scenario":
    """A scenario: `name` is one of `names()`, or the path of a TOML file.

    >>> load("eoq").policy
    {'Q': 304.04678}
    """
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
