"""Checks a paper's printed figures against its own formulas, and against the warehouse."""

import numpy as np

from analysis.presentation.words import gap, number
from analysis.validation.claims import Claimed
from analysis.validation.figures import Figures, Reading, read_twin, size_of
from analysis.validation.policies import roundings
from analysis.validation.views import Views
from twin.errors import suggestion
from twin.numerics.lanes import Array, Values
from twin.run.settings import settings_for
from twin.scenario.claim import Printed

from .finding import FIGURES, Finding, Verdict


def check_printed(views: Views) -> tuple[Verdict, list[Finding]]:
    """A figure that follows from a wrong formula fails, but the finding is the formula's."""
    if not views.claim.printed:
        return Verdict(FIGURES, None, "The claim gives none."), []
    if not views.is_printed("printed"):
        return Verdict(FIGURES, None, "They are for other values than these."), []
    lanes = roundings(views)
    values = {**views.values, **lanes}
    stated = views.figures(values)
    stated |= {views.basis.measure(name): stated[key] for name, key in _measured(views) if key in stated}
    reading = read_twin(
        views.printed_run, lanes, views.basis, settings_for(views.printed_run, cycles=views.cycles)
    )
    findings, failed, unchecked = [], [], []
    for name, printed in views.claim.printed.items():
        keys = _meanings(views, name)
        own = [stated[key] for key in keys if key in stated]
        real = [key for key in keys if key in reading.figures]
        if not own and not real:
            own = [_named(views, name, values, stated | reading.figures)]
        own = [each for each in own if np.isfinite(each).any()]
        real = [key for key in real if np.isfinite(reading.figures[key]).any()]
        if any(_agrees(printed, reading.figures[key], _allowed(views, key, reading)) for key in real):
            continue
        follows = any(_agrees(printed, each) for each in own)
        told = f"the {_in_words(name)} is printed as {printed.text}"
        if own and not follows:
            figure = _nearest(printed, own)
            told += f", and the formulas give {number(figure, max(6, printed.digits))}"
        elif real:
            figure = _nearest(printed, [reading.figures[key] for key in real])
            told += f", {gap(printed, figure)} the warehouse's {number(figure, max(6, printed.digits))}"
        else:
            unchecked += [] if follows else [name]
            continue
        failed.append(told)
        if not follows:
            findings.append((name, told, figure))
    if not failed:
        if unchecked:
            return Verdict(
                FIGURES, None, f"The policy gives no {' or '.join(unchecked)}: it cannot be run."
            ), []
        names = " and the ".join(map(_in_words, views.claim.printed))
        return Verdict(FIGURES, True, f"The policy gives the {names} as printed."), []
    verdict = Verdict(FIGURES, False, f"T{'; '.join(failed)[1:]}.")
    if not findings:
        return verdict, []
    message = (
        f"A printed figure does not follow from the model: {'; '.join(told for _, told, _ in findings)}."
    )
    return verdict, [
        Finding("not-reproduced", message, {n: figure for n, _, figure in findings}, findings[0][0])
    ]


def _in_words(name: str) -> str:
    return name.replace("_", " ") if name.endswith(("_rate", "_cost", "_profit")) else name


def _measured(views: Views) -> list[tuple[str, str]]:
    """The totals that are one of the twin's measures as they stand."""
    basis = views.basis
    same = basis.per == "time" or (basis.discounted and basis.per != "cycle")
    return [("cost", "total"), ("profit", "profit")] if same else []


def _meanings(views: Views, name: str) -> list[str]:
    """A name such as `emissions` may be a line and an account, and the paper may mean either."""
    totals = [key for objective, key in _measured(views) if views.basis.measure(objective) == name]
    return [name, *totals, *(f"{table}.{name}" for table in ("quantities", "accounts", "lines"))]


def _named(views: Views, name: str, values: Values, known: Figures) -> Array:
    found = views.published.named(name, values) if isinstance(views.published, Claimed) else None
    if found is None:
        names = [key.split(".", 1)[-1] for key in known]
        raise views.scenario.error(
            f"claim.printed.{name}", f"there is no such figure{suggestion(name, names)}"
        )
    return found


def _allowed(views: Views, key: str, reading: Reading) -> float:
    figures = reading.figures
    size = size_of({"cost_rate": "total", "profit_rate": "profit"}.get(key, key), figures)
    size = size if views.basis.per == "time" or key in ("total", "profit") else np.abs(figures[key])
    share = views.claim.tolerance + (5e-3 if reading.groups else 0.0)
    return float(np.nanmax(share * size + reading.noise(key)))


def _agrees(printed: Printed, figures: Array, allowed: float = 0.0) -> bool:
    """A figure may be off by a few units of its last digit, and by what rounding the policy does to it.

    `figures` are by lane of `roundings`. Where the rounding crosses a break, either side will do, but
    not what lies between them.
    """
    paths = np.insert(figures[1:].reshape(-1, 4), 2, figures[0], axis=1)
    steps = np.sort(np.nan_to_num(np.abs(np.diff(paths, axis=1))), axis=1)
    digits = printed.last_digit * (5 if printed.digits > 3 else 1)
    allowed += digits + 2 * steps[:, -2].sum() + 1e-9 * np.nanmax(np.abs(figures))
    return bool(np.nanmin(np.abs(figures - printed)) <= allowed)


def _nearest(printed: float, readings: list[Array]) -> float:
    firsts = [float(each[np.isfinite(each)][0]) for each in readings]
    return min(firsts, key=lambda figure: abs(figure - printed))
