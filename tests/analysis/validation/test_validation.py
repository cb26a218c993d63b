"""The audit on the papers' data, where each finding must appear, and on sound data, where it must not."""

from dataclasses import replace

import pytest

from analysis import validate
from analysis.papers import PAPERS
from scenarios import load, names
from scenarios.library import MODELS
from tests.support import EXACT, label
from twin import InputError

EXPECTED = {
    "screening": {"negative-stock", "stock-jump", "not-a-minimum", "capacity", "line-mismatch"},
    "trade-credit": {"cost-jump", "line-mismatch"},
    "two-echelon": {"mass-balance", "line-mismatch"},
    "amelioration": {"stock-jump", "truncation", "line-mismatch"},
    "fresh-backlog": {"line-mismatch", "not-reproduced"},
}
PRINTED = {
    "screening": 8961.593,
    "trade-credit": 398.759,
    "two-echelon": 23520.5,
    "amelioration": 58.4082,
    "fresh-backlog": 634.114,
}
CLASSICS = [name for name in names() if name not in MODELS and load(name).parts.claim]
SECOND_CREDIT_EXAMPLE = EXACT["cases"][3]["set"]


def findings(scenario):
    return {finding.code: finding for finding in validate(scenario).findings}


@pytest.mark.parametrize("case", EXACT["cases"], ids=label)
def test_the_twin_agrees_with_the_exact_formulas(case):
    validation = validate(load(case["scenario"]).set(case["set"]))
    assert validation.passed
    assert validation.exact.cost_rate == pytest.approx(case["cost_rate"], rel=1e-9)
    assert validation.convergence.order is None or validation.convergence.order > 2


@pytest.mark.parametrize("name", MODELS)
def test_findings_on_the_papers_data(name):
    validation = validate(load(name))
    assert {finding.code for finding in validation.findings} == EXPECTED[name]
    assert validation.published.cost_rate == pytest.approx(PRINTED[name], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "values", "code", "numbers"),
    [
        ("screening", {}, "negative-stock", {"stock": -12549}),
        ("screening", {}, "stock-jump", {"after": 11284}),
        ("amelioration", {}, "stock-jump", {"before": 26.04, "after": 54.02}),
        ("two-echelon", {}, "mass-balance", {"units_in": 290.6}),
        ("trade-credit", SECOND_CREDIT_EXAMPLE, "cost-jump", {"at": 2.75, "before": 479.34, "after": 476.97}),
        ("fresh-backlog", {}, "line-mismatch", {"deterioration": 139.90}),
        ("fresh-backlog", {}, "not-reproduced", {"lot": 35.8389}),
    ],
)
def test_a_finding_carries_its_numbers(name, values, code, numbers):
    found = findings(load(name).set(values))[code].numbers
    assert {key: found[key] for key in numbers} == pytest.approx(numbers, rel=2e-4)


@pytest.mark.parametrize(
    ("name", "values", "absent"),
    [
        ("screening", {"alpha": 175200, "t1": 0.151846}, {"capacity", "negative-stock", "stock-jump"}),
        ("trade-credit", {"I_e": 0, "I_c1": 0}, {"cost-jump", "line-mismatch"}),
        ("amelioration", {"alpha": 0.001, "x": 0.001}, {"truncation"}),
        ("fresh-backlog", {"t_d": 0, "I_e": 0}, {"line-mismatch"}),
    ],
)
def test_a_finding_goes_when_its_cause_does(name, values, absent):
    assert absent <= EXPECTED[name]
    assert not absent & findings(load(name).set(values)).keys()


def test_a_wrong_exact_formula_fails(monkeypatch, twin_command):
    paper = PAPERS["trade-credit"]
    monkeypatch.setitem(
        PAPERS, "trade-credit", replace(paper, exact=lambda v: paper.exact({**v, "C_r": 1.001 * v["C_r"]}))
    )
    assert "rework is" in twin_command("validate", "trade-credit", status=1).stdout


@pytest.mark.parametrize("name", CLASSICS)
def test_a_classic_passes_with_no_finding(name):
    validation = validate(load(name))
    assert (validation.passed, validation.findings) == (True, [])
    assert len(validation.scan) > (30 if validation.scenario.parts.horizon else 200)


@pytest.mark.parametrize(
    ("name", "changes", "code"),
    [
        ("eoq", {"claim.stock.0.level": "Q - 2*D*t"}, "negative-stock"),
        ("epq", {"claim.stock.0.level": "P * t"}, "stock-jump"),
        ("eoq", {"claim.optimum.Q": 350.0}, "not-a-minimum"),
        ("imperfect-quality", {"x": 40000}, "capacity"),
        ("decay", {"claim.units_in": "D * T"}, "mass-balance"),
        ("payment-delay", {"claim.lines.interest_charged.1.value": 3}, "cost-jump"),
        ("decay-series", {"theta": 0.5}, "truncation"),
        ("eoq", {"claim.lines.holding": "h * Q"}, "line-mismatch"),
        ("eoq", {"claim.printed.cost_rate": "68.61"}, "not-reproduced"),
    ],
)
def test_each_check_catches_a_fault_put_into_a_sound_claim(name, changes, code):
    assert code in findings(load(name).set(changes))


def test_a_wrong_case_is_named_with_its_line_region_and_size():
    scenario = load("payment-delay").set({"claim.lines.interest_earned.1.value": "-c * I_e * D * M"})
    validation = validate(scenario)
    assert not validation.passed
    told = next(finding.message for finding in validation.findings if "interest_earned" in finding.message)
    assert "T from 0.01 to 0.0979 (case T < M)" in told
    assert "is -90, 96% below the twin's -45.9" in told


def test_a_price_break_is_no_fault_in_a_formula():
    changes = {"costs.holding.price": "where(Q < 400, h, h / 2)", "claim.optimum": {}, "claim.printed": {}}
    changes["claim.lines.holding"] = [{"when": "Q < 400", "value": "h * Q / 2"}, {"value": "h * Q / 4"}]
    assert validate(load("eoq").set(changes)).findings == []


def test_the_series_for_decay_has_a_limit():
    # The true total is K/T + D (h + c theta) (exp(x) - 1 - x) / (theta x), with x = theta T.
    assert any(
        "total cost stops being good to 1% at theta = 0.163" in note
        for note in validate(load("decay-series")).notes
    )


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"claim.lines.holdng": "1"}, "did you mean 'holding'"),
        ({"claim.total": "K / q"}, "did you mean 'Q'"),
        ({"claim.define": {"f(x)": "x"}, "claim.total": "f(1, 2)"}, "takes 1 argument"),
        ({"claim.total": "integral(" * 6 + "1" + ", s, 0, 1)" * 6}, "nest too deep"),
        ({"claim.printed.lots": "3"}, "no such figure"),
        ({"claim": None}, "has no formulas"),
    ],
)
def test_a_mistaken_claim_is_refused(changes, told):
    with pytest.raises(InputError, match=told):
        validate(load("eoq").set(changes))
