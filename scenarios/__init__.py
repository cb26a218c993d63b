"""What a user runs: the shipped scenarios, the scenario scripts and the command line."""

from .library import load, names

__all__ = ["load", "names"]
