"""Stock that grows: the printed run stops too soon, and the planned one lasts the cycle."""

from inventory_twin import load, simulate

scenario = load("amelioration")

for name, policy in {"printed": scenario.as_published(), "planned": scenario}.items():
    result = simulate(policy, cycles=3)
    units = result.quantities
    print(
        f"The {name} run stops at t = {units['run_time']:.3f} with {units['stock_at_stop']:.2f} units, "
        f"which last until t = {units['empty_at']:.3f} and serve {result.fill_rate:.1%} of demand."
    )
