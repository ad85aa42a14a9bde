"""Ordinary Kriging, as the paper has it: correlations, the likelihood, its fits and prediction."""

from .model import Kriging

__all__ = ["Kriging"]
