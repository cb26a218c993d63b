"""A slow, plain simulator to hold the twin against: tiny steps, a list of lots, and floats.

It follows the manual and shares no code with `twin`. Its error falls as the square of the step.
"""

from .layout import NotCovered
from .run import simulate

__all__ = ["NotCovered", "simulate"]
