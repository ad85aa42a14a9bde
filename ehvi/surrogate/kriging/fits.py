"""Minimisers of the likelihood's loss. Each returns the parameters and their loss."""

from collections.abc import Callable

from ..._arrays import Array
from ..minimisers import descend, simplex
from .covariance import Covariance
from .likelihood import loss, loss_and_gradient

Fit = Callable[[Covariance, Array, Array, Array], tuple[Array, float]]


def nelder_mead(covariance: Covariance, U: Array, y: Array, start: Array) -> tuple[Array, float]:
    """Fit ordinary Kriging as the paper does."""
    lower, upper = covariance.lower, covariance.upper
    return simplex(lambda params: loss(params, covariance, U, y), start, lower, upper)


def gradient(covariance: Covariance, U: Array, y: Array, start: Array) -> tuple[Array, float]:
    """Fit ordinary Kriging by its gradient, to a hundredth of a unit of log likelihood a step."""
    lower, upper = covariance.lower, covariance.upper
    return descend(lambda p: loss_and_gradient(p, covariance, U, y), start, lower, upper, 0.01)


FITS: dict[str, Fit] = {"gradient": gradient, "nelder-mead": nelder_mead}
