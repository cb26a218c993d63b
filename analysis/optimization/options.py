"""The keywords that searches and studies share, said once."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import Any, ParamSpec, TypedDict, TypeVar, get_args

from twin import Scenario
from twin.run.settings import Settings, settings_for

from .goal import Bounds, Goal, Objective, Source

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class Draws(TypedDict, total=False):
    steps: int | None
    seed: int | None


class RunOptions(Draws, total=False):
    cycles: int | None
    periods: int | None
    warm_up: int | None
    replications: int | None


class GoalOptions(TypedDict, total=False):
    objective: Objective | None
    bounds: Bounds | None
    min_fill_rate: float | None
    max_stock: float | None


class Options(GoalOptions, RunOptions, total=False):
    on: Source


_MEANINGS = {
    "on": 'what scores a policy: "twin", or the "exact" or "published" formulas.',
    "objective": '"cost" or "profit". Left out, it is the scenario\'s own, or else cost.',
    "bounds": '`{"T": (0.5, None)}` moves a decision\'s bounds. A parameter with both ends becomes one.',
    "min_fill_rate": "the least share of demand to serve at once.",
    "max_stock": "the most that the shelf may ever hold.",
}


def spelled_out(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Put each key of `**options: Unpack[...]` in the function's signature and help, and refuse others."""
    *own, options = inspect.signature(function).parameters.values()
    kinds = get_args(options.annotation)[0].__annotations__
    shared = [
        inspect.Parameter(
            name,
            options.KEYWORD_ONLY,
            default=getattr(Goal(), name) if name == "on" else None,
            annotation=kind,
        )
        for name, kind in kinds.items()
    ]
    signature = inspect.signature(function).replace(parameters=[*own, *shared])

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
        if unknown := keywords.keys() - signature.parameters.keys():
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument '{min(unknown)}'")
        return function(*arguments, **keywords)

    lines = [f"{name}: {meaning}" for name, meaning in _MEANINGS.items() if name in kinds]
    lines.append(f"{', '.join(name for name in kinds if name not in _MEANINGS)}: as in `simulate`.")
    text, prompt, example = (inspect.getdoc(function) or "").partition("\n\n>>>")
    checked.__doc__ = text + "\n" + textwrap.indent("\n".join(lines), "    ") + prompt + example
    checked.__signature__ = signature  # type: ignore[attr-defined]
    return checked


def goal_and_settings(scenario: Scenario, options: Any) -> tuple[Goal, Settings]:
    """What the keywords ask for, checked against the scenario."""
    given = {name: value for name, value in options.items() if value is not None}
    run = {name: given.pop(name) for name in RunOptions.__annotations__ if name in given}
    return Goal(**given).on_scenario(scenario), settings_for(scenario, **run)
