"""LogNEHVI for Ax. Importing this module also lets Ax save and load a client that uses it."""

from typing import Any

from .._extras import extra

extra("ax", "ax")

from ax.api.utils.generation_strategy_dispatch import choose_generation_strategy
from ax.api.utils.structs import GenerationStrategyDispatchStruct
from ax.storage.botorch_modular_registry import register_acquisition_function

from .botorch import LogNEHVI

__all__ = ["generation_strategy"]

register_acquisition_function(LogNEHVI)


def generation_strategy(**options: Any) -> Any:
    """Return Ax's own strategy with `LogNEHVI` as its criterion, for any number of objectives.

    Give it to `Client.set_generation_strategy`.

    Args:
        **options: Those of `Client.configure_generation_strategy`, such as `method` and
            `initialization_budget`.
    """
    struct = GenerationStrategyDispatchStruct(**options)
    return choose_generation_strategy(struct, botorch_acqf_class=LogNEHVI)
