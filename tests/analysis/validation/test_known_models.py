"""Well-known models that do not ship, entered from their assumptions. Each answer is a closed form.

A model gives its tables, its best policy, and the figures that this policy has.
"""

from math import exp, expm1, log, sqrt

import pytest
from scipy.optimize import brentq, minimize_scalar

from analysis import validate
from twin import parse_scenario, simulate

K, H, D, C = 50, 2, 1000, 10
ORDERING = f'costs.ordering = {{ price = {K}, per = "order" }}'
HOLDING = f'costs.holding = {{ price = {H}, per = "held" }}'
SHOP = f"demand.rate = {D}\n{ORDERING}\n{HOLDING}"


def production_with_backorders():
    spare, b = 1 - D / 2500, 6
    lot = sqrt(2 * K * D * (H + b) / (H * b * spare))
    tables = f"""
    cycle = {{ run_time = "Q / 2500", safety_stock = "-B" }}
    production.rate = 2500
    backlog.share = 1
    costs.backlog = {{ price = {b}, per = "waiting" }}
    {SHOP.replace('"order"', '"run"')}"""
    return tables, {"Q": lot, "B": lot * spare * H / (H + b)}, {"cost_rate": 2 * K * D / lot}


def partial_backorders():
    share, b, lost = 0.8, 6, 0.5
    waits, forgone = share * b, (1 - share) * lost
    T = sqrt(2 * K / (D * H) * (H + waits) / waits - forgone**2 / (H * waits))
    filled = (forgone + waits * T) / (T * (H + waits))
    tables = f"""
    cycle = {{ length = "T", lasts_until = "min(F, 1) * T" }}
    backlog.share = {share}
    costs.backlog = {{ price = {b}, per = "waiting" }}
    costs.lost = {{ price = {lost}, per = "lost" }}
    {SHOP}"""
    return tables, {"T": T, "F": filled}, {"cost_rate": H * D * T * filled}


def incremental_discount():
    # Units beyond 300 cost 9, and holding is a fifth of the lot's mean price.
    fixed = K + (C - 9) * 300
    lot = sqrt(2 * fixed * D / (0.2 * 9))
    tables = f"""
    parameters.price = "({C}*min(lot, 300) + 9*max(lot - 300, 0)) / lot"
    cycle.lot = "Q"
    demand.rate = {D}
    costs.purchase = {{ price = "price", per = "bought" }}
    costs.holding = {{ price = "0.2 * price", per = "held" }}
    {ORDERING}"""
    return tables, {"Q": lot}, {"cost_rate": 9 * D + 2 * fixed * D / lot + 0.2 * (C - 9) * 300 / 2}


def demand_as_a_power_of_stock():
    scale, power = 200, 0.3
    lot = (K * scale * (1 - power) * (2 - power) / H) ** (1 / (2 - power))
    T = lot ** (1 - power) / (scale * (1 - power))
    tables = f"""
    cycle.lot = "Q"
    demand.rate = "{scale} * I**{power}"
    {ORDERING}
    {HOLDING}"""
    return tables, {"Q": lot}, {"cost_rate": K / T + H * lot * (1 - power) / (2 - power)}


def present_value_for_ever():
    R = 0.2
    T = brentq(lambda T: expm1(R * T) - R * T - K * R**2 / (D * (C * R + H)), 0.01, 1, xtol=1e-14)
    worth = (K + C * D * T + H * D * (R * T + expm1(-R * T)) / R**2) / -expm1(-R * T)
    tables = f"""
    cycle.length = "T"
    run.discount_rate = {R}
    costs.purchase = {{ price = {C}, per = "bought" }}
    claim.per = "forever"
    {SHOP}"""
    return tables, {"T": T}, {"total": worth}


def customers_pay_at_one_time():
    M, N, earned, charged = 0.1, 0.04, 0.09, 0.15
    T = sqrt((2 * K + C * D * (M**2 * (charged - earned) + N**2 * earned)) / (D * (H + C * charged)))
    interest = C * D * (charged * (T - M) ** 2 - earned * (M**2 - N**2)) / (2 * T)
    tables = f"""
    cycle.length = "T"
    credit.due = {M}
    credit.sale_price = {C}
    credit.unit_value = {C}
    credit.earn_rate = {earned}
    credit.tiers = [{{ after = {M}, rate = {charged} }}]
    credit.customers = [{{ due = "max({N} - t, 0)" }}]
    {SHOP}"""
    return tables, {"T": T}, {"cost_rate": K / T + H * D * T / 2 + interest}


