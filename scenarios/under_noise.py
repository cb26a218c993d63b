"""How much of the optimum's advantage over a cycle half as long again survives random demand?"""

from inventory_twin import compare, load, optimize

scenario = load("trade-credit")
best = optimize(scenario).policy
rival = {"T": 1.5 * best["T"]}
calm = compare(scenario, best, rival).differences["cost_rate"].value
print(f"With steady demand, the optimum saves {calm:.2f} a year.")

for spread in (0.1, 0.3, 0.6):
    noisy = scenario.set(
        {
            "demand.noise": {"distribution": "gamma", "sd": f"{spread} * expected"},
            # The paper never runs short, so it has no price for that. Here a lost sale forfeits its takings.
            "costs.lost_sales": {"price": "p", "per": "lost", "forgone": True},
        }
    )
    saving = compare(noisy, best, rival, cycles=10, replications=200).differences["cost_rate"]
    low, high = saving.interval or (saving.value, saving.value)
    print(
        f"Spread {spread:.0%}: it saves {saving.value:.2f} ({low:.2f} to {high:.2f}), "
        f"{saving.value / calm:.0%} of that."
    )
