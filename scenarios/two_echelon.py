"""A maker and a retailer: what the number of deliveries does to cost and service."""

from inventory_twin import evaluate, load, simulate

scenario = load("two-echelon")
print(simulate(scenario, cycles=5).summary.to_string(index=False))

# With 4 or more deliveries the stock-out no longer fits between them, and those lanes say so.
batch = evaluate(scenario, {"n": [1, 2, 3, 4], "T4": 0.1})
print(batch.table[["n", "cost_rate", "fill_rate", "infeasible"]].to_string(index=False))
