import os
import subprocess
import sys

from scenarios import names


def test_every_scenario_is_listed_once_under_a_heading(twin_json, twin_command):
    rows = twin_json("list")["scenarios"]
    assert sorted(row["name"] for row in rows) == sorted(names())
    assert "Others" not in {row["group"] for row in rows}
    assert "\nClassics\n  eoq " in twin_command("list").stdout


def test_show_writes_utf_8_whatever_the_pipe_would_choose():
    command = [sys.executable, "-m", "scenarios.cli", "show", "eoq", "--set", "title=θ"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert 'title = "θ"' in done.stdout.decode()
