"""Three ways to maximise the likelihood. Each returns the parameters and their loss."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import minimize

from ..._arrays import Array
from ..minimisers import descend, simplex
from .covariance import Covariance
from .gaussian import GaussianLoss
from .likelihood import loss, loss_and_gradient

Fit = Callable[[Covariance, Array, Array, Array], tuple[Array, float]]
# With many variables the simplex stays near its start, where distant rows must still correlate.
FIRST_THETA = 0.1


def fminsearch(covariance: Covariance, U: Array, y: Array, start: Array) -> tuple[Array, float]:
    """Fit as the paper does: Nelder-Mead on theta itself, for at most 1,000 evaluations.

    It always starts from `FIRST_THETA`, whatever `start` is. SciPy's first simplex (steps of 5 %)
    and tolerances (1e-4) are those of MATLAB's routine. That has no bounds, so the sign is dropped.
    """
    lower, upper = np.exp(covariance.lower), np.exp(covariance.upper)

    def logarithms(values: Array) -> Array:
        return np.asarray(np.log(np.minimum(np.maximum(np.abs(values), lower), upper)))

    objective: Callable[[Array], float] = partial(loss, covariance=covariance, U=U, y=y)
    if covariance.is_gaussian and not (covariance.noisy or covariance.prior):
        objective = GaussianLoss(U, y)
    first = np.exp(covariance.start)
    first[: covariance.m] = FIRST_THETA
    found = minimize(
        lambda values: objective(logarithms(values)),
        first,
        method="Nelder-Mead",
        options={"maxfev": 1000},
    )
    return logarithms(found.x), found.fun


def nelder_mead(covariance: Covariance, U: Array, y: Array, start: Array) -> tuple[Array, float]:
    """Fit by Nelder-Mead on log theta, which goes much further in its 1,000 evaluations."""
    lower, upper = covariance.lower, covariance.upper
    return simplex(lambda params: loss(params, covariance, U, y), start, lower, upper)


def gradient(covariance: Covariance, U: Array, y: Array, start: Array) -> tuple[Array, float]:
    """Fit by L-BFGS-B, until a step gains under a hundredth of a unit of log likelihood."""
    lower, upper = covariance.lower, covariance.upper
    return descend(lambda p: loss_and_gradient(p, covariance, U, y), start, lower, upper, 0.01)


FITS: dict[str, Fit] = {"gradient": gradient, "nelder-mead": nelder_mead, "fminsearch": fminsearch}
