"""Minimisers of a loss within bounds. Each returns the hyperparameters and their loss."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize

from .._arrays import Array


def simplex(
    f: Callable[[Array], float], start: Array, lower: Array, upper: Array
) -> tuple[Array, float]:
    """Search by Nelder-Mead, for at most 1,000 evaluations."""
    # The usual first steps of 5 % mean nothing for logarithms: take unit ones, away from bounds.
    steps = np.diag(np.where(start < (lower + upper) / 2, 1.0, -1.0))
    found = minimize(
        lambda params: f(params.clip(lower, upper)),
        start,
        method="Nelder-Mead",
        options={"maxfev": 1000, "initial_simplex": np.vstack([start, start + steps])},
    )
    return found.x.clip(lower, upper), found.fun


def descend(
    f: Callable[[Array], tuple[float, Array]],
    start: Array,
    lower: Array,
    upper: Array,
    flat: float,
    budget: int = 60,
) -> tuple[Array, float]:
    """Search by L-BFGS-B, until a step gains less than `flat`, or `budget` calls are spent."""
    previous = np.inf
    gradients: dict[bytes, Array] = {}  # cheaper than SciPy's own cache, which compares arrays

    def loss(x: Array) -> float:
        value, gradients[x.tobytes()] = f(x)
        return value

    def stop_when_flat(intermediate_result: OptimizeResult) -> None:
        nonlocal previous
        gain, previous = previous - intermediate_result.fun, intermediate_result.fun
        if gain < flat:
            raise StopIteration

    found = minimize(
        loss,
        start,
        jac=lambda x: gradients[x.tobytes()],  # L-BFGS-B asks for the loss first
        method="L-BFGS-B",
        bounds=Bounds(lower, upper),
        callback=stop_when_flat,
        options={"maxfun": budget, "maxls": 8},
    )
    return found.x, found.fun
