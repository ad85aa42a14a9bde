"""egobox's EHVI, which takes no reference point and has no model of noise."""

import os

import egobox
import numpy as np

from ..problems.base import Array, Problem

os.environ["RAYON_NUM_THREADS"] = "1"


def egobox_ehvi(problem: Problem, budget: int, seed: int) -> Array:
    """Start from 2 (m + 1) points, but at most 30, rounded up to whole batches."""
    batch = problem.batch
    n_initial = batch * -(-min(2 * (len(problem.bounds) + 1), 30) // batch)
    asked: list[Array] = []

    def evaluate(X: Array) -> Array:
        asked.extend(X.copy())
        return problem.evaluate(X)

    egobox.Belfegor(
        problem.bounds.tolist(),
        n_obj=len(problem.ref),
        moo_config=egobox.MooConfig(strategy=egobox.MooStrategy.EHVI, batch=batch),
        n_doe=n_initial,
        seed=seed,
    ).minimize(evaluate, max_iters=-(-(budget - n_initial) // batch))
    return np.array(asked[:budget])
