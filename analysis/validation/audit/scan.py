"""Compares a user's claim with the twin over the whole range of the decisions, and beyond the data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from analysis.presentation.words import gap, number, policy_text
from analysis.search.space import Space
from analysis.validation.claims import Claimed
from analysis.validation.figures import Figures, Reading, own_lines, read_twin, size_of
from analysis.validation.notation import CUT
from analysis.validation.policies import Policies, across, lane, roundings, rows
from analysis.validation.views import Views
from twin.errors import suggestion
from twin.numerics.lanes import Array, ratio
from twin.results.result import frame
from twin.run.settings import settings_for

from .finding import Finding, name_of
from .flows import stock_mismatch
from .lines import SERIES_LIMIT

if TYPE_CHECKING:
    import pandas as pd

# A claim is read again with its values moved by this share, which shows its rounding and its breaks.
_JITTER = 1e-4
# A random run is short and starts from one state, so its means lean by up to this share.
_LEAN = 5e-3


@dataclass(frozen=True)
class Scan:
    """`table` has a row for each policy and figure, with the claim's value and the twin's."""

    table: "pd.DataFrame"
    findings: list[Finding]
    notes: list[str]
    compared: int


@dataclass(frozen=True)
class _Comparison:
    claimed: Figures
    real: Figures
    unsure: Figures

    def covered(self, key: str) -> Array:
        return np.asarray(np.isfinite(self.claimed[key]) & np.isfinite(self.real[key]))

    def off(self, key: str, tolerance: float) -> Array:
        allowed = tolerance * size_of(key, self.real) + self.unsure[key]
        return np.asarray(self.covered(key) & (np.abs(self.claimed[key] - self.real[key]) > allowed))


def scan_claim(views: Views, claimed: Claimed) -> Scan:
    points = across(views, claimed.work) if claimed.stated and not claimed.tied else {}
    found = _compare(views, claimed, points, views.claim.tolerance)
    keys = [key for key in claimed.stated if key in found.claimed]
    notes = [_unknown(views, key, found.real) for key in claimed.stated if key not in keys]
    if claimed.tied:
        notes.append(
            f"The claim was compared at the printed policy alone, since it uses {', '.join(claimed.tied)}. "
            "To compare it everywhere, say in claim.define how that follows from the decisions."
        )
    feasible = np.isfinite(found.real["total"])
    values = {**views.values, **points}
    claims = feasible & claimed.applies(values)
    findings, skipped = [], []
    for key in keys:
        cases = claimed.case(values, key)
        if not found.covered(key).any():
            cause = "gives no number for" if (claims & (cases >= 0)).any() else "covers"
            what = "any" if cause != "covers" else "no"
            raise views.scenario.error(
                f"claim.{key}", f"{cause} {what} feasible policy within the bounds of the decisions"
            )
        for told, lanes in (
            ("No case of the claim covers {}.", claims & (cases < 0)),
            ("The claim gives no number for {}.", claims & (cases >= 0) & ~found.covered(key)),
        ):
            if lanes.any():
                skipped.append(told.format(_region(points, lanes)))
        if (off := found.off(key, views.claim.tolerance)).any():
            labels = [case.label for case in claimed.stated[key]]
            in_cases = [labels[at] for at in np.unique(cases[off])]
            findings.append(
                _mismatch(views, key, found, points, in_cases if len(in_cases) < len(labels) else [])
            )
    notes += dict.fromkeys(skipped)
    notes += (note for name in views.claim.explore for note in _limit(views, claimed, name))
    table = frame(
        [
            (*(column[at] for column in points.values()), _label(key), claim, twin)
            for key in found.claimed
            for at, (claim, twin) in enumerate(np.broadcast(found.claimed[key], found.real[key]))
        ],
        [*points, "line", "claim", "twin"],
    )
    compared = int(np.any([found.covered(key) for key in keys], axis=0).sum())
    return Scan(table, [*findings, *stock_mismatch(views)], notes, compared)


def _label(key: str) -> str:
    return "total cost" if key == "total" else key.removeprefix("lines.")


def _unknown(views: Views, key: str, real: Figures) -> str:
    """A paper may have quantities of its own, but its money must be the warehouse's."""
    table, _, name = key.partition(".")
    known = [each.partition(".")[2] for each in real if each.startswith(f"{table}.")]
    if table != "quantities":
        raise views.scenario.error(f"claim.{key}", f"the warehouse has no such line{suggestion(name, known)}")
    return (
        f"The quantity '{name}' was not compared, as the twin has none of that name{suggestion(name, known)}"
    )


