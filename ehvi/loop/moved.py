"""The names that release 0.1 had under `ehvi.loop`, which its pickles and programs still use."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# An old module, and those that hold its names now.
MOVED = {
    "outputs": ["problem.outputs"],
    "proposer": ["proposal.proposer"],
    "record": ["campaign.evaluation", "proposal.data"],
    "settings": ["proposal.settings"],
    "space": ["problem.space"],
    "store": ["campaign.store", "campaign.schema", "loop.loading"],
    "variables": ["problem.variables"],
}


def _find(old: str, name: str) -> Any:
    for new in [] if name.startswith("__") else MOVED[old]:
        if hasattr(module := import_module(f"ehvi.{new}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'ehvi.loop.{old}' has no attribute {name!r}")


def register() -> None:
    """Make the old modules importable. Each looks its names up when they are first used."""
    for old in MOVED:
        module = sys.modules[f"ehvi.loop.{old}"] = ModuleType(f"ehvi.loop.{old}")
        vars(module)["__getattr__"] = partial(_find, old)
        setattr(sys.modules["ehvi.loop"], old, module)
