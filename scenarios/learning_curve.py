"""The supplier's lots improve and ordering gets cheaper with practice: what is each worth?"""

from inventory_twin import learn, load

scenario = load("screening").set({"learning.A": {"curve": "wright", "exponent": 0.5, "forgetting": 0.05}})
learning = learn(scenario, cycles=16, reoptimize=True)
print(learning.table[["cycle", "defect_share", "A", "T", "cost_rate"]].to_string(index=False))
print(*learning.notes, sep="\n")
