"""General checks of a published model. Each computes its finding, and none knows which model it is given."""

from analysis.validation.views import Views
from twin import Result

from .capacity import capacity
from .cases import cost_jump
from .finding import Finding
from .flows import mass_balance, negative_stock, stock_jump
from .lines import truncation

__all__ = ["Finding", "audit_formulas"]


def audit_formulas(views: Views, run: Result | None) -> list[Finding]:
    """What is wrong with the formulas in themselves. `run` is the printed policy's, if it can be run."""
    findings = [check(views) for check in (negative_stock, stock_jump, mass_balance, cost_jump, truncation)]
    return [finding for finding in (*findings, capacity(views, run)) if finding]
