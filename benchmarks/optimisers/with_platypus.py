"""The very NSGA-III that the paper used, as a check on our problem definitions."""

import random

import numpy as np
import platypus

from ..problems.base import Array, Problem


def nsga3(problem: Problem, budget: int, seed: int) -> Array:
    """Return the last population. Platypus ends the generation, so 300 evaluations become 368."""
    random.seed(seed)
    wrapped = platypus.Problem(len(problem.bounds), len(problem.ref))
    wrapped.types[:] = [platypus.Real(low, high) for low, high in problem.bounds]
    wrapped.function = lambda x: problem.evaluate(np.array([x[:]], dtype=float))[0].tolist()
    algorithm = platypus.NSGAIII(wrapped, divisions_outer=12)
    algorithm.run(budget)
    return np.array([solution.variables[:] for solution in algorithm.result])
