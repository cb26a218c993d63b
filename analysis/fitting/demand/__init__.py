"""Demand fitted to a product's sales."""

from .fit import DemandFit, fit_demand
from .known import KnownDays
from .trend import TRENDS

__all__ = ["TRENDS", "DemandFit", "KnownDays", "fit_demand"]
