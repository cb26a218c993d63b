"""General checks of a published model. Each computes its finding, and none knows which model it is given."""

from analysis.validation.views import View, Views

from .cases import cost_jump
from .finding import Finding
from .flows import capacity, mass_balance, negative_stock, stock_jump
from .lines import line_mismatch, not_reproduced, truncation
from .optimum import not_a_minimum

__all__ = ["Finding", "audit"]

_CHECKS = (
    negative_stock,
    stock_jump,
    not_a_minimum,
    capacity,
    mass_balance,
    cost_jump,
    truncation,
    not_reproduced,
)


def audit(views: Views, real: View | None) -> list[Finding]:
    """`real` is the twin's run of the printed policy, against which the lines are checked if it is given."""
    findings = [check(views) for check in _CHECKS] + [real and line_mismatch(views, real)]
    return [finding for finding in findings if finding]
