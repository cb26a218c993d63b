"""Demand forecast from the past alone, one day at a time, for many series at once."""

from .calendar import Calendar
from .forecaster import Forecaster, Outlook

__all__ = ["Calendar", "Forecaster", "Outlook"]
