"""A lot screened while it is sold: the paper's printed policy, and one that a warehouse can run."""

from inventory_twin import load, simulate

scenario = load("screening")

printed = simulate(scenario.as_published())
print(f"The printed policy serves {printed.fill_rate:.1%} of demand.")

result = simulate(scenario.set(T=0.0676, u=51.84), cycles=10)
print(result.cycles[["cycle", "defect_share", "lot", "defective", "cost_rate"]].to_string(index=False))
