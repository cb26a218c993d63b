"""Puts the twin, the exact calculus and the published formulas side by side."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.papers.tables import TablesResult, reproduce_tables
from analysis.presentation.tabled import Progress, Tabled
from analysis.presentation.words import number, policy_text
from twin import InputError, Result, Scenario, simulate
from twin.numerics.lanes import first_lane
from twin.results.notes import percent
from twin.results.result import frame

from .audit import Finding, audit_formulas
from .audit.capacity import capacity
from .audit.finding import FAULTS, FIGURES, FORMULAS, OPTIMUM, Verdict
from .audit.lines import line_mismatch
from .audit.optimum import check_optimum
from .audit.printed import check_printed
from .audit.scan import scan_claim
from .claims import Claimed
from .convergence import Convergence, disagreements
from .figures import Basis, Figures, figures_of
from .policies import across, lane
from .views import View, Views, first_cycle_values

if TYPE_CHECKING:
    import pandas as pd

_NOISE = ("demand.noise", "supply")
_PRINTED_RUN = "printed policy, run"


@dataclass
class Validation(Tabled):
    """`passed` says that the twin agrees with the exact formulas or, where there are none, with the claim.

    `headline` says whether the formulas, the printed figures and the printed optimum each hold, and `sound`
    that nothing at all was found. `published` and `printed_run` are on the paper's own data: its formula,
    and its policy in the warehouse.
    """

    scenario: Scenario
    simulated: View
    published: View
    printed_policy: dict[str, Any]
    exact: View | None = None
    printed_run: Result | None = None
    convergence: Convergence | None = None
    scan: "pd.DataFrame | None" = None
    failures: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    headline: list[Verdict] = field(default_factory=list)
    objective: str = "cost"
    figures: dict[str, dict[str, float]] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def sound(self) -> bool:
        return self.passed and not self.findings and all(each.holds is not False for each in self.headline)

    @property
    def summary(self) -> str:
        """The headline in one line."""
        failed = [each.subject for each in self.headline if each.holds is False]
        if self.sound:
            checked = any(each.holds for each in self.headline)
            return (
                "PASS. The audit finds no fault." if checked else "NOT CHECKED. There was nothing to compare."
            )
        if self.exact and not self.passed:
            return "FAIL. The twin does not agree with the exact formulas."
        listed = " and the ".join(filter(None, [", the ".join(failed[:-1]), failed[-1]]))
        return f"FAIL. The audit finds fault with the {listed}."

    @property
    def unit(self) -> str:
        """What the table's money is counted in."""
        return Basis.of(self.scenario).unit(self.scenario)

    @property
    def table(self) -> "pd.DataFrame":
        """Each line and total by each view, in the claim's own terms. The objective comes last."""
        twin, claimed = self.figures["twin"], self.figures["published"]
        costs = [f"lines.{name}" for name in self.simulated.costs]
        revenue = [f"lines.{name}" for name in self.scenario.revenue_lines]
        others = [key for key in claimed if key in twin and "." in key and key not in costs + revenue]
        keys = [] if self.exact else others
        if self.objective == "profit":
            keys += [*costs, "total", *revenue, "profit"]
        else:
            keys += [*(key for key in revenue if key in claimed), *costs, "total"]
        labels = {"accounts": "{} (account)", "quantities": "{} (quantity)"}
        names = [labels.get(key.split(".")[0], "{}").format(key.split(".", 1)[-1]) for key in keys]
        columns = [[view.get(key, np.nan) for key in keys] for view in self.figures.values()]
        return frame(list(zip(names, *columns, strict=True)), ["line", *self.figures])

    @property
    def verdict(self) -> list[str]:
        """The outcome in a few plain sentences."""
        against = "the exact formulas" if self.exact else "the claim"
        told = [f"The twin {'agrees' if self.passed else 'does not agree'} with {against}."]
        if not self.exact and self.headline[0].holds is None:
            told = ["The claim has no formulas to compare with the twin."]
        if self.printed_run and self.printed_policy:
            claim = self.scenario.parts.claim
            subject = "On the paper's own data" if claim and claim.data else "In the warehouse"
            key, verb = ("profit", "earns") if self.objective == "profit" else ("total", "costs")
            real = self.figures.get(_PRINTED_RUN, self.figures["twin"])[key]
            told.append(
                f"{subject}, the printed policy ({policy_text(self.printed_policy)}) {verb} {number(real)} "
                f"{self.unit} and serves {percent(self.printed_run.fill_rate)} of demand at once."
            )
            if np.isfinite(claimed := self.figures["published"].get(key, np.nan)):
                told[-1] += f" The formula puts its {self.objective} at {number(claimed)}."
        return told

    def to_dict(self) -> dict[str, Any]:
        views = {"simulated": self.simulated, "exact": self.exact, "published": self.published}
        views["printed_run"] = View.of_run(self.printed_run) if self.printed_run else None
        found: dict[str, Any] = {
            "scenario": self.scenario.name,
            "passed": self.passed,
            "sound": self.sound,
            "summary": self.summary,
            "headline": {
                each.subject.replace(" ", "_"): {"holds": each.holds, "text": each.text}
                for each in self.headline
            },
            "objective": self.objective,
            "failures": self.failures,
        }
        found |= {name: view and asdict(view) for name, view in views.items()}
        found |= {"unit": self.unit, "figures": self.figures}
        found |= {"printed_policy": self.printed_policy, "findings": [asdict(each) for each in self.findings]}
        if self.convergence:
            found |= {
                "convergence": self.convergence.table.to_dict("records"),
                "order": self.convergence.order,
            }
        return found | {"notes": self.notes}


