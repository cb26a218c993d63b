"""Times stockpyl on a shipped scenario. It may run in an environment of its own, and prints JSON.

stockpyl sells before it orders, so a lead time of 1 into a shop there is delivery at once here.
"""

import json
import sys
import time

import numpy as np
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import owmr_system, serial_system, single_stage_system

_POISSON = {"shipment_lead_time": 1, "demand_type": "P"}
NETWORKS = {
    "reorder-point": lambda: single_stage_system(
        holding_cost=1,
        stockout_cost=4,
        mean=6,
        policy_type="sS",
        reorder_point=4,
        order_up_to_level=10,
        **_POISSON,
    ),
    "serial": lambda: serial_system(
        4,
        node_order_in_system=[4, 3, 2, 1],
        node_order_in_lists=[1, 2, 3, 4],
        local_holding_cost=[1, 0.75, 0.5, 0.25],
        stockout_cost=[9, 0, 0, 0],
        mean=4,
        policy_type="EBS",
        base_stock_level=[8, 13, 18, 22],
        **_POISSON,
    ),
    "distribution": lambda: owmr_system(
        4,
        local_holding_cost=1,
        in_transit_holding_cost=0,
        stockout_cost=[0, 20, 20, 20, 20],
        mean=1,
        policy_type="BS",
        base_stock_level=[5, 3, 3, 3, 3],
        **_POISSON,
    ),
}


def main(name: str, periods: int) -> None:
    network = NETWORKS[name]()
    began = time.process_time()
    total = simulation(network, periods, rand_seed=1, progress_bar=False, consistency_checks="N")
    seconds = time.process_time() - began
    if name == "reorder-point":
        # Its simulator has no fixed cost of ordering, so the orders are counted.
        states = network.nodes[0].state_vars[:periods]
        total += 5 * np.count_nonzero([state.get_order_quantity() for state in states])
    if name == "serial":
        # It charges site 2's rate for the period on the way to the shop, which takes no time here.
        total -= 0.75 * 4 * periods
    print(json.dumps({"seconds": seconds, "cost_rate": total / periods}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
