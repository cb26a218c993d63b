"""A sweep's finished chunks on disk, and how a later run knows them for its own."""

from .chunks import SweepStore, check_outputs
from .identity import Identity

__all__ = ["Identity", "SweepStore", "check_outputs"]
