"""Puts the twin, the exact calculus and the published formulas side by side."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from analysis.papers.tables import TablesResult, reproduce_tables
from analysis.presentation.tabled import Progress, Tabled
from analysis.presentation.words import number, outcome_text, policy_text
from twin import InputError, Result, Scenario, simulate
from twin.numerics.draws import mean_of
from twin.numerics.faults import Faults
from twin.terms import evaluate_terms

from .audit import Finding, audit
from .audit.scan import scan_claim
from .claims import Claimed
from .convergence import Convergence, convergence, disagreements
from .views import View, Views, first_cycle_values

_NOISE = ("demand.noise", "supply")


@dataclass
class Validation(Tabled):
    """`passed` says that the twin agrees with the exact formulas or, where there are none, with the claim.

    `published` and `printed_run` are on the paper's own data: its formula, and its policy in the warehouse.
    """

    scenario: Scenario
    simulated: View
    published: View
    printed_policy: dict[str, float]
    exact: View | None = None
    printed_run: Result | None = None
    convergence: Convergence | None = None
    scan: pd.DataFrame | None = None
    failures: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def table(self) -> pd.DataFrame:
        """Each cost line by each view."""
        views = {"twin": self.simulated, "exact": self.exact, "published": self.published}
        if self.printed_run and not np.isclose(
            self.printed_run.cost_rate, self.simulated.cost_rate, rtol=1e-9, atol=0
        ):
            views["printed policy, run"] = View.of_run(self.printed_run)
        lines = list(self.simulated.costs)
        columns = {
            title: [*map(view.costs.get, lines), view.cost_rate] for title, view in views.items() if view
        }
        return pd.DataFrame(
            {"line": [*lines, "total"], **{title: np.array(c, dtype=float) for title, c in columns.items()}}
        )

    @property
    def verdict(self) -> list[str]:
        """The outcome in a few plain sentences."""
        against = "the exact formulas" if self.exact else "the claim"
        told = [f"The twin {'agrees' if self.passed else 'does not agree'} with {against}."]
        if self.printed_run and self.printed_policy:
            claim = self.scenario.parts.claim
            subject = "On the paper's own data" if claim and claim.data else "In the warehouse"
            told.append(outcome_text(f"{subject}, the printed policy", self.printed_policy, self.printed_run))
            if np.isfinite(self.published.cost_rate):
                told[-1] += f" The formula puts its cost at {number(self.published.cost_rate)}."
        return told

    def to_dict(self) -> dict[str, Any]:
        views = {"simulated": self.simulated, "exact": self.exact, "published": self.published}
        views["printed_run"] = View.of_run(self.printed_run) if self.printed_run else None
        found: dict[str, Any] = {
            "scenario": self.scenario.name,
            "passed": self.passed,
            "failures": self.failures,
        }
        found |= {name: view and asdict(view) for name, view in views.items()}
        found |= {"printed_policy": self.printed_policy, "findings": [asdict(each) for each in self.findings]}
        if self.convergence:
            found |= {
                "convergence": self.convergence.table.to_dict("records"),
                "order": self.convergence.order,
            }
        return found | {"notes": self.notes}


def validate(scenario: Scenario) -> Validation:
    """Check the twin against the exact formulas, if any ship, and audit the scenario's claim."""
    notes = []
    if scenario.is_random and Views(scenario).paper:
        scenario = _without_noise(scenario)
        notes.append("The paper's formulas have no randomness, so it was left out of the twin too.")
    views = Views(scenario)
    result = simulate(scenario, cycles=1 if views.paper else None)
    published = View.of(views.evaluate(views.values))
    policy = {name: float(views.values[name]) for name in views.claim.optimum}
    validation = Validation(scenario, View.of_run(result), published, policy, notes=notes)
    try:
        validation.printed_run = simulate(views.printed_run, cycles=1 if views.paper else None)
    except InputError as error:
        notes.append(f"The printed policy cannot be run: {error}")
    if isinstance(views.published, Claimed):
        _check_claim(validation, views, views.published)
    else:
        _check_exact(validation, views)
        validation.findings = audit(
            views, View.of_run(validation.printed_run) if validation.printed_run else None
        )
    if views.changed and views.claim.printed:
        notes.append("These are not the paper's values, so its printed figures and optimum were not checked.")
    if differing := {
        name: views.values[name] for name in views.claim.data if views.values[name] != scenario.numbers[name]
    }:
        notes.append(
            f"The published figures and the audit use the paper's own data: {policy_text(differing)}."
        )
    return validation


def _check_exact(validation: Validation, views: Views) -> None:
    found = views.exact(first_cycle_values(views.scenario))
    exact = validation.exact = View.of(found)
    if not np.isfinite(exact.cost_rate):
        broken = [name for name, margin in found.margins.items() if margin[0] < 0]
        needs = f": they need that {broken[0]}" if broken else ""
        raise InputError(f"{views.scenario.origin}: the exact formulas do not apply at these values{needs}")
    validation.convergence = convergence(views.scenario, exact)
    validation.failures = disagreements(validation.simulated, exact)
    if validation.failures:
        validation.notes.append(
            "If you changed the warehouse's parts, claim.formulas no longer describes it."
        )


def _check_claim(validation: Validation, views: Views, claimed: Claimed) -> None:
    scan = scan_claim(views, claimed)
    validation.scan, validation.findings = scan.table, scan.findings + audit(views, None)
    validation.failures = [finding.message for finding in scan.findings]
    validation.notes += scan.notes
    if not claimed.complete:
        validation.published = View(np.nan, validation.published.costs, validation.published.quantities)


def _without_noise(scenario: Scenario) -> Scenario:
    changes: dict[str, Any] = dict.fromkeys(_NOISE)
    if screening := scenario.parts.screening:
        terms = evaluate_terms(scenario, first_cycle_values(scenario), Faults(1))
        changes["screening.defect_share"] = float(
            mean_of(screening.defect_share, "screening.defect_share", terms)
        )
    if scenario.parts.production and scenario.parts.production.drift:
        changes["production.drift.drawn"] = False
    return scenario.set(changes)


def validate_tables(scenarios: Iterable[Scenario], progress: Progress | None = None) -> TablesResult:
    """Solve the papers' printed rows again from their published formulas, on their own data."""
    data = {}
    for scenario in scenarios:
        views = Views(scenario.original)
        if not views.paper:
            raise InputError(f"{scenario.origin} has no printed tables; only the five published models do")
        data[str(views.claim.formulas)] = {**scenario.original.numbers, **views.claim.data}
    return reproduce_tables(data, progress, only=list(data))
