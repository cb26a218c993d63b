"""One web page that tells a scenario's whole story, and works offline."""

import base64
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any, TypeVar

from analysis import plots
from analysis.optimization.goal import Goal, Objective, claimed_objective
from analysis.optimization.optimum import Optimum, optimum_for
from analysis.plots.storyboard import storyboard
from analysis.plots.style import drawn, laid_out, rendered
from analysis.presentation.meanings import labels
from analysis.presentation.sites import site_table
from analysis.presentation.tabled import Progress
from analysis.presentation.templating import template
from analysis.presentation.words import outcome_text, policy_text
from analysis.studies.landscape import landscape, leading_sensitivity
from analysis.studies.learning import Learning, learn
from analysis.studies.sensitivity import Sensitivity
from analysis.validation.audit.finding import FAULTS
from analysis.validation.validation import Validation, validate
from analysis.validation.views import Views
from twin import InputError, Result, Scenario, __version__
from twin.files import PathLike, check_free, write_text
from twin.results.simulation import run
from twin.run.settings import Settings, settings_for

from .player import player_data
from .rival import Rival, rival_of

Part = TypeVar("Part")
_SIZE = (5.4, 3.6)
_FAN_CYCLES = 60


@dataclass(repr=False)
class Report:
    """A part that does not apply is None. `left_out` says why any other is missing."""

    result: Result
    validation: Validation | None = None
    optimum: Optimum | None = None
    sensitivity: Sensitivity | None = None
    learning: Learning | None = None
    left_out: list[str] = field(default_factory=list)
    html: str = ""
    rival: Rival | None = None

    def _repr_html_(self) -> str:
        return f'<iframe srcdoc="{escape(self.html)}" style="width:100%;height:40rem;border:0"></iframe>'

    @property
    def objective(self) -> Objective:
        scenario = self.result.scenario
        return (claimed_objective(scenario) if self.validation else scenario.parts.objective) or "cost"

    @property
    def verdict(self) -> list[str]:
        """The whole outcome in sentences: the audit's, and then the policies'."""
        validation = self.validation
        if not validation:
            return self.policies
        faults = "; ".join(dict.fromkeys(FAULTS[finding.code] for finding in validation.findings))
        found = f"The audit of the published model finds that {faults}." if faults else validation.summary
        parts = " ".join(f"{each.subject.capitalize()}: {each.word}." for each in validation.headline)
        return [found, parts, validation.verdict[0], *self.policies]

    @property
    def policies(self) -> list[str]:
        """What the printed policy does, and the scenario's own, and the best. None is told of twice."""
        result, validation, best, rival = self.result, self.validation, self.optimum, self.rival
        scenario, claim = result.scenario, result.scenario.parts.claim
        told = [*(validation.verdict[1:] if validation else ()), *([rival.sentence] if rival else ())]
        printed = validation.printed_run if validation and validation.printed_policy else None
        if not printed or not math.isclose(printed.cost_rate, result.cost_rate, rel_tol=1e-6):
            data = policy_text({name: scenario.parameters[name] for name in claim.data}) if claim else ""
            subject = f"With {data}, the scenario's own policy" if data else "The scenario's own policy"
            told.append(outcome_text(subject, scenario.policy, result, self.objective))
        if best and best.result and not (rival and rival.best is best):
            better = outcome_text("The best policy found", best.policy, best.result, self.objective)
            told.append("The search found no better policy." if best.policy == scenario.policy else better)
        return told


def report(
    scenario: Scenario,
    out: PathLike | None = None,
    *,
    seed: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Report:
    """Run every analysis that applies to `scenario`, and make one page of them.

    The page is written to `out` if that is given, which `overwrite` lets it replace. `seed` is that of the
    random draws, and `progress` is told as each part begins.

    >>> from inventory_twin import load, report
    >>> found = report(load("eoq"), "eoq.html")
    >>> round(found.optimum.policy["Q"]), "ordering cost (K)" in found.html
    (304, True)
    """
    check_free([] if out is None else [out], overwrite)
    settings, parts = settings_for(scenario, seed=seed), scenario.parts
    found = Report(run(scenario, settings))
    done = 0

    def attempt(name: str, applies: object, work: Callable[[], Part]) -> Part | None:
        nonlocal done
        done += 1
        if progress:
            progress(done, 7)
        try:
            return work() if applies else None
        except InputError as error:
            found.left_out.append(f"{name} is left out: {error}")
            return None

    found.validation = attempt("The audit", parts.claim, lambda: validate(scenario))
    best = found.optimum = attempt(
        "The best policy",
        parts.decisions,
        lambda: optimum_for(scenario, Goal(objective=found.objective), settings),
    )
    printed = found.validation.printed_run if found.validation and found.validation.printed_policy else None
    found.rival = attempt(
        "The best at the paper's service",
        not scenario.is_random,
        lambda: rival_of(scenario, printed, best) if printed and best else None,
    )
    found.sensitivity = attempt(
        "Sensitivity", best, lambda: leading_sensitivity(scenario, best, settings) if best else None
    )
    steady = best.scenario if best else scenario
    found.learning = attempt("Learning", parts.learning, lambda: learn(steady, 20, seed=settings.seed))
    pictures = attempt("The cost landscape", best, lambda: best and _landscape(found, best, settings)) or {}
    pictures |= (
        attempt(
            "The paper's stock curve",
            found.validation and found.validation.printed_run,
            lambda: _stock_curves(scenario),
        )
        or {}
    )
    found.html = template("report.html").render(
        report=found,
        scenario=scenario,
        run=player_data(storyboard(scenario, seed=settings.seed)),
        pictures=pictures | _pictures(found, settings),
        sites=site_table(found.result),
        names=labels(scenario),
        seconds=12,
        seed=settings.seed,
        version=__version__,
    )
    if out is not None:
        write_text(out, found.html, overwrite)
    return found


def _picture(plot: Callable[..., Any], *arguments: Any, **options: Any) -> str:
    image = rendered(laid_out(drawn(plot, *arguments, size=_SIZE, **options)), "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(image).decode()


def _landscape(found: Report, best: Optimum, settings: Settings) -> dict[str, str]:
    scenario = found.result.scenario
    published = found.validation and found.validation.printed_policy
    other = {"published": Views(scenario).on_paper.policy} if published else {"present": scenario.policy}
    marks = {"best": best.policy} | other
    return {"landscape": _picture(plots.plot_sweep, landscape(best, marks, settings), marks=marks)}


def _stock_curves(scenario: Scenario) -> dict[str, str]:
    views = Views(scenario)
    return (
        {"curves": _picture(plots.plot_stock_curves, scenario)} if views.published.stock(views.values) else {}
    )


def _pictures(found: Report, settings: Settings) -> dict[str, str]:
    pictures = {"costs": _picture(plots.plot_costs, found.result)}
    if found.sensitivity:
        pictures["tornado"] = _picture(plots.plot_tornado, found.sensitivity)
    if found.learning:
        pictures["learning"] = _picture(plots.plot_learning, found.learning)
    if found.result.scenario.is_random:
        short = replace(
            settings, cycles=min(max(settings.cycles, 10), _FAN_CYCLES), warm_up=0, replications=400
        )
        spread = run(found.result.scenario, short, trace=True)
        pictures |= {what: _picture(plots.plot_fan, spread, what=what) for what in ("net_stock", "cost")}
    return pictures
