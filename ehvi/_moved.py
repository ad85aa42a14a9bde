"""Modules that have moved since a release, whose pickles and programs still name them."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# An old module, and those that hold its names now.
MOVED = {
    "loop.outputs": ["problem.outputs"],
    "loop.proposer": ["proposal.proposer"],
    "loop.record": ["campaign.evaluation", "model.data"],
    "loop.settings": ["model.settings"],
    "loop.space": ["problem.space"],
    "loop.store": ["campaign.store", "campaign.schema", "loop.loading"],
    "loop.variables": ["problem.variables"],
    "proposal.diagnostics": ["diagnostics.cross_validation", "diagnostics.effects"],
    "surrogate.correlation": ["surrogate.kriging.correlation"],
    "surrogate.covariance": ["surrogate.kriging.covariance"],
    "surrogate.posterior": ["surrogate.kriging.posterior"],
}
RENAMED = {"Data": "Observations"}


def _find(old: str, name: str) -> Any:
    name = RENAMED.get(name, name)
    for new in [] if name.startswith("__") else MOVED[old]:
        if hasattr(module := import_module(f"ehvi.{new}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'ehvi.{old}' has no attribute {name!r}")


def register(package: str) -> None:
    """Make a package's old modules importable. Each looks its names up when they are first used."""
    for old in MOVED:
        parent, _, leaf = f"ehvi.{old}".rpartition(".")
        if parent == package:
            module = sys.modules[f"ehvi.{old}"] = ModuleType(f"ehvi.{old}")
            vars(module)["__getattr__"] = partial(_find, old)
            setattr(sys.modules[package], leaf, module)
