"""A seeded few of the papers that `bulk` audits by the thousand."""

import pytest

from tests.analysis.validation import bulk


@pytest.mark.parametrize("name", bulk.CLAIMED)
def test_a_sound_paper_is_cleared_and_an_error_planted_in_it_is_named(name):
    paper, values, best = bulk.sound_paper(name, seed=0)
    assert bulk.false_findings(paper) == []
    # Each model takes the next kind of error that it has a place for.
    turn = bulk.CLAIMED.index(name)
    errors = (bulk.ERRORS[(turn + at) % len(bulk.ERRORS)] for at in range(len(bulk.ERRORS)))
    outcomes = (bulk.planted_outcome(paper, values, best, error, seed=0) for error in errors)
    assert next(filter(None, outcomes)) == "found"
