"""Runs a scenario's TOML tables, and reports what the manual says a run reports."""

import math
from collections import defaultdict

from .books import Books, mean_decay
from .cycles import run_cycles
from .layout import NotCovered, one_store_activity, read_places
from .reviews import run_reviews
from .values import values_after, written_out

DAY = {"hour": 24, "week": 1 / 7, "month": 12 / 365, "year": 1 / 365}
RENAMED = {"order": "orders", "bought": "lot", "raw_bought": "raw_lot", "false_alarm": "false_alarms"}


def simulate(document, steps, draw=lambda mean: mean):
    """Every figure by its path, such as "costs.holding" or "sites.shop.quantities.sold".

    `steps` is the least number of steps in a period, or between two deliveries.
    """
    parameters = document.get("parameters", {})
    document = written_out(document, parameters) | {"parameters": parameters}
    places, values, run = read_places(document), values_after([], document), document.get("run", {})
    books, warm_up = Books(document, places, values), run.get("warm_up", 0)
    day = DAY.get(document.get("units", {}).get("time"), 1)
    closest_call = math.inf
    if places[0].review:
        pages, closest_call = run_reviews(document, places, books, day, warm_up + run["periods"], steps, draw)
    else:
        cycles = round(values(document.get("horizon", run).get("cycles", 1)))
        pages = run_cycles(document, places, books, day, warm_up + cycles, steps)
    pages = pages[warm_up:]
    if any(activity == "unmet" for page in pages for _, activity in page.tally):
        raise NotCovered("a cyclic supplier runs short")

    figures = _close_accounts(pages, books) | {"closest_call": closest_call}
    names = [each.name for place in places for each in (place, place.overflow) if each]
    for prefix, chosen in [("", names), *((f"sites.{name}.", [name]) for name in names)]:
        found = _money(pages, books, run, chosen) | _units(pages, chosen, books.one_store, whole=not prefix)
        figures |= {prefix + key: value for key, value in found.items()}
    # A reading of one shelf is reported where customers alone draw on it.
    sellers = [place for place in places if place.demand]
    for key in (f"quantities.{name}" for name in ("opening_stock", "empty_at", "stock_at_stop")):
        figures |= {f"sites.{place.name}.{key}": None for place in places if place.buyers}
        figures[key] = figures.get(f"sites.{sellers[0].name}.{key}", 0.0) if len(sellers) == 1 else None
    return figures


def _close_accounts(pages, books):
    """Each account's rate. What is left of a cap when the run ends is sold at its own price."""
    rates, time, last = {}, sum(page.length for page in pages), pages[-1]
    for name, account in books.accounts.items():
        amount = sum(page.accounts[name] for page in pages)
        rates[f"accounts.{name}"] = amount / time
        if "sell_price" in account:
            spare = max(last.values(account["cap"]) * time - amount, 0.0)
            loss = last.values(account["price"]) - last.values(account["sell_price"])
            books.book(last, books.head, "costs", name, spare * loss, last.start + last.length)
    return rates


def _money(pages, books, run, sites):
    time, figures, steady = sum(page.length for page in pages), defaultdict(float), 0.0
    rate = -math.log(pages[0].values(run["discount"])) if "discount" in run else books.interest
    for page in pages:
        elapsed = page.start - pages[0].start
        real = rate - books.inflation
        steady += math.exp(-real * elapsed) * mean_decay(real * page.length) * page.length
        weight = math.exp(-rate * elapsed if "discount" in run else rate * pages[0].start)
        for (site, table, line), money in page.money.items():
            if site not in sites:
                continue
            present, is_cost = weight * page.present[site, table, line], table == "costs"
            figures[f"{table}.{line}"] += money / time
            figures["measures.cost_rate" if is_cost else "measures.revenue_rate"] += money / time
            figures["measures.discounted_cost"] += present * is_cost
            if (site, table, line) not in books.forgone:
                figures["measures.profit_rate"] += (-money if is_cost else money) / time
                figures["measures.discounted_profit"] += -present if is_cost else present
    for kind in ("cost", "profit"):
        figures[f"measures.annuity_{kind}"] = figures[f"measures.discounted_{kind}"] / steady
    return dict(figures)


def _units(pages, sites, one_store, whole):
    tally = defaultdict(float)
    for page in pages:
        for (site, activity), amount in page.tally.items():
            # The whole's service is that which customers get, and its lots are those bought outside.
            inner = activity in ("asked", "late") or (
                activity == "bought" and (site, "shipped") in page.tally
            )
            inner = inner or (activity == "dispatched" and (site, "raw_used") in page.tally)
            if site in sites and not (whole and inner):
                tally[one_store_activity(site, activity) if one_store and whole else activity] += amount
    figures = {f"quantities.{RENAMED.get(name, name)}": units / len(pages) for name, units in tally.items()}
    short, wanted = tally["lost"] + tally["backlogged"] + tally["late"], tally["demanded"] + tally["asked"]
    kind = "intervals" if tally["intervals"] or whole else "supplier_intervals"
    return figures | {
        "quantities.delivery": _ratio(tally["shipped"], tally["shipment"]),
        "measures.fill_rate": 1 - _ratio(short, wanted),
        "measures.cycle_service": 1 - _ratio(tally[f"{kind}_short"], tally[kind]),
        "measures.waste_rate": (tally["spoiled"] + tally["expired"]) / sum(page.length for page in pages),
    }


def _ratio(top, bottom):
    return top / bottom if bottom else 0.0
