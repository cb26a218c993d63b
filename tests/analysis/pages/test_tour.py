import pytest

from analysis import optimize, validate
from analysis.pages.rival import rival_of
from scenarios import load
from twin import parse_scenario


def rival(scenario):
    return rival_of(scenario, validate(scenario).printed_run, optimize(scenario))


@pytest.mark.parametrize("name", ["screening", "amelioration", "fresh-backlog"])
def test_the_best_is_on_the_papers_data_and_no_worse_in_cost_or_service(name):
    found = rival(load(name))
    printed, best = found.printed, found.best.result
    assert best.cost_rate <= printed.cost_rate * (1 + 1e-6)
    assert best.fill_rate >= printed.fill_rate - 1e-7
    data = printed.scenario.parameters.keys() - found.best.policy.keys()
    assert all(best.scenario.parameters[key] == printed.scenario.parameters[key] for key in data)


def test_twice_the_economic_lot_costs_a_quarter_more_than_the_best():
    text = load("eoq").set({"claim.optimum.Q": 2 * 304.04678}).to_toml()
    assert rival(parse_scenario(text)).saving_text == "17.1 (20%)"
    assert rival(load("eoq")).saving_text == "nothing"
