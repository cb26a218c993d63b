"""Runs a scenario's TOML tables, and reports what the manual says a run reports."""

import math
from collections import defaultdict

from .books import Books
from .cycles import run_cycles
from .layout import NotCovered, read_places
from .reviews import run_reviews
from .values import values_after, written_out

DAY = {"hour": 24, "week": 1 / 7, "month": 12 / 365, "year": 1 / 365}
RENAMED = {"order": "orders", "bought": "lot", "raw_bought": "raw_lot"}


def simulate(document, steps, draw=lambda mean: mean):
    """Every figure by its path, such as "costs.holding" or "sites.shop.quantities.sold".

    `steps` is the least number of steps in a period, or between two deliveries.
    """
    parameters = document.get("parameters", {})
    document = written_out(document, parameters) | {"parameters": parameters}
    places, values, run = read_places(document), values_after([], document), document.get("run", {})
    books, warm_up = Books(document, places, values), run.get("warm_up", 0)
    day = values(places[0].demand.get("day", DAY.get(document.get("units", {}).get("time"), 1)))
    closest_call = math.inf
    if places[0].review:
        pages, closest_call = run_reviews(document, places, books, day, warm_up + run["periods"], steps, draw)
    else:
        cycles = round(values(document.get("horizon", run).get("cycles", 1)))
        pages = run_cycles(document, places, books, day, warm_up + cycles, steps)
    pages = pages[warm_up:]
    if any(activity == "unmet" for page in pages for _, activity in page.tally):
        raise NotCovered("a cyclic supplier runs short")

    accounts = _price_accounts(document, pages, books)
    figures = (
        _figures(pages, books) | accounts | _discounted(pages, books, run) | {"closest_call": closest_call}
    )
    for place in [*places, *(place.overflow for place in places if place.overflow)]:
        figures |= {
            f"sites.{place.name}.{key}": value for key, value in _figures(pages, books, place.name).items()
        }
    return figures


def _price_accounts(document, pages, books):
    rates, time = {}, sum(page.length for page in pages)
    for name, account in document.get("accounts", {}).items():
        rates[f"accounts.{name}"] = sum(page.accounts[name] for page in pages) / time
        excess = [page.accounts[name] - page.values(account.get("cap", 0)) * page.length for page in pages]
        price = account.get("price") if sum(excess) > 0 else account.get("sell_price", account.get("price"))
        for page, amount in zip(pages, excess, strict=True):
            books.book(page, None, "costs", name, page.values(price or 0) * amount, page.start)
    return rates


def _figures(pages, books, only=None):
    time, tally, figures = sum(page.length for page in pages), defaultdict(float), defaultdict(float)
    for page in pages:
        for (site, activity), amount in page.tally.items():
            tally[activity] += amount * (only in (None, site))
        for (site, table, line), money in page.money.items():
            rate = money / time * (only in (None, site))
            figures[f"{table}.{line}"] += rate
            figures["measures.cost_rate" if table == "costs" else "measures.revenue_rate"] += rate
            if (site, table, line) not in books.forgone:
                figures["measures.profit_rate"] += -rate if table == "costs" else rate
    figures |= {
        f"quantities.{RENAMED.get(name, name)}": amount / len(pages) for name, amount in tally.items()
    }
    figures["quantities.delivery"] = _ratio(tally["shipped"], tally["shipment"], 0.0)
    figures["measures.fill_rate"] = 1 - _ratio(tally["lost"] + tally["backlogged"], tally["demanded"], 0.0)
    figures["measures.cycle_service"] = _ratio(tally["intervals_served"], tally["intervals"], 1.0)
    figures["measures.waste_rate"] = (tally["spoiled"] + tally["expired"]) / time
    return dict(figures)


def _discounted(pages, books, run):
    cost = profit = steady = 0.0
    for page in pages:
        elapsed = page.start - pages[0].start
        if "discount" in run:
            weight = page.values(run["discount"]) ** elapsed
            steady += weight * page.length
        else:
            weight, rate = math.exp(books.interest * pages[0].start), books.interest
            steady += math.exp(-rate * elapsed) * _ratio(-math.expm1(-rate * page.length), rate, page.length)
        for key, money in page.present.items():
            cost += weight * money * (key[1] == "costs")
            profit += weight * money * (key not in books.forgone) * (-1 if key[1] == "costs" else 1)
    return {
        "measures.discounted_cost": cost,
        "measures.discounted_profit": profit,
        "measures.annuity_cost": cost / steady,
        "measures.annuity_profit": profit / steady,
    }


def _ratio(top, bottom, otherwise):
    return top / bottom if bottom else otherwise
