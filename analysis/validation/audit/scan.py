"""Compares a user's claim with the twin over the whole range of the decisions, and beyond the data."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.presentation.words import gap, number, policy_text
from analysis.search.space import Space
from analysis.validation.claims import Claimed
from analysis.validation.views import Views
from twin import evaluate, simulate
from twin.numerics.lanes import Array, ratio
from twin.run.measures import half_width

from .finding import Finding
from .flows import sampled
from .lines import SERIES_LIMIT

_POINTS = {1: 241, 2: 21}
TOTAL = "total cost"


@dataclass(frozen=True)
class Scan:
    """`table` has a row for each policy and line, with the claim's value and the twin's."""

    table: pd.DataFrame
    findings: list[Finding]
    notes: list[str]


@dataclass(frozen=True)
class _Line:
    claimed: Array
    real: Array
    unsure: Array

    def off(self, tolerance: float) -> Array:
        return np.isfinite(self.real) & ~(
            np.abs(self.claimed - self.real) <= tolerance * np.abs(self.real) + self.unsure
        )


def scan_claim(views: Views, claimed: Claimed) -> Scan:
    points = _grid(views)
    lines = _lines(views, claimed, points)
    feasible = np.isfinite(next(iter(lines.values())).real)
    cases = claimed.case({**views.values, **points}) + np.zeros(len(feasible), dtype=int)
    covered = feasible & (cases >= 0)
    notes = [
        f"The claim was compared with the twin at {covered.sum()} policies across the range of the decisions."
    ]
    if (feasible & ~covered).any():
        notes.append(f"No case of the claim covers {_region(points, feasible & ~covered)}.")
    if not covered.any():
        raise views.scenario.error("claim", "covers no feasible policy within the bounds of the decisions")
    findings = []
    for name, line in lines.items():
        if (off := line.off(views.claim.tolerance) & covered).any():
            in_cases = [claimed.cases[at] for at in np.unique(cases[off])] if claimed.cases else []
            findings.append(
                _mismatch(
                    name, line, points, off, covered, in_cases if len(in_cases) < len(claimed.cases) else []
                )
            )
    findings += _stock_mismatch(views)
    notes += (note for name in views.claim.explore for note in _limit(views, claimed, name))
    frames = [
        pd.DataFrame({**points, "line": name, "claim": line.claimed, "twin": line.real})
        for name, line in lines.items()
    ]
    return Scan(pd.concat(frames, ignore_index=True), findings, notes)


def _grid(views: Views) -> dict[str, Array]:
    """Policies across the box, and the claim's own."""
    scenario = views.on_paper
    space, size = Space(scenario.parts.decisions, views.values), len(scenario.parts.decisions)
    if not size:
        return {}
    if size in _POINTS:
        axis = np.linspace(0, 1, 9 if scenario.is_random else _POINTS[size])
        shares = np.array(np.meshgrid(*[axis] * size, indexing="ij")).reshape(size, -1)
    else:
        shares = np.random.default_rng(0).random((size, 64 if scenario.is_random else 512))
    values = space.values_at(space.from_cube(shares))
    return {name: np.append(column, views.values[name]) for name, column in values.items()}


def _lines(views: Views, claimed: Claimed, points: dict[str, Array]) -> dict[str, _Line]:
    scenario = views.on_paper
    batch, found = evaluate(scenario, points), claimed.evaluate({**views.values, **points})
    real = {TOTAL: batch.cost_rate, **batch.costs, **batch.revenue}
    # The twin's own error is allowed for: by its interval if it is random, or else by doubling its ticks.
    if scenario.is_random:
        unsure = dict.fromkeys(real, 2 * np.nan_to_num(half_width(batch.measures["cost_rate"].samples)))
    else:
        finer = evaluate(scenario, points, steps=2 * int(batch.outcome.totals["ticks.steps"].min()))
        again = {TOTAL: finer.cost_rate, **finer.costs, **finer.revenue}
        unsure = {name: 2 * np.nan_to_num(np.abs(rate - again[name])) for name, rate in real.items()}
    stated = {**found.costs, **({TOTAL: found.cost_rate} if claimed.complete else {})}
    floor = 1e-9 * np.abs(real[TOTAL])
    return {name: _Line(rate, real[name], unsure[name] + floor) for name, rate in stated.items()}


