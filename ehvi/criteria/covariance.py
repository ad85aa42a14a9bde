"""The covariance of q points' d objectives: its checks, and the factors that sampling needs."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, numeric, require_finite


def as_covariance(cov: ArrayLike, q: int, d: int) -> Array:
    """Return a symmetric copy of shape (q d, q d). Refuse what rounding cannot explain."""
    given = numeric("cov", cov)
    if given.shape != (q * d, q * d):
        raise ValueError(
            f"cov has shape {given.shape}, but must be ({q * d}, {q * d}): the covariance of "
            f"mean.ravel(), for {q} point(s) of {d} objectives"
        )
    require_finite("cov", given)
    cov = given.astype(float)
    if not q:
        return cov
    tolerance = 2e-4 if given.dtype.kind == "f" and given.itemsize < 8 else 1e-7
    units = _units(cov, d)
    scaled = cov / units / units[:, None]
    gap = np.abs(scaled - scaled.T)
    if gap.max() > tolerance:
        i, j = np.unravel_index(gap.argmax(), gap.shape)
        raise ValueError(
            f"cov is not symmetric: it has {cov[i, j]} in row {i}, column {j}, "
            f"but {cov[j, i]} in row {j}, column {i}"
        )
    values = np.linalg.eigvalsh(scaled)
    if values[0] < -tolerance * max(values[-1], 1):
        raise ValueError(
            "cov is not positive semi-definite: with each objective's largest variance scaled to "
            f"1, it has the eigenvalue {values[0]:.3g}. Its order must be that of mean.ravel()"
        )
    uncertain = cov.diagonal() > 0
    return (cov / 2 + cov.T / 2) * np.outer(uncertain, uncertain)


def _units(cov: Array, d: int) -> Array:
    """Return for each row its objective's largest deviation, so that units make no difference."""
    largest = cov.diagonal().reshape(-1, d).max(axis=0)
    largest = np.where(largest > 0, largest, np.abs(cov).max() or 1.0)
    return np.tile(np.sqrt(largest), len(cov) // d)


def _root(matrix: Array) -> Array:
    """Return R with R R' = matrix, leaving out what is only rounding beside a unit diagonal."""
    values, vectors = np.linalg.eigh(matrix)
    values[values < 1e-15 * len(values) * max(values[-1], 1)] = 0
    return (vectors * np.sqrt(values))[:, ::-1]


def lower_root(cov: Array, d: int) -> Array:
    """Return a lower triangular L with L L' = cov, also where cov is singular."""
    units, uncertain = _units(cov, d), np.flatnonzero(cov.diagonal())
    rows = np.ix_(uncertain, uncertain)
    scaled, root = (cov / units / units[:, None])[rows], np.zeros_like(cov)
    try:
        root[rows] = np.linalg.cholesky(scaled)
    except np.linalg.LinAlgError:
        root[rows] = np.transpose(np.linalg.qr(_root(scaled).T, mode="r"))
    return units[:, None] * root


def split(root: Array) -> tuple[Array, Array]:
    """Write root root' as diag(std^2) + A A', and return std and A.

    Each group of correlated objectives gives std the same share of each variance: the most that it
    can, which is the least eigenvalue of its correlations.
    """
    from scipy.sparse.csgraph import connected_components

    std = np.linalg.norm(root, axis=1)
    unit = root / np.where(std > 0, std, 1)[:, None]
    correlation, shared = unit @ unit.T, np.zeros_like(root)
    linked = np.abs(correlation) > 1e-14
    if linked.sum() == linked.trace():
        return std, shared
    count, labels = connected_components(linked, directed=False)
    for group in (np.flatnonzero(labels == label) for label in range(count)):
        if len(group) > 1:
            block = correlation[np.ix_(group, group)]
            share = max(np.linalg.eigvalsh(block)[0], 0)
            rest = _root(block - share * np.eye(len(group)))
            shared[np.ix_(group, group)] = std[group, None] * rest
            std[group] *= np.sqrt(share)
    return std, shared
