"""Several papers at a glance: each one's fault, what its policy does, and what the best would save."""

from dataclasses import dataclass, field

from analysis.presentation.templating import template
from analysis.presentation.words import number
from analysis.validation.audit.finding import FAULTS, Finding
from twin import Result, __version__
from twin.results.notes import percent

from .report import Report

HEADINGS = ("the paper's fault", "it claims", "its policy, when run", "the best, serving as much", "saving")


@dataclass
class Summary:
    """A model has a cell under each heading, and a cell is a list of short lines."""

    rows: dict[str, list[list[str]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def summarise(reports: dict[str, Report]) -> Summary:
    summary = Summary()
    summary.notes.append(
        "Each row is on that paper's own data. Costs are per unit of time, and 'serves' is the share of "
        "demand met at once. The best policy must serve at least as much as the paper's."
    )
    for name, report in reports.items():
        validation, rival, claim = report.validation, report.rival, report.result.scenario.parts.claim
        if not (claim and validation and rival and rival.best.result):
            summary.notes += (f"{name}: {reason}" for reason in report.left_out)
            continue
        summary.rows[name] = [
            [_fault(validation.findings).capitalize(), name],
            [number(float(claim.printed.get("cost_rate", validation.published.cost_rate)))],
            _outcome(rival.printed),
            _outcome(rival.best.result),
            [rival.saving_text],
        ]
    return summary


def _fault(findings: list[Finding]) -> str:
    """The gravest, which comes first."""
    if not findings:
        return "none was found"
    first = findings[0]
    named = first.code == "line-mismatch" and first.figure
    return f"its {first.figure} cost is wrong" if named else FAULTS[first.code]


def _outcome(result: Result) -> list[str]:
    return [f"costs {number(result.cost_rate)}", f"serves {percent(result.fill_rate)}"]


def index_page(reports: dict[str, Report], summary: Summary) -> str:
    """A page that links to each report as NAME.html."""
    return template("index.html").render(
        reports=reports, headings=HEADINGS, summary=summary, version=__version__
    )
