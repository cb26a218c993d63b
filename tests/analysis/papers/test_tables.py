import csv
from pathlib import Path

import pytest

from analysis.papers.tables import agrees, reproduce_tables
from tests.analysis.papers.reference import PAPER_DATA
from twin.errors import InputError

LISTING = (Path(__file__).parent / "not_reproduced.csv").read_text(encoding="utf-8").splitlines()
NOT_REPRODUCED = {
    (row["paper"], row["table"], row["row"]): row["recomputed"] for row in csv.DictReader(LISTING)
}


def figures(text):
    return {name: float(number) for name, number in (pair.split("=") for pair in text.split())}


def test_every_printed_row_gets_its_expected_verdict():
    result = reproduce_tables(PAPER_DATA)
    assert (result.rows, result.reproduced) == (350, 276)
    table = result.table.set_index(["paper", "table", "row"])
    assert table.index.is_unique
    assert set(table.index[~table.reproduced]) == set(NOT_REPRODUCED)
    assert (table.computed[table.reproduced] == "").all()
    for row, recomputed in NOT_REPRODUCED.items():
        computed, expected = figures(table.computed[row]), figures(recomputed)
        shared = computed.keys() & expected.keys()
        assert shared, row
        # The listing uses the full exponential for fresh-backlog, where the paper has a series.
        assert [computed[name] for name in shared] == pytest.approx(
            [expected[name] for name in shared], rel=1e-4, abs=2e-4
        ), row
        assert figures(table.printed[row]).keys() == computed.keys()


def test_verdicts_follow_the_data_and_progress_is_told():
    calls = []
    data = {"screening": PAPER_DATA["screening"] | {"C": 10.1}}
    result = reproduce_tables(data, lambda done, total: calls.append((done, total)), only=["screening"])
    assert (result.rows, result.reproduced) == (70, 0)
    assert calls == [(done, 70) for done in range(1, 71)]


@pytest.mark.parametrize(
    ("printed", "computed", "expected"),
    [
        ("0.2597", 0.2601, True),
        ("0.2597", 0.2603, False),
        ("0.26", 0.27, True),
        ("23493.23", 23493.6, True),
        ("23493.23", 23493.8, False),
        ("0", 0.04, True),
        ("0", 0.06, False),
        ("0.2597", float("nan"), False),
    ],
)
def test_tolerance_follows_the_printed_digits(printed, computed, expected):
    assert agrees(printed, computed, column=["0", "0", "0", "1.25", "2.50", "4.380"]) == expected


def test_bad_requests_are_named():
    with pytest.raises(InputError, match="did you mean 'screening'"):
        reproduce_tables(PAPER_DATA, only="screenin")
    with pytest.raises(InputError, match="'amelioration' need"):
        reproduce_tables({}, only="amelioration")
