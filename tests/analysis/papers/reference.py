"""The papers' data, and their exact values to ten digits."""

import json
from pathlib import Path

EXACT = json.loads((Path(__file__).parents[2] / "data" / "exact.json").read_text(encoding="utf-8"))
DEFAULTS = EXACT["defaults"]
PAPER_DATA = DEFAULTS | {"screening": DEFAULTS["screening"] | {"alpha": 1520}}
SECOND_CREDIT_EXAMPLE = {"C_A": 350, "R": 2.1, "S": 2.75, "alpha": 0.1, "beta": 0.53}
