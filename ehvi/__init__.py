"""Exact Expected Hypervolume Improvement, and the Bayesian optimiser built on it."""

__version__ = "0.1.0"

from .criteria.functions import ehvi, hvi, hypervolume, log_ehvi, log_poi, poi
from .criteria.partition import Partition
from .criteria.runtime import show_config