def credit_linked_to_the_order():
    # Only a lot of 250 or more may be paid for late, and that least lot is the best.
    M, T = 0.3, 250 / D
    tables = f"""
    parameters.M = "where(lot >= 250, {M}, 0)"
    cycle.lot = "Q"
    credit.due = "M"
    credit.sale_price = 15
    credit.unit_value = {C}
    credit.earn_rate = 0.1
    credit.tiers = [{{ after = "M", rate = 0.15 }}]
    {SHOP}"""
    return tables, {"Q": 250.0}, {"cost_rate": K / T + H * D * T / 2 - 1.5 * D * (M - T / 2)}


def a_strict_cap_on_emissions():
    # The lot that emits 10 D / Q + Q / 2 = 150 is less than the cheapest one.
    lot = 150 + sqrt(150**2 - 2 * 10 * D)
    tables = f"""
    cycle.lot = "Q"
    accounts.carbon.from = [{{ amount = 10, per = "order" }}, {{ amount = 1, per = "held" }}]
    accounts.carbon.limit = 150
    {SHOP}"""
    return tables, {"Q": lot * (1 - 1e-9)}, {"cost_rate": K * D / lot + H * lot / 2, "carbon": 150}


def a_depot_and_a_shop():
    def parts(n):
        return K + 400 / n, H + 1 * (n - 1)

    n = min(range(1, 10), key=lambda n: parts(n)[0] * parts(n)[1])
    orders, holding = parts(n)
    lot = sqrt(2 * D * orders / holding)
    tables = f"""
    sites.depot.cycle.length = "n * Q / {D}"
    sites.depot.supply.from = "outside"
    sites.depot.costs.ordering = {{ price = 400, per = "order" }}
    sites.depot.costs.holding = {{ price = 1, per = "held" }}
    sites.shop.cycle.length = "Q / {D}"
    sites.shop.supply.from = "depot"
    """ + "\n".join(f"sites.shop.{line}" for line in SHOP.splitlines())
    return tables, {"n": n, "Q": lot}, {"cost_rate": holding * lot, "shop.total": K * D / lot + H * lot / 2}


def decay_in_production():
    P, theta = 2500, 0.3

    def cost(run):
        T = log(1 + P / D * expm1(theta * run)) / theta
        return (K + (H / theta + C) * (P * run - D * T)) / T

    run = minimize_scalar(cost, bounds=(0.01, 1), options={"xatol": 1e-10}).x
    tables = f"""
    cycle.run_time = "t1"
    production.rate = {P}
    deterioration.rate = {theta}
    costs.decay = {{ price = {C}, per = "spoiled" }}
    {SHOP.replace('"order"', '"run"')}"""
    peak = (P - D) * (1 - exp(-theta * run)) / theta
    return tables, {"t1": float(run)}, {"cost_rate": cost(run), "peak_stock": peak}


MODELS = [
    production_with_backorders,
    partial_backorders,
    incremental_discount,
    demand_as_a_power_of_stock,
    present_value_for_ever,
    customers_pay_at_one_time,
    credit_linked_to_the_order,
    a_strict_cap_on_emissions,
    a_depot_and_a_shop,
    decay_in_production,
]


@pytest.mark.parametrize("model", MODELS)
def test_the_known_answer_holds(model):
    tables, policy, figures = model()
    changes = {"claim.optimum": policy, "claim.printed": figures, "claim.tolerance": 1e-6}
    for name, value in policy.items():
        tables += f"\nparameters.{name} = {value!r}"
        whole = isinstance(value, int)
        changes[f"decisions.{name}"] = {"min": value / 5, "max": value * 3, "whole": whole}
    scenario = parse_scenario(f"format = 1\n{tables}").set(changes)
    if "cost_rate" in figures:
        assert simulate(scenario).cost_rate == pytest.approx(figures["cost_rate"], rel=1e-6)
    validation = validate(scenario)
    assert validation.findings == []
    assert [verdict.holds for verdict in validation.headline] == [None, True, True]
