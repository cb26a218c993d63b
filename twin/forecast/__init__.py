"""Demand forecast from the past alone, one day at a time, for many series at once."""

from .calendar import DAYS_IN, Calendar
from .forecaster import Forecaster, Outlook
from .recorded import PRODUCT, Recorded

__all__ = ["DAYS_IN", "PRODUCT", "Calendar", "Forecaster", "Outlook", "Recorded"]
