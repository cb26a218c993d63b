"""A sensitivity table on the twin, and a sweep that optimises at each length of the credit period."""

from inventory_twin import load, sensitivity, sweep

scenario = load("fresh-backlog")
print(sensitivity(scenario, ["h", "s", "p1"], [-50, 50]).to_markdown())

found = sweep(scenario, {"M": [0, 0.25, 0.5, 0.75, 1]}, optimize=True)
print(found.table[["M", "t1", "cost_rate", "fill_rate"]].to_string(index=False))
