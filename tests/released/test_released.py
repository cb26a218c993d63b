"""What the release at 5e80f3f gave and stored, which every later release must keep."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.released import observe

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "5e80f3f.json").read_text())


def assert_kept(now, then, path=""):
    """Numbers agree to one in a million, and tables may have gained keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{path}/{key} is gone"
            assert_kept(now[key], value, f"{path}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), path
        for at, value in enumerate(then):
            assert_kept(now[at], value, f"{path}[{at}]")
    elif isinstance(then, str):
        assert now == then, path
    else:
        assert now == pytest.approx(then, rel=1e-6, abs=1e-6), path


@pytest.mark.parametrize("name", RELEASED["results"])
def test_a_shipped_scenario_gives_what_it_gave(name):
    now, then = observe.result_of(name), dict(RELEASED["results"][name])
    for table, columns in then.pop("columns").items():
        assert set(columns) <= set(now["columns"][table])
    assert_kept(now, then)


def test_every_public_function_takes_what_it_took():
    now = observe.signatures()
    # No released file names an objective, so the scenario's own is "cost" for all of them.
    own, cost = (["objective", "KEYWORD_ONLY", default] for default in ("None", "'cost'"))
    now = {name: [cost if each == own else each for each in arguments] for name, arguments in now.items()}
    for name, arguments in RELEASED["signatures"].items():
        positional = [each for each in arguments if each[1] != "KEYWORD_ONLY"]
        assert now[name][: len(positional)] == positional, name
        assert [each for each in arguments if each not in now[name]] == [], name
        added = [each for each in now[name] if each not in arguments]
        assert all(default is not None or "VAR" in kind for _, kind, default in added), name


def test_every_flag_is_still_there():
    now = observe.flags()
    assert {name: set(then) - set(now[name]) for name, then in RELEASED["flags"].items()} == {
        name: set() for name in RELEASED["flags"]
    }


@pytest.mark.parametrize("name", RELEASED["json_keys"])
def test_every_json_key_is_still_there(name):
    assert set(RELEASED["json_keys"][name]) - set(observe.json_keys(name)) == set()


def test_a_stored_run_runs_again(twin_json):
    stored = json.loads((HERE / "run" / "summary.json").read_text())
    again = twin_json("simulate", HERE / "run" / "scenario.toml", "--cycles", 2)
    assert_kept(again, {key: stored[key] for key in stored.keys() - {"version", "scenario", "run", "notes"}})


def test_an_unfinished_sweep_resumes(twin_command, folder):
    shutil.copytree(HERE / "sweep", folder / "sweep")
    kept = {path: path.read_bytes() for path in folder.glob("sweep/sweep.chunks/chunk-*")}
    twin_command("sweep", "fresh-backlog", "--vary", "h=5:40:4", "--optimize", "--out", "sweep")
    assert len(kept) == 2
    assert {path: path.read_bytes() for path in kept} == kept
    whole, resumed = pd.read_csv(HERE / "whole-sweep.csv"), pd.read_csv("sweep/sweep.csv")
    assert resumed["cost_rate"].tolist() == pytest.approx(whole["cost_rate"].tolist(), rel=1e-7)
    assert set(whole.columns) <= set(resumed.columns)
