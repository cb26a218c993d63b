"""Verdicts on small papers, each built so that a careless audit would accuse it, or would miss its fault."""

import numpy as np
import pytest

from analysis import validate
from analysis.validation.views import Views
from scenarios import load
from twin import InputError, parse_scenario

EOQ = parse_scenario("""
format = 1
parameters = { K = 50, h = 1, D = 1000, T = 0.316228 }
decisions.T = { min = 0.05, max = 1 }
cycle.length = "T"
demand.rate = "D"
costs.ordering = { price = "K", per = "order" }
costs.holding = { price = "h", per = "held" }
[claim]
optimum = { T = 0.316228 }
total = "K/T + h*D*T/2"
""")
PRICED = parse_scenario("""
format = 1
parameters = { p = 55.25, T = 0.1057 }
decisions = { p = { min = 20, max = 99 }, T = { min = 0.02, max = 1 } }
cycle.length = "T"
demand.rate = "10000 - 100*p"
costs.ordering = { price = 250, per = "order" }
costs.purchase = { price = 10, per = "bought" }
costs.holding = { price = 10, per = "held" }
revenue.sales = { price = "p", per = "sold" }
[claim]
optimum = { p = 55.2644, T = 0.10572 }
total = "250/T + (10 + 10*T/2)*(10000 - 100*p)"
lines = { sales = "p*(10000 - 100*p)" }
""")
LATE_START = parse_scenario("""
format = 1
parameters = { D = 1000, P = 3200, n = 5, q = 110.335 }
decisions = { n = { min = 1, max = 12, whole = true }, q = { min = 30, max = 500 } }
cycle.length = "n*q/D"
demand.rate = "D"
production.phases = [{ rate = 0, until = "q/D - q/P" }, { rate = "P" }]
shipment.deliveries = "n"
costs.setup = { price = 400, per = "run" }
costs.ordering = { price = 25, per = "shipment" }
costs.vendor = { price = 4, per = "plant_held" }
costs.buyer = { price = 5, per = "held" }
[claim]
optimum = { n = 5, q = 110.335 }
total = "400*D/(n*q) + 25*D/q + 4*q/2*(n - 1 - (n - 2)*D/P) + 5*q/2"
""")
# Holding halves from T = 2/3, where it costs 75 + 166.67. Just short of that it costs 408.33.
BREAK = EOQ.set(
    {
        "costs.holding.price": "where(T >= 2/3, h/2, h)",
        "claim.total": [{"when": "T >= 2/3", "value": "K/T + h*D*T/4"}, {"value": "K/T + h*D*T/2"}],
        "claim.optimum.T": 0.6666,
    }
)
PROFIT = "(p - 10 - 5*T)*(10000 - 100*p) - 250/T"
RAMP = {"demand.rate": "D * min(t, 0.2)", "claim.optimum": {}}
AREA = "integral(integral(D * {}, s, t, T), t, 0, T)"

