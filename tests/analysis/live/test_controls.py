import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.live.controls import controls
from analysis.presentation.meanings import meanings
from scenarios import load, names


def by_name(scenario):
    return {control["name"]: control for control in controls(scenario, meanings(scenario))}


@pytest.mark.parametrize("name", names())
def test_every_slider_holds_its_value_and_can_move(name):
    for control in by_name(load(name)).values():
        assert control["value"] in control.get("choices", ()) or (
            control["min"] <= control["value"] <= control["max"] > control["min"]
        ), control


@given(st.floats(-1e30, 1e30))
def test_a_slider_holds_any_value(value):
    control = by_name(load("eoq").set(K=value))["K"]
    assert control["min"] <= value <= control["max"]
    assert 10 <= (control["max"] - control["min"]) / control["step"] <= 1000


def test_ranges_follow_what_a_value_is():
    found = by_name(load("two-echelon")) | by_name(load("amelioration")) | by_name(load("shelf-life"))
    ranges = {
        name: [found[name][key] for key in ("min", "max", "step")] for name in ("n", "B", "rational", "life")
    }
    assert ranges == {"n": [1, 10, 1], "B": [0, 1, 0.01], "rational": [0, 1, 1], "life": [0, 10, 1]}
    assert found["issue"]["choices"] == ("fifo", "lifo")
