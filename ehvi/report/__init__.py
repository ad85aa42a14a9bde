"""One self-contained page that says what a campaign has found, and how far to trust it."""

from .page import write

__all__ = ["write"]
