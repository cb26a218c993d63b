from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from analysis.papers import PAPERS
from analysis.papers.two_echelon import solve_deliveries
from tests.analysis.papers.reference import DEFAULTS, PAPER_DATA, SECOND_CREDIT_EXAMPLE
from twin.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

PRINTED = {
    "screening": ({"t1": 0.25967, "T": 0.48721, "u": 7.5477}, 8961.593),
    "trade-credit": ({"T": 1.2529}, 398.759),
    "two-echelon": ({"n": 2, "T2": 0.2498, "T4": 0.1415}, 23520.5),
    "amelioration": ({"T2": 1.6663, "T": 2.8863, "xi": 1.5719}, 58.4082),
    "fresh-backlog": ({"t1": 0.5351}, 634.114),
}


def printed(name, **changes):
    return PAPER_DATA[name] | PRINTED[name][0] | changes


def solve(name, **changes):
    return PAPERS[name].solve(PAPER_DATA[name] | changes)


def level(piece, t):
    return piece.level(np.array([t])).item()


@pytest.mark.parametrize("name", PAPERS)
def test_the_method_finds_the_printed_answer_from_the_parameters_alone(name):
    policy, cost = PRINTED[name]
    solution = PAPERS[name].solve({key: x for key, x in PAPER_DATA[name].items() if key not in policy})
    assert solution.policy == pytest.approx(policy, abs=1e-4)
    assert solution.cost_rate == pytest.approx(cost, rel=1e-5)
    assert solve(name, **dict.fromkeys(policy, 99.0)) == solution


@pytest.mark.parametrize("name", PAPERS)
def test_cost_lines_are_named_like_the_exact_ones(name):
    lines = PAPERS[name].published.evaluate(printed(name)).costs
    assert list(lines) == list(PAPERS[name].exact(DEFAULTS[name]).costs)


@pytest.mark.parametrize(
    ("name", "line", "rate"),
    [
        ("screening", "holding", 0.8),
        ("trade-credit", "holding", 14),
        ("two-echelon", "retail_holding", 1),
        ("amelioration", "holding", 0.2),
        ("fresh-backlog", "holding", 15),
    ],
)
def test_holding_is_the_area_under_consecutive_pieces_of_stock(name, line, rate):
    values, published = printed(name), PAPERS[name].published
    pieces = published.stock(values)
    assert pieces[0].start == 0
    assert all(before.end == after.start for before, after in pairwise(pieces))
    area = sum(quad(lambda t, piece=piece: level(piece, t), piece.start, piece.end)[0] for piece in pieces)
    assert published.evaluate(values).costs[line] == pytest.approx([rate * area / pieces[-1].end], rel=1e-7)


@pytest.mark.parametrize(
    ("name", "before", "after"), [("screening", -12_549, 11_284), ("amelioration", 26.04, 54.02)]
)
def test_stock_pieces_that_nothing_joins(name, before, after):
    first, second = PAPERS[name].published.stock(printed(name))
    assert [level(first, first.end), level(second, first.end)] == pytest.approx([before, after], rel=2e-4)


@pytest.mark.parametrize("name", ["trade-credit", "two-echelon", "fresh-backlog"])
def test_stock_pieces_that_join(name):
    for first, second in pairwise(PAPERS[name].published.stock(printed(name))):
        assert level(first, first.end) == pytest.approx(level(second, first.end), abs=1e-10)


@pytest.mark.parametrize("name", ["screening", "trade-credit", "amelioration", "fresh-backlog"])
def test_units_balance_once_jumps_count_as_flows(name):
    (store,) = PAPERS[name].published.balances(printed(name))
    assert store.units_in == pytest.approx(store.units_out, rel=1e-10)


def test_the_maker_produces_more_than_leaves_its_store():
    raw, maker, retailer = PAPERS["two-echelon"].published.balances(printed("two-echelon"))
    assert [raw.units_in, maker.units_in, retailer.units_in] == pytest.approx([289.3, 290.6, 243.5], abs=0.1)
    assert maker.units_out == pytest.approx(243.5 + 0.05 * 28.28 / 0.8, abs=0.1)


@pytest.mark.parametrize(
    ("name", "changes", "far_off"),
    [
        ("amelioration", {}, True),
        ("amelioration", {"alpha": 0.01, "x": 0.01}, False),
        ("two-echelon", {}, False),
        ("two-echelon", {"c": 5}, True),
        ("fresh-backlog", {}, False),
        ("fresh-backlog", {"alpha": 5}, True),
    ],
)
def test_series_are_shown_beside_what_they_stand_for(name, changes, far_off):
    (series,) = PAPERS[name].published.series(printed(name, **changes))
    assert (abs(series.truncated / series.full - 1) > 0.01) == far_off


