"""The twin against the plain simulator. `python -m tests.reference` does the same on thousands."""

import tomllib
from pathlib import Path

import pytest
import tomlkit
from hypothesis import assume, given, seed, settings

import twin
from tests.reference import comparison
from tests.reference.comparison import compare, figures_of, scenario_of, with_numbers
from tests.reference.generator import drafts

HARD_CASES = tomllib.loads(Path(__file__).with_name("hard_cases.toml").read_text(encoding="utf-8"))


def hard_case(name):
    return {"format": 1} | {key: value for key, value in HARD_CASES[name].items() if key != "right"}


@pytest.mark.parametrize(
    ("cyclic", "network", "count"), [(False, False, 20), (True, False, 12), (False, True, 5), (True, True, 2)]
)
def test_generated_scenarios_agree(cyclic, network, count):
    @seed(1)
    @settings(max_examples=count, phases=["generate"])
    @given(drafts(cyclic, network))
    def agrees(draft):
        document = with_numbers(draft.document)
        verdict = compare(document)
        assume(verdict.kind in ("agrees", "differs"))
        assert verdict.kind == "agrees", f"{verdict}\n\n{tomlkit.dumps(document)}"

    agrees()


@pytest.mark.parametrize("name", HARD_CASES)
def test_hard_case(name):
    found, right = figures_of(twin.simulate(scenario_of(hard_case(name)))), HARD_CASES[name]["right"]
    assert {key: found[key] for key in right} == pytest.approx(right, rel=1e-6, abs=1e-6)


def test_a_figure_that_is_off_by_a_thousandth_is_caught(monkeypatch):
    def spoilt(result):
        figures = figures_of(result)
        return figures | {"sites.depot.costs.held": figures["sites.depot.costs.held"] * 1.001}

    assert compare(hard_case("depot-surplus")).kind == "agrees"
    monkeypatch.setattr(comparison, "figures_of", spoilt)
    assert list(compare(hard_case("depot-surplus")).differences) == ["sites.depot.costs.held"]
