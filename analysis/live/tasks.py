"""What the page can have done. Each task is a call or two of the public API, and sends what to show."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import analysis
from analysis.optimization.goal import claimed_objective
from analysis.pages.player import player_data
from analysis.plots.storyboard import storyboard
from analysis.presentation.meanings import Meaning, labels, meanings
from analysis.presentation.sites import site_table
from analysis.presentation.tabled import Progress
from analysis.presentation.templating import template
from analysis.presentation.words import measure_label, measure_text, number, outcome_text
from twin import InputError, Result, Scenario, parse_scenario, simulate

from .controls import controls
from .orders import plan_upload

Asked = dict[str, Any]
Send = Callable[..., None]
# The measures that the page shows, and whether more of each is better.
_FIGURES = {
    "cost_rate": -1,
    "profit_rate": 1,
    "discounted_cost": -1,
    "discounted_profit": 1,
    "fill_rate": 1,
    "waste_rate": -1,
}
_INSTEAD_OF_FLAGS = {
    "with --bound": "under [decisions] in the text",
    "--min-fill-rate": "“serving at least”",
    "use --objective profit, or put": "put",
    "use --objective profit": 'put objective = "profit" in the text',
    "--steps": "run.steps in the text",
    "in the file, or use --set": "in the text, or move their sliders",
}
_PRACTICE = 'format = 1\nparameters = { T = 1 }\ncycle.length = "T"\ndemand.rate = 1\n'


def run(asked: Asked, send: Send) -> None:
    """The controls and the picture go first, since the figures of a random run take longer."""
    scenario = _scenario(asked)
    parts, (_, meant) = scenario.parts, _parsed(asked["text"], asked["name"])
    sheet: dict[str, Any] = {
        "title": scenario.title,
        "description": parts.description,
        "text": scenario.to_toml(),
    }
    sheet |= {
        "claims": bool(parts.claim),
        "decides": bool(parts.decisions),
        "controls": controls(scenario, meant),
    }
    send(sheet=sheet)
    send(run=player_data(storyboard(scenario, asked.get("cycles"))))
    result = simulate(scenario)
    send(
        figures=_figures(result),
        notes=_for_the_page(result.notes),
        sites=_answer("sites", site_table(result)),
    )


def optimize(asked: Asked, send: Send) -> None:
    scenario = _scenario(asked)
    objective = claimed_objective(scenario) or "cost"
    best = analysis.optimize(
        scenario, objective=objective, min_fill_rate=asked["min_fill_rate"], progress=_progress(send)
    )
    best.notes = _for_the_page(best.notes)
    told = [outcome_text("The best policy found", {}, best.result, objective)] if best.result else []
    spread = best.saving_interval
    if best.saving is not None and (
        abs(best.saving) <= 1e-6 * abs(best.value) or (spread and spread.low <= 0 <= spread.high)
    ):
        told.append("The present policy is as good.")
    elif best.saving is not None:
        side = "more" if (best.saving >= 0) == (objective == "profit") else "less"
        told.append(f"That is {number(abs(best.saving), 4)} {side} than now.")
    send(html=_answer("optimum", best, [" ".join(told)], labels(scenario)), policy=best.policy)


def audit(asked: Asked, send: Send) -> None:
    send(html=_answer("audit", analysis.validate(_with_edits_as_changes(asked))))


def plan(asked: Asked, send: Send) -> None:
    from analysis.pages.plan_page import plan_page

    found = plan_upload(asked, _progress(send))
    files = [
        ["Download orders", "orders.csv", found.to_csv()],
        ["Download charts", "plan.html", plan_page(found)],
    ]
    send(html=_answer("orders", found.to_dict()), files=files)


def warm_up() -> None:
    run({"name": "practice", "text": _PRACTICE, "changes": {"T": 2}}, lambda **_: None)


TASKS: dict[str, Callable[[Asked, Send], None]] = {
    "run": run,
    "optimize": optimize,
    "audit": audit,
    "plan": plan,
}


@lru_cache(maxsize=1)
def _parsed(text: str, name: str) -> tuple[Scenario, dict[str, Meaning]]:
    """While a slider moves, the text stays the same."""
    scenario = parse_scenario(text, name)
    return scenario, meanings(scenario)


def _scenario(asked: Asked) -> Scenario:
    scenario, _ = _parsed(asked["text"], asked["name"])
    if unknown := asked["changes"].keys() - scenario.parameters.keys():
        raise InputError(f"{scenario.origin} has no parameter '{min(unknown)}'")
    return scenario.set(asked["changes"]) if asked["changes"] else scenario


def _with_edits_as_changes(asked: Asked) -> Scenario:
    """While the printed figures stand unedited, they are for the first text's values and no others.

    The audit would otherwise take an edited value for the paper's, and accuse it of a misprint.
    """
    scenario = _scenario(asked)
    try:
        first = parse_scenario(asked["first_text"] or asked["text"])
    except InputError:
        return scenario
    claims = [each.parts.claim for each in (first, scenario)]
    if (
        not claims[0]
        or not claims[1]
        or any(getattr(claims[0], key) != getattr(claims[1], key) for key in ("printed", "optimum"))
    ):
        return scenario
    edited = scenario.original
    papers = {
        name: value for name, value in first.parameters.items() if edited.parameters.get(name, value) != value
    }
    if not papers:
        return scenario
    restored = parse_scenario(edited.set(papers).to_toml(), scenario.origin)
    return restored.set({name: edited.parameters[name] for name in papers} | scenario.changes)


def _figures(result: Result) -> list[dict[str, Any]]:
    found = []
    for name, better in _FIGURES.items():
        value, interval = result.measures.get(name, math.nan), result.intervals.get(name)
        if not math.isfinite(value) or (name == "waste_rate" and value <= 0):
            continue
        share, half = name == "fill_rate", interval and (interval.high - interval.low) / 2
        margin = "" if not half else f"{number(100 * half, 1)}%" if share else number(half, 2)
        label, text = measure_label(name, result.scenario.parts.units), measure_text(name, value)
        text = number(value, 3) if name == "waste_rate" else text
        found.append(
            {
                "name": name,
                "label": label,
                "value": value,
                "text": text,
                "margin": margin,
                "share": share,
                "better": better,
            }
        )
    return found


def _progress(send: Send) -> Progress:
    return lambda done, total: send(progress=[done, total])


def _for_the_page(notes: list[str]) -> list[str]:
    for flag, words in _INSTEAD_OF_FLAGS.items():
        notes = [note.replace(flag, words) for note in notes]
    return notes


def _answer(macro: str, *arguments: Any) -> str:
    return str(getattr(template("live/answers.html").module, macro)(*arguments))
