"""Warnings that point at the user's line, however deep in the package they arise."""

import inspect
import warnings


def warn(message: str) -> None:
    """Issue a UserWarning."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "ehvi":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
