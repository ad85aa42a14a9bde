"""Our optimiser as an Optuna sampler."""

from ..._extras import extra

extra("optuna", "optuna")

from .sampler import EHVISampler

__all__ = ["EHVISampler"]
