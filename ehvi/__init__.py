"""Exact Expected Hypervolume Improvement, and the Bayesian optimiser built on it."""

__version__ = "0.1.0"

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from .criteria.functions import ehvi, hvi, hypervolume, log_ehvi, log_poi, poi
from .criteria.partition import Partition
from .criteria.runtime import show_config

if TYPE_CHECKING:
    from . import plot as plot
    from .loop.optimizer import Optimizer
    from .loop.proposer import SpaceExhausted
    from .loop.result import Result
    from .loop.run import optimize
    from .loop.store import StoreError, load
    from .loop.variables import Categorical, Integer, Real
    from .surrogate.kriging import Kriging

__all__ = [
    "Categorical",
    "Integer",
    "Kriging",
    "Optimizer",
    "Partition",
    "Real",
    "Result",
    "SpaceExhausted",
    "StoreError",
    "ehvi",
    "hvi",
    "hypervolume",
    "load",
    "log_ehvi",
    "log_poi",
    "optimize",
    "poi",
    "show_config",
]

# Loaded on first use, so that the criteria need NumPy alone.
_LAZY = {
    "Categorical": "loop.variables",
    "Integer": "loop.variables",
    "Kriging": "surrogate.kriging",
    "Optimizer": "loop.optimizer",
    "Real": "loop.variables",
    "Result": "loop.result",
    "SpaceExhausted": "loop.proposer",
    "StoreError": "loop.store",
    "load": "loop.store",
    "optimize": "loop.run",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "plot":
            return _import_module("ehvi.plot")
        if name not in _LAZY:
            raise AttributeError(f"module 'ehvi' has no attribute {name!r}")
        return getattr(_import_module(f"ehvi.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "plot"]
