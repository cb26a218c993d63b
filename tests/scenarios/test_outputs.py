"""No way of running a command loses its files, or spoils one."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import analysis
from scenarios.cli.streams import printing_last
from twin import InputError, read_scenario
from twin.files import check_free, write_text


@pytest.mark.parametrize(
    "words",
    [["optimize", "eoq", "--out", "best.toml"], ["simulate", "eoq", "--json"], ["--help"]],
    ids=" ".join,
)
def test_a_closed_pipe_is_silent_and_costs_no_file(folder, words):
    reader, writer = os.pipe()
    os.close(reader)
    root = {"PYTHONPATH": str(Path(analysis.__file__).parents[1])}
    with os.fdopen(writer, "wb") as closed:
        done = subprocess.run(
            [sys.executable, "-m", "inventory_twin", *words],
            stdout=closed,
            stderr=subprocess.PIPE,
            env=os.environ | root,
        )
    assert done.returncode == 0
    said = [line for line in done.stderr.decode().splitlines() if not line.startswith("Searching")]
    assert said == (["Wrote best.toml"] if "--out" in words else [])
    assert "--out" not in words or read_scenario("best.toml").policy


def test_nothing_is_printed_until_the_command_has_ended(capfd):
    with printing_last():
        print("result")
        assert capfd.readouterr().out == ""
    assert capfd.readouterr().out == "result\n"


@pytest.mark.parametrize(
    "name", ["x" * 300 + ".toml", f"new/{'x' * 300}/a.toml", "loop/a.toml", "file/a.toml", "pipe"]
)
def test_an_output_that_cannot_be_written_is_refused_before_the_work(twin_command, monkeypatch, name):
    monkeypatch.setattr(analysis, "optimize", lambda *_, **__: pytest.fail("the work began"), raising=False)
    Path("loop").symlink_to("loop")
    Path("file").touch()
    os.mkfifo("pipe")
    assert "cannot write" in twin_command("optimize", "eoq", "--out", name, "--force", status=2).stderr


def test_trying_an_output_leaves_nothing_behind(tmp_path):
    check_free([tmp_path / "new" / "a.csv"], overwrite=False)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("text", ['title = "open', 'title = "\udcff"'])
def test_toml_that_would_not_read_back_is_not_kept(tmp_path, text):
    (tmp_path / "a.toml").write_text("old = 1")
    with pytest.raises(InputError, match="read back"):
        write_text(tmp_path / "a.toml", text, overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old = 1"]


def test_a_sweep_whose_results_were_saved_again_stops_first_and_keeps_its_work(twin_command):
    words = ("sweep", "eoq", "--vary", "K=1,2", "--optimize", "--out", "here")
    twin_command(*words)
    lost = sorted(Path("here/sweep.chunks").glob("chunk-*"))[-1]
    lost.unlink()
    Path("here/sweep.csv").write_text("saved by a spreadsheet")
    advice = twin_command(*words, status=2).stderr
    assert ("rename it" in advice, "--force" in advice, lost.exists()) == (True, False, False)
    Path("here/sweep.csv").rename("mine.csv")
    twin_command(*words)
    assert lost.exists()