@np.errstate(all="ignore")
def _compare(views: Views, claimed: Claimed, points: Policies, tolerance: float) -> _Comparison:
    reading, stated = views.twin(points), claimed.figures({**views.values, **points})
    real = reading.figures
    stated = {key: value for key, value in stated.items() if key in real}
    found = _Comparison(stated, real, {key: _floor(key, reading) for key in stated})
    doubted = np.flatnonzero(np.any([found.off(key, tolerance) for key in stated], axis=0))
    if len(doubted):
        for key, error in _own_errors(
            views, claimed, rows(points, doubted), rows(stated, doubted), rows(real, doubted)
        ):
            found.unsure[key][doubted] += 4 * np.nan_to_num(error)
    return found


def _floor(key: str, reading: Reading) -> Array:
    """The least difference that means anything, beside the other figures of its kind."""
    real = reading.figures
    kind = key.partition(".")[0]
    units = real.get("quantities.demanded", 0.0)
    beside = units if kind == "quantities" else 0.0 if kind == "accounts" else size_of("total", real)
    floor = 1e-9 * beside + np.zeros(len(reading.reasons))
    if not reading.groups:
        return np.asarray(floor)
    # A rare event may not have come up in any group.
    return np.asarray(reading.noise(key) + _LEAN * (np.abs(real[key]) + 0.2 * beside))


def _own_errors(
    views: Views, claimed: Claimed, points: Policies, stated: Figures, real: Figures
) -> Iterator[tuple[str, Array]]:
    """Before a claim is accused: how much of the gap is due to rounding, its integrals or the ticks."""
    scenario, values = views.on_paper, {**views.values, **points}
    decisions = scenario.parts.decisions
    if claimed.tied:
        rounded = claimed.figures(values | roundings(views))
        yield from ((key, np.nansum(np.abs(rounded[key] - stated[key])) / 8) for key in stated)
    loose = [
        name
        for name, value in values.items()
        if (not decisions[name].whole if name in decisions else np.any(value % 1))
    ]
    random, errors = np.random.default_rng(0), dict.fromkeys(stated, np.zeros(1))
    for cut in (0.1931, 0.4142, 0.618, 0.8284):
        shares = dict(zip(loose, _JITTER * random.uniform(-1, 1, len(loose)), strict=True))
        up, down = (
            claimed.figures(values | {CUT: cut} | {n: values[n] * (1 + sign * s) for n, s in shares.items()})
            for sign in (1, -cut)
        )
        # This leaves out the formula's slope. Equal steps would cancel its rounding too.
        bends = {key: cut * (up[key] - stated[key]) + down[key] - stated[key] for key in stated}
        errors = {key: np.fmax(errors[key], np.abs(bends[key])) for key in stated}
    yield from errors.items()
    if not scenario.is_random:
        settings = settings_for(scenario, cycles=views.cycles)
        settings = replace(settings, grid=replace(settings.grid, steps=max(32, 2 * settings.grid.steps)))
        finer = read_twin(scenario, points, views.basis, settings).figures
        yield from ((key, np.abs(finer[key] - real[key])) for key in stated if key in finer)


def _region(points: Policies, inside: Array) -> str:
    spans = []
    for name, column in points.items():
        low, high = column[inside].min(), column[inside].max()
        spans.append(
            f"{name} = {number(low, 3)}"
            if low == high
            else f"{name} from {number(low, 3)} to {number(high, 3)}"
        )
    return " with ".join(spans) or "the scenario's policy"


