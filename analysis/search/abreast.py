"""Runs searches side by side, so that what they all ask for next is scored as one batch.

A batch costs little more for many lanes than for one. Each search is plain code, scipy's included, in a
greenlet: it sleeps where it calls a `shared` scorer, until every other search has asked too.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
from greenlet import getcurrent, greenlet

from .scores import Columns, Scorer, Scores

Answer = TypeVar("Answer")


class _Search(greenlet):
    """Its parent is the `abreast` that runs it."""


def shared(scorer: Scorer) -> Scorer:
    """The scorer, with its calls joined wherever they are made abreast. Lanes must be independent."""
    return partial(_ask, scorer)


def _ask(scorer: Scorer, columns: Columns) -> Scores:
    current: Any = getcurrent()
    return current.parent.switch((scorer, columns)) if isinstance(current, _Search) else scorer(columns)


def abreast(jobs: Sequence[Callable[[], Answer]]) -> list[Answer]:
    """Each job's answer, in order. A job may call `abreast` itself, and an error in one ends them all."""
    if len(jobs) == 1:
        return [jobs[0]()]
    searches = [_Search(job) for job in jobs]
    # Jobs leave their own `catch_warnings` out of order, so the filters are put back here.
    with warnings.catch_warnings():
        try:
            latest: list[Any] = [search.switch() for search in searches]
            while any(searches):
                for (scorer, _), members in _alike(searches, latest).items():
                    for at, scores in zip(
                        members, _joined(scorer, [latest[at][1] for at in members]), strict=True
                    ):
                        latest[at] = searches[at].switch(scores)
        finally:
            for search in filter(None, searches):
                search.throw()
    return latest


def _alike(searches: list[_Search], asked: list[Any]) -> dict[tuple[Scorer, Any], list[int]]:
    """The searches that still run, grouped so that each group's columns can be joined."""
    groups = defaultdict(list)
    for at, search in enumerate(searches):
        if search:
            scorer, columns = asked[at]
            groups[scorer, frozenset((name, column.shape[:-1]) for name, column in columns.items())].append(
                at
            )
    return groups


def _joined(scorer: Scorer, parts: list[Columns]) -> list[Scores]:
    scores = _ask(scorer, {name: np.concatenate([part[name] for part in parts], -1) for name in parts[0]})
    ends = np.cumsum([next(iter(part.values())).shape[-1] for part in parts]).tolist()
    return [scores[first:last] for first, last in zip([0, *ends], ends, strict=False)]
