"""A fresh period, backlog and credit: the paper's three examples, and then a run to watch."""

from inventory_twin import load, simulate, watch

scenario = load("fresh-backlog")

for delay, runs_out in ((0.05, 0.5351), (0.1223, 0.5502), (0.85, 0.7065)):
    result = simulate(scenario.set(M=delay, t1=runs_out))
    print(f"M = {delay}: cost {result.cost_rate:.2f}, interest earned {-result.costs['interest_earned']:.2f}")

watch(scenario.set(M=0.3), seconds=3, terminal=True)