def test_the_screening_answer_is_a_saddle():
    best = solve("screening")
    t1, T = best.policy["t1"], best.policy["T"]
    moves = {"t1": t1 + np.array([0.01, 0.01]), "T": T + np.array([-0.01, 0.01])}
    costs = PAPERS["screening"].published.evaluate(printed("screening") | best.policy | moves).cost_rate
    assert costs.min() < best.cost_rate < costs.max()


def test_useless_preservation_gets_no_spend():
    assert solve("screening", mu=0).policy["u"] == 0
    assert solve("amelioration", gamma=0).policy["xi"] == 0


def test_cases_follow_the_credit_periods():
    lanes = PAPERS["trade-credit"].published.case(printed("trade-credit", T=np.array([1.4, 1.6, 1.8])))
    assert lanes.tolist() == [0, 1, 2]
    lanes = PAPERS["fresh-backlog"].published.case(printed("fresh-backlog", M=np.array([0.05, 0.1223, 0.85])))
    assert lanes.tolist() == [0, 1, 2]


def test_the_credit_cost_drops_at_the_second_period_and_the_answer_lies_beyond():
    values = printed("trade-credit", **SECOND_CREDIT_EXAMPLE, T=np.array([2.75 - 1e-9, 2.75]))
    costs = PAPERS["trade-credit"].published.evaluate(values).cost_rate
    assert costs == pytest.approx([479.34, 476.97], abs=0.005)
    assert solve("trade-credit", **SECOND_CREDIT_EXAMPLE).policy == pytest.approx({"T": 2.86137}, abs=1e-5)


def test_a_credit_case_counts_only_inside_its_range():
    # The third case's minimum, 379.757 at T = 1.632, and the second's, at 1.537, lose to the first.
    assert solve("trade-credit", C_A=144).policy == pytest.approx({"T": 1.11981}, abs=1e-5)
    # The second case's minimum, 348.934 at T = 2.396, is the cheapest but lies beyond S.
    assert solve("trade-credit", k=1.6).policy == pytest.approx({"T": 2.14613}, abs=1e-5)


def test_with_no_case_in_range_a_boundary_is_chosen():
    # The first case's minimum lies beyond R, and the steep charge puts the third's before it.
    assert solve("trade-credit", R=1.2, S=0.3, I_c2=3).policy == {"T": 1.2}


@pytest.mark.parametrize("changes", [{"B": 0.88}, {"pi_rB": 100, "pi_rL": 50, "h_r": 20}], ids=str)
def test_the_search_finds_the_cheapest_number_of_deliveries(changes):
    costs = {n: solve_deliveries(PAPER_DATA["two-echelon"] | changes, n).cost_rate for n in range(1, 12)}
    assert solve("two-echelon", **changes).policy["n"] == min(costs, key=costs.get) != 2


def test_the_search_stops_before_the_time_in_stock_turns_negative():
    values = PAPER_DATA["two-echelon"] | {"A_r": 72}
    best, three = solve("two-echelon", A_r=72), solve_deliveries(values, 3)
    assert three.cost_rate < best.cost_rate
    assert PAPERS["two-echelon"].published.evaluate(values | three.policy).quantities["T3"] < 0
    assert best.policy["n"] == 2


def test_the_run_stops_at_its_first_level_when_that_is_cheapest():
    assert solve("amelioration", w=50).policy["T2"] == pytest.approx(1.1)


def test_the_spending_cap_binds():
    assert solve("amelioration", xi_max=1).policy == pytest.approx(
        {"T2": 1.6938, "T": 2.8707, "xi": 1}, abs=1e-4
    )


def test_the_tables_count_fresh_sales_as_spoiled():
    values, paper = printed("fresh-backlog"), PAPERS["fresh-backlog"]
    extra = (
        paper.published.evaluate(values).costs["deterioration"] - paper.exact(values).costs["deterioration"]
    )
    assert extra == pytest.approx([139.90], abs=0.005)


def test_backlog_interest_agrees_with_the_warehouse_for_constant_demand():
    values = printed("fresh-backlog", b=0, c=0, M=np.array([0.05, 0.3, 0.85]), backlog_earns=1)
    paper = PAPERS["fresh-backlog"]
    earned = paper.published.evaluate(values).costs["interest_earned"]
    assert earned == pytest.approx(paper.exact(values).costs["interest_earned"])


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("screening", {"alpha": 175_200}),
        ("trade-credit", {"k": 0.5}),
        ("two-echelon", {"gamma": 1}),
        ("two-echelon", {"B": 0}),
        ("amelioration", {"lam": 0.5}),
        ("fresh-backlog", {"T": 0}),
    ],
    ids=str,
)
def test_a_method_with_no_answer_says_so(name, changes):
    with pytest.raises(InputError, match="finds no policy"):
        solve(name, **changes)
