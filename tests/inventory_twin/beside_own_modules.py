"""A user's script. It is copied beside modules of their own, whose names it is given."""

import importlib
import pickle
import sys
from pathlib import Path

if __name__ == "__main__":
    before, *after = sys.argv[1:]
    assert importlib.import_module(before).MINE

    import inventory_twin as it

    scenario = it.load("eoq")
    swept = it.sweep(scenario, {"K": [50.0, 200.0]}, optimize=True, workers=it.Workers(2))
    first, second = swept.table["cost_rate"]
    assert second > first
    assert it.validate_tables([it.load("fresh-backlog")]).rows
    it.plots.save_plot(it.plots.plot_costs(it.simulate(scenario)), "costs.svg")
    it.watch(scenario, "watch.html")
    Path("sweep.pickle").write_bytes(pickle.dumps(swept))
    assert all(importlib.import_module(name).MINE for name in (before, *after))
    if "twin" not in sys.argv:
        assert isinstance(scenario, importlib.import_module("twin").Scenario)
