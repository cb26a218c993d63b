"""The warehouse as a picture that moves. It is laid out once, here, for both the web page and the GIF."""

from .layout import diagram
from .marks import Diagram

__all__ = ["Diagram", "diagram"]