SOUND = {
    "an optimum of profit, with cost and sales": (PRICED, {}),
    "a profit": (PRICED, {"claim.profit": PROFIT, "claim.printed.profit_rate": "197,763.5"}),
    "an optimum of profit alone": (PRICED, {"claim.total": None, "claim.lines": None}),
    "a maker that starts late": (LATE_START, {}),
    "one digit": (EOQ, {"claim.optimum.T": 0.3, "claim.printed.cost_rate": "316.23"}),
    "digits cut off": (EOQ, {"parameters.K": 0.72, "decisions.T.min": 0.01, "claim.optimum.T": 0.037}),
    "an optimum on a bound": (EOQ, {"decisions.T.max": 0.25, "claim.optimum.T": 0.25}),
    "an optimum on a requirement": (EOQ, {"requires": {"T <= 1/6": "late"}, "claim.optimum.T": 0.1667}),
    "an optimum just short of its break": (BREAK, {"claim.printed.cost_rate": "241.67"}),
    "the best of the one case treated": (EOQ, {"claim.when": "T >= 0.5", "claim.optimum.T": "0.500"}),
    "a total for a cycle": (
        EOQ,
        {"claim.per": "cycle", "claim.total": "K + h*D*T**2/2", "claim.printed.total": 100},
    ),
    "a printed quantity with no formula": (EOQ, {"claim.printed.lot": "316.2"}),
    "a printed definition": (EOQ, {"claim.define.Q": "D*T", "claim.printed.Q": "316.2"}),
    "a formula for cycle j": (
        EOQ,
        {"costs.ordering.price": "K / j", "run.cycles": 5, "claim.total": "K/(j*T) + h*D*T/2"},
    ),
    "a net cost of nothing": (
        load("cap-and-trade").set({"claim.printed": {"cost_rate": "0.00"}, "claim.optimum.Q": 8783.1}),
        {"cap": 24592.68},
    ),
    "Greek names": (EOQ, {"parameters.µ": 2, "claim.define.δ(θ)": "θ / μ", "claim.total": "K/T + δ(h*D*T)"}),
    "a printed named formula": (EOQ, {"parameters.Q": "D*T", "claim.printed.Q": "316.2"}),
    "a rounded variable of the paper's own": (
        EOQ,
        {
            "claim.optimum.Q": 316,
            "claim.total": None,
            "claim.lines": {"ordering": "K*D/Q", "holding": "h*Q/2"},
            "claim.stock": [{"start": 0, "end": "T", "level": "Q - D*t"}],
        },
    ),
    "a sum": (EOQ, {"claim.total": "K/T + h*D*T * sum(i, i, 1, 4) / 20"}),
    "a kink in an integral": (EOQ, RAMP | {"claim.total": f"(K + h * {AREA.format('min(s, 0.2)')}) / T"}),
    "a hidden kink": (EOQ, RAMP | {"claim.total": f"(K + h * {AREA.format('min(5*s, 1) / 5')}) / T"}),
    "a formula that loses its digits": (
        EOQ,
        {"deterioration.rate": 1e-6, "claim.total": "K/T + h*D * (exp(1e-6*T) - 1 - 1e-6*T) / (1e-12*T)"},
    ),
    "a formula with no value at a bound": (EOQ, {"claim.total": "K/T + h*D*T/2 * (1 - T)/(1 - T)"}),
    "backlog drawn as stock below zero": (
        load("eoq-backlog"),
        {"claim.stock.0.end": "Q / D", "claim.optimum": {}},
    ),
}
FAULTY = {
    "a lot of twice the size": (
        EOQ,
        {"claim.quantities.lot": "2*D*T"},
        "line-mismatch",
        "2 times the twin's",
    ),
    "a wrong line in the paper's own variable": (
        EOQ,
        {"claim.optimum.Q": 316, "claim.lines.holding": "0.51*h*Q"},
        "line-mismatch",
        "'holding' is off",
    ),
    "a misprinted cost": (
        EOQ,
        {"claim.printed.cost_rate": "999.99"},
        "not-reproduced",
        "formulas give 316.228",
    ),
    "a misprinted lot": (EOQ, {"claim.printed.lot": "632.46"}, "not-reproduced", "the warehouse's 316.228"),
    "a cost between the sides of a break": (
        BREAK,
        {"claim.printed.cost_rate": "300.00"},
        "not-reproduced",
        "300.00",
    ),
    "the wrong side of a break": (
        BREAK,
        {"claim.optimum.T": 0.316228},
        "not-a-minimum",
        "T = 0.66667 costs 241.667",
    ),
    "a wrong price": (PRICED, {"claim.optimum.p": 50.1}, "not-a-minimum", "maximum of profit"),
    "a wrong whole number": (LATE_START, {"claim.optimum": {"n": 4, "q": 131.306}}, "not-a-minimum", "n = 5"),
    "a wrong profit": (
        PRICED,
        {"claim.profit": f"{PROFIT} + 250/T"},
        "line-mismatch",
        "twin's line 'ordering'",
    ),
    "a total for a cycle, not declared": (
        EOQ,
        {"claim.total": "K + h*D*T**2/2"},
        "line-mismatch",
        'per = "cycle"',
    ),
    "an optimum that breaks a requirement": (
        EOQ,
        {"requires": {"T <= 0.3": "late"}, "T": 0.2},
        "not-a-minimum",
        "not feasible",
    ),
    "a wrong lot beside a large fixed cost": (
        load("imperfect-quality"),
        {"claim.optimum.y": 1534.57},
        "not-a-minimum",
        "y = 1,434",
    ),
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_work_is_not_accused(name):
    scenario, changes = SOUND[name]
    validation = validate(scenario.set(changes))
    assert validation.findings == []
    claim = validation.scenario.parts.claim
    given = [claim.total or claim.lines, claim.printed, claim.optimum]
    assert [verdict.holds for verdict in validation.headline] == [True if part else None for part in given]


@pytest.mark.parametrize("name", FAULTY)
def test_a_fault_is_found_and_explained(name):
    scenario, changes, code, told = FAULTY[name]
    validation = validate(parse_scenario(scenario.set(changes).to_toml()))
    assert [finding.code for finding in validation.findings] == [code]
    assert told in validation.findings[0].message
    assert validation.summary.startswith("FAIL")


def test_a_slow_site_is_named():
    (finding,) = validate(load("vendor-buyer").set({"sites.buyer.count": 4})).findings
    assert (finding.code, finding.numbers) == ("capacity", {"supply": 3200, "demand": 4000})
    assert "Production at vendor" in finding.message


def test_a_right_optimum_is_not_blamed_for_a_wrong_formula():
    validation = validate(EOQ.set({"claim.total": "K/T + h*D*T", "claim.printed.cost_rate": "316.23"}))
    assert [verdict.holds for verdict in validation.headline] == [False, True, True]


def test_a_better_policy_at_the_edge_beyond_a_ridge_is_only_told():
    changes = {"costs.holding.price": "h * min(1, 40 * (1.02 - T)**2)", "claim.total": None}
    validation = validate(EOQ.set(changes))
    assert validation.findings == []
    assert validation.headline[2].holds is None
    assert "T = 1 costs 58" in validation.headline[2].text


@pytest.mark.parametrize(("factor", "sound"), [(1, True), (1.1, False)])
def test_a_random_model_is_judged_within_its_noise(factor, sound):
    # The newsvendor, with normal demand of mean 50 and sd 5.
    scenario = parse_scenario(f"""
    format = 1
    parameters.S = 50
    decisions.S = {{ min = 45, max = 60 }}
    review.up_to = "S"
    demand = {{ rate = 50, arrives = "at-once", noise = {{ distribution = "normal", sd = 5 }} }}
    backlog.share = 1
    costs.holding = {{ price = 1, per = "held_at_close" }}
    costs.shortage = {{ price = 4, per = "waiting_at_close" }}
    run = {{ periods = 50, warm_up = 1, replications = 800 }}
    [claim]
    optimum.S = 54.21
    printed.cost_rate = "7.00"
    define."density(x)" = "exp(-(x - 50)**2 / 50) / sqrt(50 * 3.14159265)"
    lines.holding = "{factor} * integral((S - x) * density(x), x, 20, S)"
    lines.shortage = "4 * integral((x - S) * density(x), x, S, 80)"
    """)
    validation = validate(scenario)
    assert [verdict.holds for verdict in validation.headline] == [sound, True, True]
    assert [finding.figure for finding in validation.findings] == ([] if sound else ["holding"])


def test_the_headline_and_strict(twin_command, twin_json, folder):
    (folder / "paper.toml").write_text(EOQ.set({"claim.printed.cost_rate": "999.99"}).to_toml())
    told = twin_command("validate", "paper.toml").stdout
    assert "PASS" not in told
    assert "FAIL. The audit finds fault with the printed figures." in told.splitlines()[:3]
    found = twin_json("validate", "paper.toml", "--strict", status=1)
    assert (found["passed"], found["sound"]) == (True, False)
    holds = {subject: verdict["holds"] for subject, verdict in found["headline"].items()}
    assert holds == {"formulas": True, "printed_figures": False, "printed_optimum": True}
    assert twin_json("validate", "eoq", "--strict")["sound"]
    assert twin_json("validate", "--strict", status=1)["passed"]


def test_a_claim_for_a_cycle_is_ranked_by_its_rate():
    views = Views(EOQ.set({"claim.per": "cycle", "claim.total": "K + h*D*T**2/2"}))
    found = views.evaluate({**views.values, "T": np.array([0.1, 0.5])})
    assert found.measure(views.measure("cost")) == pytest.approx([550, 350])


def test_a_named_formula_is_no_decision():
    with pytest.raises(InputError, match=r"give it in claim\.printed"):
        validate(EOQ.set({"parameters.Q": "D*T", "claim.optimum.Q": 316}))


def test_sales_are_not_among_a_formulas_costs():
    views = Views(PRICED)
    found = views.evaluate(views.values)
    assert (list(found.costs), list(found.revenue)) == ([], ["sales"])


def test_nested_integrals_with_cases_finish():
    changes = {"claim.define.Z": "integral(integral(integral(8*x*y*z*T, x, 0, 1), y, 0, 1), z, 0, 1)"}
    changes["claim.total"] = [{"when": "T < 0.3", "value": "K/T + h*D*Z/2"}, {"value": "K/T + h*D*Z/2"}]
    assert validate(EOQ.set(changes)).sound


@pytest.mark.parametrize(
    ("define", "told"),
    [
        ({"f0(x)": "x"} | {f"f{n + 1}(x)": f"f{n}(x) + f{n}(x)" for n in range(22)}, "nest too deep"),
        ({"f0(x)": "x"} | {f"f{n + 1}(x)": f"f{n}(x)" + " + 1" * 50 for n in range(90)}, "nest too deep"),
        ({"H(t)": "h*t", "H(u)": "H(u)/2"}, "needs a new name"),
        ({"H(t)": "H(t)"}, "unknown function 'H'"),
        ({"Z": "sum(i, i, 1, 1e9)"}, "1,000 terms"),
        ({"Z": "sum(1, 2)"}, "write a sum as"),
    ],
)
def test_a_claim_that_cannot_be_computed_is_refused(define, told):
    with pytest.raises(InputError, match=told):
        validate(EOQ.set({"claim.define": define, "claim.total": "Z"}))
