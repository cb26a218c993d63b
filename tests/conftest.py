import json
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from scenarios.cli import app

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return Path()


@pytest.fixture
def twin_command(folder):
    """Runs `twin ...` and checks its exit status."""

    def run(*words, status=0):
        done = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
        assert done.exit_code == status, done.stdout + done.stderr
        return done

    return run


@pytest.fixture
def twin_json(twin_command):
    def refuse(constant):
        raise AssertionError(f"{constant} in JSON")

    return lambda *words, status=0: json.loads(
        twin_command(*words, "--json", status=status).stdout, parse_constant=refuse
    )
