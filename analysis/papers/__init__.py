"""The five papers by calculus: each warehouse's exact cost, and its cost as published."""

from analysis.papers import amelioration, fresh_backlog, screening, trade_credit, two_echelon

from .interface import Paper

PAPERS: dict[str, Paper] = {
    "screening": Paper(screening.exact, screening.published, screening.solve),
    "trade-credit": Paper(trade_credit.exact, trade_credit.published, trade_credit.solve),
    "two-echelon": Paper(two_echelon.exact, two_echelon.published, two_echelon.solve),
    "amelioration": Paper(amelioration.exact, amelioration.published, amelioration.solve),
    "fresh-backlog": Paper(fresh_backlog.exact, fresh_backlog.published, fresh_backlog.solve),
}
