"""Several papers at a glance: what each claims, what its policy does, and the best policy found."""

from dataclasses import dataclass, field

from analysis.presentation.templating import template
from analysis.presentation.words import number, policy_text
from twin import __version__
from twin.run.notes import percent

from .report import Report

HEADINGS = ("model", "the paper claims", "its policy, when run", "the best policy found")


@dataclass
class Summary:
    """Each model has three cells, and each cell is a list of short lines."""

    rows: dict[str, list[list[str]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def summarise(reports: dict[str, Report]) -> Summary:
    summary = Summary()
    summary.notes.append(
        "Costs are per unit of time. 'Serves' is the share of demand met at once, with no wait."
    )
    for name, report in reports.items():
        validation, best = report.validation, report.optimum
        claim = report.result.scenario.parts.claim
        if not (claim and validation and validation.printed_run and best):
            summary.notes += (f"{name}: {reason}" for reason in report.left_out)
            continue
        run = validation.printed_run
        claimed = float(claim.printed.get("cost_rate", validation.published.cost_rate))
        summary.rows[name] = [
            [f"cost {number(claimed)}", *_decisions(validation.printed_policy)],
            _outcome(run.cost_rate, run.fill_rate),
            _outcome(best.cost_rate, best.fill_rate) + _decisions(best.policy),
        ]
        if claim.data and validation.notes:
            ours = policy_text({key: validation.scenario.numbers[key] for key in claim.data})
            summary.notes.append(f"{name}: {validation.notes[-1]} The best policy is for {ours}.")
        summary.notes += (f"{name}: {note}" for note in best.notes[-1:])
    return summary


def _outcome(cost: float, fill_rate: float | None) -> list[str]:
    return [f"cost {number(cost)}", f"serves {percent(fill_rate or 0.0)}"]


def _decisions(policy: dict[str, float]) -> list[str]:
    return [policy_text({name: value}, 4) for name, value in policy.items()]


def index_page(reports: dict[str, Report], summary: Summary) -> str:
    """A page that links to each report as NAME.html."""
    return template("index.html").render(
        reports=reports, headings=HEADINGS, summary=summary, version=__version__
    )
