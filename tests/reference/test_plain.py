"""The plain simulator against figures from outside, so that it can be trusted to judge the twin."""

import ast
import tomllib
from pathlib import Path

import numpy as np
import pytest

from tests.reference import plain
from tests.support import EXACT, ROOT, label


def shipped(name, changes):
    document = tomllib.loads((ROOT / "scenarios" / "files" / f"{name}.toml").read_text(encoding="utf-8"))
    document["parameters"] |= changes
    return document


def priced(*activities):
    return {"costs": {name: {"price": 1, "per": name} for name in activities}}


def credit(due):
    terms = {"due": due, "sale_price": 10, "earn_rate": 0.1, "unit_value": 5}
    return {"credit": terms | {"tiers": [{"after": due, "rate": 0.2}]}}


def test_it_imports_nothing_from_the_product():
    for path in Path(plain.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not any(name in ast.unparse(node) for name in ("twin", "analysis", "scenarios"))


@pytest.mark.parametrize("case", EXACT["cases"], ids=label)
def test_the_five_models(case):
    found = plain.simulate(shipped(case["scenario"], case["set"]), steps=192)
    expected = {
        f"{table}.{name}": value for table in ("costs", "quantities") for name, value in case[table].items()
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-4)


SAFETY = {"cycle": {"length": 1, "safety_stock": 40}, "demand": {"rate": 100}}
WORKED_OUT = {
    "safety stock keeps its account": (
        SAFETY | credit(1.2) | priced("held"),
        {"measures.cost_rate": 60},
    ),
    "safety stock keeps its age": (
        SAFETY | {"stock": {"issue": "lifo"}, "deterioration": {"rate": "0.4 * t", "clock": "age"}},
        {"quantities.held_at_close": 40, "quantities.lot": 134.1},
    ),
    "a run under review is on credit": (
        {"review": {"reorder_at": 9, "up_to": 47}, "demand": {"rate": 10}, "production": {"rate": 25}}
        | {"supply": {"lead_time": 0.2}, "stock": {"opening": 0}, "run": {"periods": 12}}
        | credit(0.2),
        {"costs.interest_charged": 16.66, "quantities.produced": 125 / 12},
    ),
    "expired units leave the queue": (
        {"review": {"up_to": 100, "every": 4}, "demand": {"rate": 10}, "run": {"periods": 8}}
        | {"screening": {"rate": 20, "defect_share": 0.2}, "stock": {"opening": 0, "shelf_life": 2}},
        {"quantities.screened": 10, "quantities.defective_held": 2, "quantities.discarded": 2},
    ),
    "demand at once has a kink": (
        {"review": {"up_to": 400}, "demand": {"rate": "where(t < 2.4, 5, 50)", "arrives": "at-once"}}
        | {"run": {"periods": 3}},
        {"quantities.sold": (5 + 5 + 32) / 3},
    ),
}


@pytest.mark.parametrize("name", WORKED_OUT)
def test_cases_worked_out_elsewhere(name):
    document, expected = WORKED_OUT[name]
    found = plain.simulate(document, steps=48)
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=5e-4)


def reviewed_site(supplier, lead_time, level, holding, **more):
    site = {"review": {"up_to": level}, "supply": {"from": supplier, "lead_time": lead_time}} | more
    site["costs"] = {"holding": {"price": holding, "per": "held_at_close"}}
    return site


def selling(site, mean, penalty):
    site["costs"]["backlog"] = {"price": penalty, "per": "waiting_at_close"}
    return site | {"demand": {"rate": mean, "arrives": "at-once"}, "backlog": {}}


def poisson_cost(sites):
    document = {"sites": sites, "run": {"periods": 3000, "warm_up": 20}}
    return plain.simulate(document, steps=1, draw=np.random.default_rng(0).poisson)["measures.cost_rate"]


def test_a_chain_on_echelon_levels():
    """Shang and Song (2003), without the goods in transit. The tolerance is for the noise of one run."""
    sites = {
        "1": selling(reviewed_site("2", 0, 9, 5.5), 4, 9),
        "2": reviewed_site("3", 1, 10, 5.25),
        "3": reviewed_site("4", 1, 13, 2.75),
        "4": reviewed_site("outside", 1, 19, 0.25),
    }
    for site in sites.values():
        site["review"]["position"] = "echelon"
    assert poisson_cost(sites) == pytest.approx(20.0076, rel=0.03)


@pytest.mark.parametrize(
    ("sharing", "sent"), [("priority", [5, 0]), ("proportional", [2.5, 2.5]), ("first-come", [4.25, 0.75])]
)
def test_a_short_depot_shares(sharing, sent):
    """Five units come in period 2. One shop is owed 4 from period 1 and 2 since; the other 0 and 6."""
    first = selling(reviewed_site("depot", 0, 4, 1, stock={"opening": 0}), 2, 1)
    second = selling(reviewed_site("depot", 0, 4, 1), 6, 1)
    depot = reviewed_site("outside", 1, 1, 1, stock={"opening": 0, "sharing": sharing})
    found = plain.simulate(
        {"sites": {"depot": depot, "a": first, "b": second}, "run": {"periods": 2}}, steps=1
    )
    assert [2 * found.get(f"sites.{shop}.quantities.lot", 0) for shop in "ab"] == pytest.approx(sent)
