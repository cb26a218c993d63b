"""The architecture page's example is added to a copy of the twin, as a contributor would add it."""

import json
import math
import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

SCENARIO = """
format = 1
[sites.depot]
supply.from = "outside"
cycle.length = 1
theft.rate = 0.4
costs.theft = { price = 3, per = "stolen" }
[sites.shop]
supply.from = "depot"
cycle.length = 0.5
demand.rate = 100
"""
RUN = "from twin import *; import json; print(json.dumps(simulate(parse_scenario(open(0).read())).to_dict()))"


def test_a_mechanism_is_one_file_and_one_line(tmp_path):
    module, line = re.findall(
        r"```py\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text("utf-8"), re.S
    )
    shutil.copytree(ROOT / "twin", tmp_path / "twin")
    (tmp_path / module.splitlines()[0].removeprefix("# ")).write_text(module)
    schema = tmp_path / "twin" / "scenario" / "schema.py"
    text = schema.read_text("utf-8").replace("    backlog: Backlog", f"{line}    backlog: Backlog")
    schema.write_text(
        text.replace("from .claim", "from twin.mechanisms.theft import Theft\nfrom .claim"), "utf-8"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", RUN],
        input=SCENARIO,
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.stderr == ""
    result = json.loads(done.stdout)
    assert result["fill_rate"] == pytest.approx(1)
    assert result["quantities"]["stolen"] == pytest.approx(50 * math.expm1(0.2))
    assert result["cost_rate"] == pytest.approx(150 * math.expm1(0.2))
