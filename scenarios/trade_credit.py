"""Production on credit: the ledger of two cycles, and many cycle lengths in one run."""

import numpy as np

from inventory_twin import evaluate, load, simulate

scenario = load("trade-credit")

result = simulate(scenario, cycles=2)
print(result.ledger.round(3).to_string(index=False))

lengths = np.linspace(0.5, 3, 1000)
batch = evaluate(scenario, {"T": lengths})
print(f"Of 1,000 cycle lengths, T = {lengths[batch.cost_rate.argmin()]:.3f} is the cheapest.")
