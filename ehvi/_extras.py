"""Optional dependencies."""

from importlib import import_module
from typing import Any


def extra(module: str, name: str) -> Any:
    """Import a module of the extra `name`, or say how to install it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f'this needs {package}, which the extra "{name}" brings: pip install {package}'
        ) from error
