import pytest

from analysis.presentation.meanings import meanings
from scenarios import load
from twin import parse_scenario

MINE = """format = 1
units = { time = "week", goods = "crates", money = "€" }
[parameters]
d0 = 9
g = 0.1
z = 2
R = 3    # rent of a pallet; as of May
idle = 1
[cycle]
length = "z"
[demand]
rate = "d0 * (1 + g*t)"
[costs]
storage = { price = "R / 40", per = "held" }
"""


@pytest.mark.parametrize(
    ("scenario", "name", "label", "unit"),
    [
        ("amelioration", "C1", "ordering cost (C1)", "$ per run"),
        ("amelioration", "h", "holding cost (h)", "$ per unit per month"),
        ("amelioration", "w", "demand curvature (w)", ""),
        ("amelioration", "beta", "growth shape (beta)", ""),
        ("screening", "P", "defect share (P)", ""),
        ("screening", "m", "the item's life (m)", "year"),
        ("two-echelon", "T4", "time out of stock before each delivery (T4)", "year"),
        ("eoq", "Q", "lot size (Q)", "units"),
        ("shelf-life", "lead_time", "lead time", "day"),
        (None, "d0", "base demand (d0)", "crates per week"),
        (None, "g", "demand trend (g)", ""),
        (None, "z", "cycle length (z)", "week"),
        (None, "R", "rent of a pallet (R)", ""),
        (None, "idle", "idle", ""),
    ],
)
def test_a_parameter_is_named_from_its_uses_and_its_comment(scenario, name, label, unit):
    meaning = meanings(load(scenario) if scenario else parse_scenario(MINE))[name]
    assert (meaning.label, meaning.unit) == (label, unit)
