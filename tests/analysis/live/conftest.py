import os
import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """The real `twin serve`, in a folder that has a file of the user's own."""
    folder = tmp_path_factory.mktemp("served")
    (folder / "private.toml").write_text("format = 1\ntitle = 'private'\n")
    command = [sys.executable, "-m", "scenarios.cli", "serve", "fresh-backlog", "--port", "0", "--no-browser"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()
