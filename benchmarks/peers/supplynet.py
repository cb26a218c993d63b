"""`shelf-life` in SupplyNetPy, oldest first with S = 7."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import simpy
import SupplyNetPy.Components as supply


def mean_cost(periods: int) -> float:
    """Each day: customers at .0, expiry at .05, the count at .07, the review at .1 and the truck at .95."""
    demands = iter(np.round(np.random.default_rng(1).gamma(4, 1, periods + 1)).tolist())
    environment = simpy.Environment()
    source = supply.Supplier(
        env=environment, ID="source", name="source", node_type="infinite_supplier", logging=False
    )
    shop = supply.InventoryNode(
        env=environment,
        ID="shop",
        name="shop",
        node_type="retailer",
        capacity=7,
        initial_level=0,
        inventory_holding_cost=1,
        replenishment_policy=supply.SSReplenishment,
        policy_param={"s": 6, "S": 7, "period": 1, "first_review_delay": 0.1},
        product_sell_price=1,
        product_buy_price=3,
        inventory_type="perishable",
        shelf_life=1.1,
        logging=False,
    )
    supply.Link(env=environment, ID="road", source=source, sink=shop, cost=0, lead_time=lambda: 1.85)
    supply.Demand(
        env=environment,
        ID="customers",
        name="customers",
        order_arrival_model=lambda: 1,
        # It refuses an order of nothing.
        order_quantity_model=lambda: next(demands, 4) or 1e-9,
        demand_node=shop,
        consume_available=True,
        logging=False,
    )
    held = []

    def count() -> Iterator[Any]:
        yield environment.timeout(0.07)
        while True:
            held.append(shop.inventory.level)
            yield environment.timeout(1)

    environment.process(count())
    environment.run(periods)
    stats = shop.stats
    return float(
        (3 * stats.demand_placed[1] + 5 * stats.lost_sales[1] + 7 * shop.inventory.waste + sum(held))
        / periods
    )
