"""The command line, as scripts rely on it."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from PIL import Image

from scenarios import names
from scenarios.library import FOLDER, MODELS

SALES = FOLDER / "generated-sales.csv"


def test_help_loads_no_heavy_library():
    code = (
        "import sys, scenarios.cli; print([n for n in ('numpy', 'pandas', 'scipy', 'pydantic') if n "
        "in sys.modules])"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "[]\n"
    )


def test_list_show_and_new(twin_command, twin_json, folder):
    assert all(name in twin_command("list").stdout for name in names())
    twin_command("new", "mine.toml", "--from", "screening", "--set", "A=200")
    assert "A = 200" in twin_command("show", "mine.toml").stdout
    assert twin_json("simulate", "mine.toml")["costs"]["ordering"] == pytest.approx(200 / 0.4872)
    assert "exists already" in twin_command("new", "mine.toml", status=2).stderr
    assert "A = 200" in (folder / "mine.toml").read_text()


@pytest.mark.parametrize("name", names())
def test_every_shipped_scenario_simulates(twin_command, twin_json, name):
    found = twin_json("simulate", name, "--cycles", 2)
    assert sum(found["costs"].values()) == pytest.approx(found["cost_rate"])
    assert {"quantities", "fill_rate"} <= found.keys()
    random = ("reorder-point", "lead-time", "shelf-life", "serial", "distribution", "lost-sales")
    assert ("cost_rate_ci" in found) == (name in random)
    assert ("discounted_cost" in found) == (name in ("shelf-life", "inflation"))
    assert ("went unserved" in twin_command("simulate", name, "--cycles", 2).stdout) == (
        found["fill_rate"] < 1 - 1e-6
    )


def test_simulate_writes_tables_and_a_plot_and_replaces_nothing(twin_command, folder):
    words = ("simulate", "trade-credit", "--cycles", 3, "--out", "run", "--trace")
    twin_command(*words)
    assert pd.read_csv("run/cycles.csv")["cost_rate"].tolist() == pytest.approx([382.9505624] * 3)
    assert {"cost", "revenue", "payment", "settlement"} == set(pd.read_csv("run/ledger.csv")["kind"])
    assert {"stock", "backlog", "cash"} <= set(pd.read_csv("run/trace.csv"))
    assert json.loads((folder / "run/summary.json").read_text())["format"] == 1
    assert Image.open("run/run.png").width > 600
    assert "--force" in twin_command(*words, status=2).stderr
    twin_command(*words, "--force")


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("simulate screning", "did you mean 'screening'?"),
        ("simulate missing.toml", "cannot read missing.toml"),
        ("simulate screening --set Alpha=1", "did you mean 'alpha'?"),
        ("simulate screening --set T", "NAME=VALUE"),
        ("simulate screening --set T=soon", "must be a finite number"),
        ("simulate screening --set T=inf", "must be a finite number"),
        ("simulate screening --set T=0.6", "outlasts the item's life"),
        ("simulate screening --set T=0", "above zero"),
        ("simulate trade-credit --set theta=-1", "'theta' is negative"),
        ("simulate trade-credit --set k=0.9", "too slow for demand"),
        ("simulate two-echelon --set gamma=0.5", "too slow for demand"),
        ("simulate two-echelon --set n=2.5", "whole number"),
        ("simulate fresh-backlog --set t1=2", "beyond the next delivery"),
        ("simulate shelf-life --set issue=random", "'fifo' or 'lifo'"),
        ("simulate eoq --set demand.rate=open(1)", "unknown function 'open'"),
        ("simulate eoq --set demand.rate=sqrt(-t)", "not a finite number"),
        ("simulate eoq --steps 99999999", "steps must be"),
        ("simulate reorder-point --as-published", "no printed policy"),
        ("optimize eoq --bound Q=5", "NAME=LO:HI"),
        ("optimize eoq --min-fill-rate 95", "from 0 to 1"),
        ("sensitivity eoq --parameter Q", "is a decision"),
        ("sweep eoq --optimize", "--vary"),
        ("sweep two-echelon --on published --vary T=1,2", "not a variable of the paper"),
        ("sweep eoq --vary Q=1:2", "LO:HI:COUNT"),
        ("sweep eoq --vary Q=1:2:9999 --vary K=1:2:9999", "number of rows"),
        ("sweep eoq --vary Q=1,2 --workers 0", "workers must be"),
        ("watch eoq --out run.mp4", ".gif or .html"),
        ("validate reorder-point", "has no formulas"),
    ],
)
def test_bad_input_gets_a_short_message(twin_command, line, told):
    done = twin_command(*line.split(), status=2)
    assert told in done.stderr
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert len(done.stderr) < 250


def test_validate(twin_command, twin_json):
    found = twin_json("validate", "fresh-backlog")
    costs = [found[view]["cost_rate"] for view in ("simulated", "exact", "published")]
    assert costs == pytest.approx([494.2167675, 494.2167675, 634.114], rel=1e-6)
    assert all(finding["code"] and finding["message"] for finding in found["findings"])
    assert twin_command("validate").stdout.count("pass (") == len(MODELS)
    assert "FAIL" in twin_command("validate", "eoq", "--set", "claim.lines.holding=h*Q", status=1).stdout


def test_validate_tables(twin_json):
    found = twin_json("validate", "--tables")
    assert (found["rows"], found["reproduced"], len(found["not_reproduced"])) == (350, 276, 74)


@pytest.mark.parametrize("on", ["twin", "exact", "published"])
def test_optimize(twin_command, twin_json, on):
    found = twin_json("optimize", "fresh-backlog", "--on", on, "--out", "best.toml")
    assert (found["policy"]["t1"], found["fill_rate"]) == pytest.approx((0.53513, 0.44754), abs=1e-5)
    assert twin_json("simulate", "best.toml")["policy"] == found["policy"]
    assert "within 1%" in twin_command("optimize", "fresh-backlog", "--on", on).stdout


def test_compare(twin_command):
    told = twin_command(
        "compare", "reorder-point", "--with", "s=0,S=30", "--periods", 50, "--replications", 20
    ).stdout
    assert "The first policy costs less" in told


def test_sensitivity_writes_each_format(twin_command, folder):
    twin_command("sensitivity", "eoq", "--parameter", "K,h", "--percent", "-10,10", "--out", "study")
    assert {path.name for path in (folder / "study").iterdir()} == {
        "sensitivity.csv",
        "sensitivity.md",
        "sensitivity.tex",
        "tornado.png",
    }
    assert len(pd.read_csv("study/sensitivity.csv")) == 4


def test_a_sweep_of_products_keeps_their_names_as_text(twin_command, folder):
    (folder / "products.csv").write_text("Product;D;H\n=cmd|x;100;1,0\nScrews;4000;\nsee over;;\n")
    words = ("sweep", "eoq", "--table", "products.csv", "--optimize", "--out", "found.csv")
    twin_command(*words)
    table = pd.read_csv("found.csv")
    assert table["Product"].tolist() == ["'=cmd|x", "Screws"]
    assert table["Q"].tolist() == pytest.approx([40, (2 * 8 * 4000 / 0.225) ** 0.5], rel=1e-4)
    assert "Resumed: 2 rows" in twin_command(*words).stdout
    (folder / "found.csv").write_text("my edits")
    twin_command(*words, status=2)
    assert (folder / "found.csv").read_text() == "my edits"


def test_a_sweep_with_no_grid_maps_the_decisions(twin_json):
    assert twin_json("sweep", "eoq", "--set", "Q=400")["best"]["cost_rate"] == pytest.approx(68.41, rel=1e-3)


def test_replications_of_a_steady_scenario_are_explained(twin_command):
    assert "Nothing is random" in twin_command("simulate", "eoq", "--replications", 5).stdout


def test_learn(twin_command, twin_json, folder):
    cycles = twin_json("learn", "screening", "--cycles", 2, "--out", "learned")["cycles"]
    assert [(each["cycle"], each["policy"]) for each in cycles] == [
        (at, {"T": 0.4872, "u": 7.55}) for at in (1, 2)
    ]
    assert (cycles[0]["defect_share"], cycles[0]["cost_rate"]) == pytest.approx(
        (0.0853, 583892.0173), rel=2e-4
    )
    assert (folder / "learned/learning.png").exists()
    assert "learning is worth" in twin_command("learn", "eoq", "--curve", "K=wright,exponent=0.3").stdout


def test_fit_optimize_replay(twin_json, folder):
    sold = pd.read_csv(SALES, sep=";", skiprows=1)["Croissants"]
    fit = twin_json("fit", "demand", SALES, "--column", "croissants", "--shelf-life", 2, "--out", "shop.toml")
    assert (fit["first_day"], fit["last_day"], fit["closed"]) == ("2025-01-06", "2025-07-05", ["Sunday"])
    assert (fit["total"], fit["recorded_days"], fit["mean_per_recorded_day"]) == (
        sold.sum(),
        len(sold),
        sold.mean(),
    )
    assert (folder / "shop-fit.png").exists()
    twin_json("optimize", "shop.toml", "--out", "best.toml", "--periods", 56, "--replications", 30)
    replayed = twin_json("replay", "best.toml", SALES, "--column", "croissants", "--out", "replayed")
    assert replayed["quantities"]["demanded"] * 181 == pytest.approx(sold.sum())


@pytest.mark.parametrize(
    ("kind", "rows", "quantity", "expected"),
    [
        (
            "decay",
            ["day,surviving", *(f"{t},{round(1e6 * 0.5**t)}" for t in range(7))],
            "lot",
            1000 * (2**0.2646 - 1) / 0.693147,
        ),
        ("growth", ["week,weight", *(f"{t},{2.718281828 ** (0.1 * t):.6f}" for t in range(7))], "lot", 264.6),
        (
            "learning",
            ["lot,size,defects", *(f"{j},100000,{round(20000 * 0.5 ** (j - 1))}" for j in range(1, 8))],
            "defective",
            0.2,
        ),
    ],
)
def test_a_fitted_curve_goes_into_a_scenario_that_runs(twin_json, folder, kind, rows, quantity, expected):
    (folder / "data.csv").write_text("\n".join(rows))
    fit = twin_json("fit", kind, "data.csv", "--out", "fitted.toml")
    assert all(each.keys() == {"estimate", "standard_error"} for each in fit["parameters"].values())
    units = twin_json("simulate", "fitted.toml")["quantities"]
    assert units[quantity] / (units["lot"] if kind == "learning" else 1) == pytest.approx(expected, rel=2e-3)


def test_watch(twin_command):
    assert "payments" in twin_command("watch", "fresh-backlog", "--terminal").stdout
    twin_command("watch", "two-echelon", "--out", "run.gif", "--seconds", 0.5)
    assert Image.open("run.gif").n_frames >= 4


def test_demo(twin_command, folder):
    told = twin_command("demo", "--out", "tour").stdout
    index = (folder / "tour/index.html").read_text()
    figures = ("8,961.59", "23,520.5", "serves 1.6%", "costs 50.051", "serves 65.3%", "(4.4%)")
    assert all(figure in told and figure in index for figure in figures)
    assert all(f'href="{name}.html"' in index and (folder / f"tour/{name}.html").exists() for name in MODELS)
