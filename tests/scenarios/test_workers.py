"""Work spread over real processes and a real Dask cluster on loopback, some of which are killed."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from distributed import LocalCluster

from analysis import Workers, sensitivity, sweep
from scenarios import load
from twin import InputError, simulate

ROWS = 260
SWEEP = ["sweep", "fresh-backlog", "--vary", f"h=5:40:{ROWS}", "--optimize", "--out"]
pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        **options,
    ) as running:
        yield running


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    assert start(folder).wait(120) == 0
    return (folder / "sweep.csv").read_bytes()


def start(folder, *flags, **streams):
    words = [sys.executable, "-m", "scenarios.cli", *SWEEP, str(folder), *flags]
    return subprocess.Popen(words, stdout=subprocess.DEVNULL, preexec_fn=hear_ctrl_c, **streams)


def hear_ctrl_c():
    """A shell's background jobs ignore Ctrl-C, and pass that on to their children."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def saved(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("sweep.chunks/chunk-*.npz")}


def midway(folder, *flags, **streams):
    driver, deadline = start(folder, *flags, **streams), time.monotonic() + 90
    while len(saved(folder)) < 3:
        assert driver.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)
    return driver


def test_results_are_identical_on_every_back_end(cluster):
    def results(workers):
        grid = sweep(
            load("reorder-point"), {"S": range(6, 16)}, cycles=400, replications=3000, workers=workers
        )
        study = sensitivity(load("eoq"), ["K"], workers=workers)
        run = simulate(load("shelf-life"), periods=20, warm_up=0, replications=9000, mapper=workers)
        return grid.table.to_csv(), study.to_csv(), run.to_dict(), run.cycles.to_csv()

    assert results(Workers()) == results(Workers(2)) == results(Workers(scheduler=cluster.scheduler_address))


@pytest.mark.parametrize(
    ("blow", "status", "flags"),
    [
        (signal.SIGINT, 130, []),
        (signal.SIGINT, 130, ["--workers", "2"]),
        (signal.SIGKILL, -9, ["--workers", "2"]),
    ],
)
def test_a_stopped_driver_resumes_with_nothing_lost_or_done_twice(tmp_path, undisturbed, blow, status, flags):
    driver = midway(tmp_path, *flags)
    driver.send_signal(blow)
    assert driver.wait(60) == status
    before = saved(tmp_path)
    assert len(before) < ROWS
    assert (tmp_path / "sweep.csv").exists() == (blow == signal.SIGINT)
    assert start(tmp_path).wait(120) == 0
    assert before.items() <= saved(tmp_path).items()
    assert (tmp_path / "sweep.csv").read_bytes() == undisturbed


def test_a_killed_local_worker_is_replaced(tmp_path, undisturbed):
    driver = midway(tmp_path, "--workers", "2")
    next(
        child for child in psutil.Process(driver.pid).children() if "LokyProcess" in " ".join(child.cmdline())
    ).kill()
    assert len(saved(tmp_path)) < ROWS
    assert driver.wait(120) == 0
    assert (tmp_path / "sweep.csv").read_bytes() == undisturbed


def test_a_killed_dask_worker_loses_nothing(tmp_path, undisturbed, cluster):
    driver = midway(tmp_path, "--scheduler", cluster.scheduler_address)
    os.kill(next(iter(cluster.workers.values())).pid, signal.SIGKILL)
    assert len(saved(tmp_path)) < ROWS
    assert driver.wait(120) == 0
    assert (tmp_path / "sweep.csv").read_bytes() == undisturbed


def test_a_lost_scheduler_gives_a_message_and_keeps_the_chunks(tmp_path, undisturbed):
    script = (
        "import time; from distributed import LocalCluster;"
        "cluster = LocalCluster(n_workers=1, threads_per_worker=1, processes=False, host='127.0.0.1',"
        "protocol='tcp', dashboard_address='127.0.0.1:0');"
        "print(cluster.scheduler_address, flush=True); time.sleep(120)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            address = scheduler.stdout.readline().strip()
            driver = midway(tmp_path, "--scheduler", address, stderr=subprocess.PIPE, text=True)
        finally:
            scheduler.kill()
    complaint = driver.communicate(timeout=90)[1]
    assert (driver.returncode, "Traceback" in complaint) == (2, False), complaint
    assert "lost the Dask scheduler" in complaint
    before = saved(tmp_path)
    assert start(tmp_path).wait(120) == 0
    assert before.items() <= saved(tmp_path).items()
    assert (tmp_path / "sweep.csv").read_bytes() == undisturbed


def test_without_dask_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .dask\[distributed\]"):
        sweep(load("eoq"), {"Q": [1, 2]}, workers=Workers(scheduler="tcp://127.0.0.1:1"))
