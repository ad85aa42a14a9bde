"""What to try next, from a problem and its evaluations."""

from .._moved import register

register(__name__)
