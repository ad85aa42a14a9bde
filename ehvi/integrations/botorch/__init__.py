"""Acquisition functions for BoTorch. As everywhere in BoTorch, all objectives are maximised."""

from ..._extras import extra

extra("botorch", "botorch")

from .analytic import ExactLogEHVI
from .noisy import LogNEHVI

__all__ = ["ExactLogEHVI", "LogNEHVI"]
