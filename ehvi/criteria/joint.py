"""The EHVI of a batch, and of correlated objectives."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Directions, numeric, require_finite, signs, whole_number
from .covariance import as_covariance
from .inputs import as_front, as_ref, warn_if_none_beats


def joint_ehvi(
    mean: ArrayLike,
    cov: ArrayLike,
    front: ArrayLike,
    ref: ArrayLike,
    maximize: Directions = False,
    n_samples: int | None = None,
    seed: int | None = 0,
) -> tuple[float, float]:
    """Return the hypervolume that q jointly Gaussian points are expected to add, and its error.

    Each point is integrated exactly, given Sobol samples of the points before it and of what its
    objectives have in common. That takes q partitions a sample, and no sum over subsets.

    Args:
        mean: Predicted means, (q, d), or (d,) for one point.
        cov: The (q d, q d) covariance of `mean.ravel()`. It may be singular.
        front: (n, d) points, possibly none.
        ref: The reference point, (d,).
        maximize: One bool, or one for each objective.
        n_samples: Rounded up to a power of two, at least 128. The default is 8,192 for small
            problems, and falls to 256 for large ones.
        seed: The same seed gives the same result. `None` gives a fresh one.

    Returns:
        The value, and its standard error from 32 independent replicates. The error is 0 where
        nothing needs sampling: at most one point is uncertain, and its objectives are independent.

    Examples:
        >>> front, cov = [[1, 2.5], [2, 1.5], [3, 1]], np.diag([0.49, 0.64])
        >>> value, error = joint_ehvi([[2.5, 2]], cov, front, ref=[0, 0], maximize=True)
        >>> print(f"{value:.6f} {error}")
        1.415259 0.0
    """
    from .batch import estimate  # it loads SciPy, which `import ehvi` does not

    points = as_front(front, like=ref)
    d = points.shape[1]
    sign = signs(maximize, d)
    points, bound = points * sign, as_ref(ref, d) * sign
    centre = _as_batch(mean, d) * sign
    flips = np.tile(sign, len(centre))
    matrix = as_covariance(cov, len(centre), d) * np.outer(flips, flips)
    if n_samples is not None:
        n_samples = whole_number("n_samples", n_samples)
    rng = np.random.default_rng(None if seed is None else whole_number("seed", seed, 0))
    warn_if_none_beats(points, bound)
    if not len(centre):
        return 0.0, 0.0
    return estimate(centre, matrix, points, bound, n_samples, rng)


def _as_batch(mean: ArrayLike, d: int) -> Array:
    array = numeric("mean", mean)
    if array.ndim not in (1, 2) or array.shape[-1] != d:
        raise ValueError(
            f"mean has shape {array.shape}, but must be (q, {d}): a row for each point of the "
            f"batch, and the front's {d} objectives"
        )
    require_finite("mean", array)
    return array.reshape(-1, d).astype(float)
