"""The error that bad input raises, and help with wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the place, and is fit to show as it is."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or the choices."""
    choices = list(known)
    nearest = [choice for choice in choices if choice.lower() == name.lower()]
    nearest = nearest or get_close_matches(name, choices, n=1, cutoff=0.6)
    if nearest:
        return f"; did you mean '{nearest[0]}'?"
    if not choices:
        return ""
    return "; choose from " + ", ".join(choices[:24]) + (", ..." if len(choices) > 24 else "")