def _mismatch(views: Views, key: str, found: _Comparison, points: Policies, cases: list[str]) -> Finding:
    claimed, real, covered = found.claimed[key], found.real[key], found.covered(key)
    off = found.off(key, views.claim.tolerance)
    worst = int(np.where(off, ratio(np.abs(claimed - real), np.abs(claimed) + np.abs(real)), -1).argmax())
    claim, twin = float(claimed[worst]), float(real[worst])
    where = (
        f"{'over the whole range, ' if (off == covered).all() and points else 'for '}{_region(points, off)}"
    )
    where += f" (case {' and '.join(cases)})" if cases else ""
    at = policy_text(lane(points, worst), 4) or "this policy"
    told = [
        f"The claim's {name_of(key)} is off {where}.",
        f"At worst, at {at}, it is {number(claim)}, {gap(claim, twin)} the twin's {number(twin)}.",
        _cause(views, key, found, off),
    ]
    if views.claim.optimum and covered[-1] and not off[-1]:
        told.append(
            "It holds at the printed policy; if the paper claims a narrower range, give it as claim.when."
        )
    return Finding(
        "line-mismatch", " ".join(filter(None, told)), {"claim": claim, "twin": twin}, key.split(".", 1)[-1]
    )


@np.errstate(all="ignore")
def _cause(views: Views, key: str, found: _Comparison, off: Array) -> str:
    """A simple slip that would explain the gap at every policy where there is one."""
    claimed, real = found.claimed[key][off], found.real[key][off]

    def steady(ratios: Array) -> bool:
        return len(ratios) > 2 and bool(np.ptp(ratios) < 1e-4 * np.abs(ratios).min())

    money = not key.startswith("quantities.")
    if money and views.basis.per == "time":
        length = found.real["quantities.cycle_length"][off]
        spans = {"cycle": length, "horizon": found.real["time"][off]}
        for per, span in spans.items():
            if np.allclose(claimed, real * span, rtol=1e-4, atol=0):
                return f'It is right for one {per}; if the paper means that, write claim.per = "{per}".'
    if steady(claimed / real):
        return f"It is {number(float(np.mean(claimed / real)), 4)} times the twin's."
    for name, line in own_lines(found.real).items() if key in ("total", "profit") else ():
        if steady(shares := (claimed - real) / line[off]):
            return f"The gap is {number(float(shares.mean()), 4)} times the twin's line '{name}'."
    return ""


def _limit(views: Views, claimed: Claimed, name: str) -> Iterator[str]:
    """How far a parameter can rise before the claim's total, and each of its lines, is off by 1%."""
    low, high = (float(end) for end in Space(views.claim.explore, views.values).bounds(name, {}))
    scan = np.linspace(low, high, 9 if views.on_paper.is_random else 401)
    at = f"At {policy_text(views.on_paper.policy)}, the" if views.on_paper.policy else "The"
    found, limits = _compare(views, claimed, {name: scan}, SERIES_LIMIT), {}
    for key, stated in found.claimed.items():
        if (off := found.off(key, SERIES_LIMIT)).any():
            first = int(off.argmax())
            pair = slice(max(first - 1, 0), first + 1)
            errors = np.nan_to_num(np.abs(ratio(stated - found.real[key], found.real[key]))[pair], nan=1.0)
            limits[_label(key)] = float(np.interp(SERIES_LIMIT, errors, scan[pair]))
    if not limits:
        yield f"{at} claim stays good to 1% for {name} from {number(low, 3)} to {number(high, 3)}."
        return
    lead = next(
        (key for key in ("profit", "total cost") if key in limits), min(limits, key=limits.__getitem__)
    )
    others = [f"{key} at {number(limit, 3)}" for key, limit in limits.items() if key != lead]
    told = f"{at} claim's {lead} stops being good to 1% at {name} = {number(limits[lead], 3)}"
    yield told + (f"; its lines do so as follows: {', '.join(others)}." if others else ".")
