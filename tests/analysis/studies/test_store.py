import json
from pathlib import Path

import pandas as pd
import pytest

from analysis import sweep
from analysis.studies.store import Identity, SweepStore, check_outputs, format_1
from analysis.validation.views import Views
from scenarios import load
from twin import InputError

# What 5e80f3f gave for each of its scenarios. A key is the index in CHANGES, then the index in OPTIONS.
RELEASED = json.loads((Path(__file__).parent / "format_1_fingerprints.json").read_text())
CHANGES = [
    {},
    {"demand.noise": {"distribution": "gamma", "sd": 2}, "costs.rent": {"price": 3, "per": "time"}},
]
OPTIONS = [
    {},
    {
        "optimize": True,
        "bounds": {"x": (0.5, None)},
        "min_fill_rate": 0.9,
        "max_stock": 50.0,
        "objective": "profit",
    },
    {"cycles": 7, "replications": 3, "steps": 5, "seed": 9},
    {"on": "published"},
]
ROWS = pd.DataFrame({"a": [1.0, 2.0], "b": ["x", "y"]})


@pytest.mark.parametrize("name", RELEASED)
def test_a_store_of_the_first_release_is_recognised(name):
    for key, released in RELEASED[name].items():
        scenario, options = load(name).set(CHANGES[int(key[0])]), OPTIONS[int(key[1])]
        scenario = Views(scenario).on_paper if "on" in options else scenario
        fingerprint, size = format_1.fingerprint_and_size(Identity.of(scenario, ROWS, options))
        assert f"{fingerprint[:12]} {size}" == released, key


def test_a_newer_key_or_option_never_matches_an_old_store():
    known = Identity.of(load("eoq"), ROWS, {})
    assert format_1.fingerprint_and_size(Identity(known.document | {"sites": {}}, ROWS, {})) is None
    assert format_1.fingerprint_and_size(Identity(known.document, ROWS, {"warm_up": 3})) is None


def test_only_what_changes_a_row_changes_the_fingerprint():
    def fingerprint(scenario=None, rows=ROWS, **options):
        return Identity.of(scenario or load("eoq"), rows, options).fingerprint

    assert fingerprint() == fingerprint(seed=None, bounds={}, on="twin", optimize=False, newer=None)
    others = [fingerprint(seed=0), fingerprint(load("eoq").set(K=1)), fingerprint(rows=ROWS[::-1])]
    assert len({fingerprint(), *others}) == 4


def test_a_resumed_store_keeps_its_chunk_size(tmp_path):
    identity = Identity.of(load("eoq"), ROWS, {})
    assert [SweepStore(tmp_path, identity, size).size for size in (7, 50)] == [7, 7]


def test_chunks_with_fewer_columns_join_newer_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(SweepStore, "size", property(lambda self: 1, lambda self, size: None), raising=False)
    whole = sweep(load("eoq"), {"K": [1.0, 2.0]}, store=tmp_path)
    whole.store.save(0, whole.table.iloc[:1].drop(columns="fill_rate"))
    (tmp_path / "chunk-000001.npz").unlink()
    table = sweep(load("eoq"), {"K": [1.0, 2.0]}, store=tmp_path).table
    assert table["cost_rate"].tolist() == pytest.approx(whole.table["cost_rate"].tolist())
    assert table["fill_rate"].isna().tolist() == [True, False]
    assert table.columns[-1] == "infeasible"


def test_results_saved_again_by_hand_are_refused_with_advice_that_keeps_the_work(tmp_path):
    store, results = (
        SweepStore(tmp_path / "chunks", Identity.of(load("eoq"), ROWS, {}), 1),
        tmp_path / "a.csv",
    )
    store.publish(results, lambda path: path.write_text("a,b"))
    check_outputs(tmp_path / "chunks", [results], overwrite=False)
    results.write_text("a;b")
    with pytest.raises(InputError, match="Move or rename it") as refusal:
        check_outputs(tmp_path / "chunks", [results], overwrite=False)
    assert "--force" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "changes", "released"),
    [
        ("trade-credit", {"C_A": 300}, "6cab65bcd877"),
        ("screening", {"A": 7}, "d397f310a0c0"),
        ("fresh-backlog", {"h": 11}, "93d045a8ac26"),
        ("amelioration", {"T": 3}, "5bd75dc9077e"),
        ("two-echelon", {"n": 3}, "c377c030f8b1"),
    ],
)
def test_an_old_store_on_a_papers_data_with_a_whole_number_set_is_recognised(name, changes, released):
    identity = Identity.of(Views(load(name).set(changes)).on_paper, ROWS, {"on": "published"})
    assert format_1.fingerprint_and_size(identity)[0][:12] == released
