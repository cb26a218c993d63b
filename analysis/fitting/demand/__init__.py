"""Demand fitted to a product's sales."""

from .fit import DemandFit, fit_demand
from .trend import TRENDS

__all__ = ["TRENDS", "DemandFit", "fit_demand"]
