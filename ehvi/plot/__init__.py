"""Pictures, by matplotlib. Each function draws on the axes that it is given, and returns them."""

from .regions import boxes, landscape
from .results import front, history, parallel

__all__ = ["boxes", "front", "history", "landscape", "parallel"]
