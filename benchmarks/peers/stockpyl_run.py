"""Times stockpyl on `reorder-point`. It runs in an environment of its own, and prints JSON."""

import json
import sys
import time

import numpy as np
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import single_stage_system


def main(periods: int) -> None:
    # stockpyl sells before it orders, so a lead time of 1 there is delivery at once here.
    network = single_stage_system(
        holding_cost=1,
        stockout_cost=4,
        shipment_lead_time=1,
        demand_type="P",
        mean=6,
        policy_type="sS",
        reorder_point=4,
        order_up_to_level=10,
    )
    began = time.perf_counter()
    total = simulation(network, periods, rand_seed=1, progress_bar=False, consistency_checks="N")
    seconds = time.perf_counter() - began
    # Its simulator has no fixed cost of ordering, so the orders are counted.
    node = network.nodes[0]
    orders = np.array([node.state_vars[period].get_order_quantity() for period in range(periods)])
    print(json.dumps({"seconds": seconds, "cost_rate": (total + 5 * np.count_nonzero(orders)) / periods}))


if __name__ == "__main__":
    main(int(sys.argv[1]))
