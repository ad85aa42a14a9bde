"""Test problems by name."""

from . import applied, paper
from .base import Problem, moved

__all__ = ["Problem", "build"]


def build(name: str, m: int) -> Problem:
    """Return a problem with m variables. The suffix ``-moved`` shuffles and shifts them."""
    if name.endswith("-moved"):
        return moved(build(name.removesuffix("-moved"), m))
    if name in paper.NAMES:
        return paper.build(name, m)
    problem = applied.BUILDERS[name]()
    if len(problem.bounds) != m:
        raise ValueError(f"{name} has {len(problem.bounds)} variables, not {m}")
    return problem