def validate(scenario: Scenario) -> Validation:
    """Audit a scenario's claim, and check the twin against the exact formulas if any ship.

    `scenario` needs a `[claim]` table. Values changed by `set` are audited too, but the printed figures
    and optimum are then left out, unless they are set as well.

    >>> validate(load("eoq")).summary
    'PASS. The audit finds no fault.'
    >>> [finding.figure for finding in validate(load("eoq").set({"claim.lines.holding": "h * Q"})).findings]
    ['holding']
    """
    notes = []
    if scenario.is_random and Views(scenario).paper:
        scenario = _without_noise(scenario)
        notes.append("The paper's formulas have no randomness, so it was left out of the twin too.")
    views = Views(scenario)
    try:
        result = simulate(scenario, cycles=1) if views.paper else _own_run(views, notes)
    except InputError as error:
        if views.paper or not (finding := capacity(views, None)):
            raise
        return _too_slow_to_run(views, finding, error)
    stated = views.evaluate(views.values)
    # `published.costs` holds every line that is claimed, revenue too.
    published = View.of(replace(stated, costs={**stated.costs, **stated.revenue}))
    policy = {name: np.asarray(views.values[name]).tolist() for name in views.claim.optimum}
    validation = Validation(
        scenario, View.of_run(result), published, policy, notes=notes, objective=views.objective
    )
    try:
        validation.printed_run = simulate(views.printed_run, cycles=views.cycles)
    except InputError as error:
        notes.append(f"The printed policy cannot be run: {error}")
    if isinstance(views.published, Claimed):
        agreement = _check_claim(validation, views, views.published)
    else:
        agreement = _check_exact(validation, views)
    validation.findings += audit_formulas(views, validation.printed_run)
    validation.headline.append(_on_formulas(_gravest_first(validation.findings), agreement))
    for verdict, findings in (check_printed(views), check_optimum(views)):
        validation.headline.append(verdict)
        validation.findings = _gravest_first(validation.findings + findings)
    validation.figures = _columns(validation, views, result)
    if any(getattr(views.claim, table) and not views.is_printed(table) for table in ("printed", "optimum")):
        notes.append(
            "These are not the paper's values, so its printed figures and optimum were not checked. "
            "To check them at these values, write the values into the file."
        )
    if differing := {
        name: views.values[name] for name in views.claim.data if views.values[name] != scenario.numbers[name]
    }:
        notes.append(
            f"The published figures and the audit use the paper's own data: {policy_text(differing)}."
        )
    return validation


def _own_run(views: Views, notes: list[str]) -> Result:
    """The scenario's run. A printed policy may be infeasible, if only by its rounding; the audit goes on."""
    try:
        return simulate(views.scenario, cycles=views.cycles)
    except InputError as error:
        if not views.scenario.policy:
            raise
        others = across(views, 1)
        feasible = np.flatnonzero(views.twin(others).reasons == "")
        if not len(feasible):
            raise
        ratios = [
            np.abs(column - column[-1]).reshape(len(column), -1).sum(axis=1) / (np.ptp(column) or 1)
            for column in others.values()
        ]
        policy = lane(others, int(feasible[np.sum(ratios, axis=0)[feasible].argmin()]))
        notes.append(f"The twin is shown at {policy_text(policy)}, as its own policy cannot be run: {error}")
        return simulate(views.on_paper.set(policy), cycles=views.cycles)


