"""Optimises the two-echelon warehouse, first for cost alone and then with a floor on service."""

from inventory_twin import load, optimize

for floor in (None, 0.9):
    best = optimize(load("two-echelon"), min_fill_rate=floor)
    print(f"\nFloor {floor}: cost {best.cost_rate:,.2f}, fill rate {best.fill_rate:.1%}")
    print(best.table.to_string(index=False), *best.notes, sep="\n")
