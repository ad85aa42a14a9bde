"""The concentrated likelihood of ordinary Kriging, with R = L L' the correlation matrix."""

import numpy as np
from scipy.linalg import blas, lapack

from ..._arrays import Array
from .covariance import Covariance, Distances


def factorise(R: Array, nugget: float) -> tuple[Array, float]:
    """Return L and the nugget that it took: rounding can make R indefinite, so it may grow."""
    while np.isfinite(nugget):
        R.flat[:: len(R) + 1] = 1 + nugget
        L, info = lapack.dpotrf(R.T, lower=True)
        if info == 0:
            return L, nugget
        nugget *= 10
    raise ValueError("the correlation matrix is not finite")


def concentrate(L: Array, y: Array) -> tuple[float, Array]:
    """Return n/2 log sigma^2 + 1/2 log |R|, and the residuals L^-1 (y - mu) / sigma."""
    ones, white = (blas.dtrsv(L, v, lower=True) for v in (np.ones(len(y)), y))
    white -= ones * (ones @ white / (ones @ ones))  # mu = 1' R^-1 y / 1' R^-1 1
    variance = white @ white / len(y)
    value = 0.5 * len(y) * np.log(variance) + np.log(L.diagonal()).sum()
    return float(value), white / np.sqrt(variance)


def loss(params: Array, covariance: Covariance, U: Array, y: Array) -> float:
    """Return the negative log likelihood plus the prior's penalty. `y` must not be constant."""
    Z, _ = covariance.embed(params, U)
    R, _ = covariance.correlate(Distances(Z)(Z), False)
    L, _ = factorise(R, covariance.nugget(params))
    return concentrate(L, y)[0] + covariance.penalty(params)[0]


def loss_and_gradient(
    params: Array, covariance: Covariance, U: Array, y: Array
) -> tuple[float, Array]:
    """Return `loss` and its gradient, tr(M dR) / 2 with M = R^-1 - alpha alpha' / sigma^2."""
    Z, _ = covariance.embed(params, U)
    R, slope = covariance.correlate(Distances(Z)(Z), True)
    L, _ = factorise(R, covariance.nugget(params))
    value, white = concentrate(L, y)
    alpha = blas.dtrsv(L, white, lower=True, trans=1)
    # Only the lower triangle of M is filled.
    M = lapack.dpotri(L, lower=True, overwrite_c=True)[0]
    M = blas.dsyr(-1.0, alpha, a=M, lower=True, overwrite_a=True)
    by_nugget = 0.5 * M.trace()
    M *= slope.T
    np.fill_diagonal(M, 0)
    moments = blas.dsymm(1.0, M, np.column_stack([Z, np.ones(len(Z))]), lower=True)
    by_Z = 2 * (moments[:, -1:] * Z - moments[:, :-1])
    penalty, pull = covariance.penalty(params)
    return value + penalty, covariance.chain(params, U, Z, by_Z, by_nugget) + pull