def _too_slow_to_run(views: Views, finding: Finding, error: InputError) -> Validation:
    unchecked = [Verdict(subject, None, "No policy can be run.") for subject in (FIGURES, OPTIMUM)]
    return Validation(
        views.scenario,
        View(np.nan, {}, {}),
        View.of(views.evaluate(views.values)),
        views.printed_policy,
        failures=[finding.message],
        findings=[finding],
        notes=[f"No policy can be run: {error}"],
        headline=[_on_formulas([finding], None), *unchecked],
        objective=views.objective,
        figures={"twin": {}, "published": _first(views.figures(views.values))},
    )


def _first(figures: Figures) -> dict[str, float]:
    return {key: first_lane(value) + 0.0 for key, value in figures.items()}


def _gravest_first(findings: list[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: list(FAULTS).index(finding.code))


def _on_formulas(findings: list[Finding], agreement: str | None) -> Verdict:
    if not findings:
        return Verdict(FORMULAS, True if agreement else None, agreement or "The claim gives none.")
    faults = list(dict.fromkeys(FAULTS[each.code] for each in findings if not each.figure))
    if figures := [each.figure for each in findings if each.figure]:
        faults.append(f"it differs from the warehouse in {', '.join(figures)}")
    return Verdict(FORMULAS, False, f"I{'; '.join(faults)[1:]}.")


def _columns(validation: Validation, views: Views, result: Result) -> dict[str, dict[str, float]]:
    def of_run(run: Result) -> dict[str, float]:
        with np.errstate(all="ignore"):
            return _first(figures_of(run.scenario, run.batch, views.basis, run.scenario.numbers))

    columns = {"twin": of_run(result)}
    if exact := validation.exact:
        columns["exact"] = {f"lines.{name}": rate for name, rate in exact.costs.items()} | {
            "total": exact.cost_rate
        }
    columns["published"] = _first(views.figures(views.values))
    run = validation.printed_run
    if run and not np.isclose(run.cost_rate, result.cost_rate, rtol=1e-9, atol=0):
        columns[_PRINTED_RUN] = of_run(run)
    return columns


def _check_exact(validation: Validation, views: Views) -> str | None:
    """Returns how the paper's formulas were compared, for the headline."""
    found = views.exact(first_cycle_values(views.scenario))
    exact = validation.exact = View.of(found)
    if not np.isfinite(exact.cost_rate):
        broken = [name for name, margin in found.margins.items() if margin[0] < 0]
        needs = f": they need that {broken[0]}" if broken else ""
        raise InputError(f"{views.scenario.origin}: the exact formulas do not apply at these values{needs}")
    validation.convergence = Convergence(views.scenario, exact)
    validation.failures = disagreements(validation.simulated, exact)
    if validation.failures:
        validation.notes.append(
            "If you changed the warehouse's parts, claim.formulas no longer describes it."
        )
    if not validation.printed_run:
        return None
    validation.findings += filter(None, [line_mismatch(views, View.of_run(validation.printed_run))])
    return "They agree with the twin under the printed policy."


def _check_claim(validation: Validation, views: Views, claimed: Claimed) -> str | None:
    scan = scan_claim(views, claimed)
    validation.scan, validation.findings = scan.table, list(scan.findings)
    validation.failures = [finding.message for finding in scan.findings]
    validation.notes += scan.notes
    if scan.compared > 1:
        return f"They agree with the twin at {scan.compared} policies across the range of the decisions."
    return "They agree with the twin under this policy." if scan.compared or views.claim.stock else None


def _without_noise(scenario: Scenario) -> Scenario:
    changes: dict[str, Any] = dict.fromkeys(_NOISE)
    if screening := scenario.parts.screening:
        mean = screening.defect_share.expected(lambda formula: formula(scenario.first_values))
        changes["screening.defect_share"] = first_lane(mean)
    if scenario.parts.production and scenario.parts.production.drift:
        changes["production.drift.drawn"] = False
    return scenario.set(changes)


def validate_tables(scenarios: Iterable[Scenario], progress: Progress | None = None) -> TablesResult:
    """Solve the papers' printed rows again from their published formulas, on their own data.

    `scenarios` are among the five published models, and `progress` is called with the rows done and in all.

    >>> found = validate_tables([load("fresh-backlog")])
    >>> found.rows
    75
    """
    data = {}
    for scenario in scenarios:
        views = Views(scenario.original)
        if not views.paper:
            raise InputError(f"{scenario.origin} has no printed tables; only the five published models do")
        data[str(views.claim.formulas)] = {**scenario.original.numbers, **views.claim.data}
    return reproduce_tables(data, progress, only=list(data))
