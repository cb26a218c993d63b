import doctest
import inspect
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import analysis
import analysis.plots
import inventory_twin
import scenarios
import twin
from tests.support import ROOT

PUBLIC = {
    name: getattr(package, name)
    for package in (twin, analysis, scenarios, analysis.plots)
    for name in package.__all__
}


def python(folder, *words):
    done = subprocess.run(
        [sys.executable, *words],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_it_offers_the_same_objects_as_the_three_packages():
    offered = {}
    exec("from inventory_twin import *; from inventory_twin.plots import *", offered)
    assert [name for name, value in PUBLIC.items() if offered[name] is not value] == []
    assert {"simulate", "optimize", "load", "plots"} <= set(dir(inventory_twin))
    assert not hasattr(inventory_twin, "engine")


def test_importing_it_loads_no_library(tmp_path):
    assert python(tmp_path, "-c", "import sys, inventory_twin; print('numpy' in sys.modules)") == "False\n"


@pytest.mark.parametrize("own", [("analysis",), ("scenarios", "twin", "analysis")], ids="+".join)
def test_it_works_beside_a_users_own_modules(tmp_path, own):
    for name in own:
        (tmp_path / f"{name}.py").write_text("MINE = True")
    python(tmp_path, shutil.copy(Path(__file__).with_name("beside_own_modules.py"), tmp_path), *own)
    assert type(pickle.loads((tmp_path / "sweep.pickle").read_bytes())) is analysis.Sweep
    assert "eoq" in python(tmp_path, "-m", "inventory_twin", "list")


def test_no_module_is_named_in_a_string():
    """Only import statements are led to a moved package. Other code must use `__package__`."""
    spelled = re.compile(
        r"""(import_module|files|PackageLoader|__import__)\(\s*f?["'](twin|analysis|scenarios)\b"""
    )
    sources = [
        path for package in ("twin", "analysis", "scenarios") for path in (ROOT / package).rglob("*.py")
    ]
    assert [path.name for path in sources if spelled.search(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if callable(value)])
def test_the_example_in_a_docstring_runs(name, folder):
    """An example runs in an empty folder, and knows its module's names and the public ones."""
    subject = PUBLIC[name]
    assert ">>>" in (subject.__doc__ or "") or not inspect.isfunction(subject), "it has no example"
    known = vars(inspect.getmodule(subject)) | PUBLIC
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE), []
    for example in doctest.DocTestFinder().find(subject, name, globs=known):
        runner.run(example, out=report.append)
    assert not runner.failures, "".join(report)