def _region(points: dict[str, Array], inside: Array) -> str:
    spans = []
    for name, column in points.items():
        low, high = column[inside].min(), column[inside].max()
        spans.append(
            f"{name} = {number(low, 3)}"
            if low == high
            else f"{name} from {number(low, 3)} to {number(high, 3)}"
        )
    return " with ".join(spans) or "the scenario's policy"


def _mismatch(
    name: str, line: _Line, points: dict[str, Array], off: Array, covered: Array, cases: list[str]
) -> Finding:
    sizes = ratio(np.abs(line.claimed - line.real), np.abs(line.claimed) + np.abs(line.real))
    worst = int(np.where(off, np.nan_to_num(sizes, nan=np.inf), -1).argmax())
    claim, twin = float(line.claimed[worst]), float(line.real[worst])
    where = (
        f"{'over the whole range, ' if (off == covered).all() and points else 'for '}{_region(points, off)}"
    )
    where += f" (case {' and '.join(cases)})" if cases else ""
    at = policy_text({key: column[worst] for key, column in points.items()}, 4) or "this policy"
    size = (
        f"is {number(claim)}, {gap(claim, twin)} the twin's {number(twin)}"
        if np.isfinite(claim)
        else "gives no number"
    )
    subject = "total cost" if name == TOTAL else f"line '{name}'"
    message = f"The claim's {subject} is off {where}. At worst, at {at}, it {size}."
    return Finding("line-mismatch", message, {"claim": claim, "twin": twin})


def _stock_mismatch(views: Views) -> Iterator[Finding]:
    pieces = [piece for piece in views.published.stock(views.values) if piece.end > piece.start]
    if not pieces or views.on_paper.is_random:
        return
    trace = simulate(views.on_paper, cycles=1, steps=16, trace=True).trace
    worst, claim, twin, when = 0.0, 0.0, 0.0, 0.0
    for piece in pieces:
        rows = trace[(trace["time"] > piece.start * (1 + 1e-9)) & (trace["time"] < piece.end * (1 - 1e-9))]
        if len(rows):
            levels = piece.level(rows["time"].to_numpy())
            at = int(np.abs(np.nan_to_num(levels - rows["stock"].to_numpy())).argmax())
            row = rows.iloc[at]
            worst, claim, twin, when = max(
                (worst, claim, twin, when),
                (abs(levels[at] - row["stock"]), levels[at], row["stock"], row["time"]),
            )
    if worst > max(views.claim.tolerance, 1e-4) * max(
        np.nanmax(np.abs(sampled(piece)[1])) for piece in pieces
    ):
        message = (
            f"The claim's stock curve is off: at t = {number(when, 4)} it is {number(claim, 5)}, and "
            f"the twin holds {number(twin, 5)}."
        )
        yield Finding("line-mismatch", message, {"claim": float(claim), "twin": float(twin)})


def _limit(views: Views, claimed: Claimed, name: str) -> Iterator[str]:
    """How far a parameter can rise before the claim's total, and each of its lines, is off by 1%."""
    low, high = (float(end) for end in Space(views.claim.explore, views.values).bounds(name, {}))
    scan = np.linspace(low, high, 9 if views.on_paper.is_random else 401)
    at = f"At {policy_text(views.on_paper.policy)}, the" if views.on_paper.policy else "The"
    limits = {}
    for key, line in _lines(views, claimed, {name: scan}).items():
        if (off := line.off(SERIES_LIMIT)).any():
            first = int(off.argmax())
            pair = slice(max(first - 1, 0), first + 1)
            errors = np.nan_to_num(np.abs(ratio(line.claimed - line.real, line.real))[pair], nan=1.0)
            limits[key] = float(np.interp(SERIES_LIMIT, errors, scan[pair]))
    if not limits:
        yield f"{at} claim stays good to 1% for {name} from {number(low, 3)} to {number(high, 3)}."
        return
    lead = TOTAL if TOTAL in limits else min(limits, key=limits.__getitem__)
    others = [f"{key} at {number(limit, 3)}" for key, limit in limits.items() if key != lead]
    told = f"{at} claim's {lead} stops being good to 1% at {name} = {number(limits[lead], 3)}"
    yield told + (f"; its lines do so as follows: {', '.join(others)}." if others else ".")
