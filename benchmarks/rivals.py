"""Other ways to the same EHVI. All maximise, with the reference point at the origin."""

from collections.abc import Callable
from typing import Any

import moocore
import numpy as np
import torch
from botorch.acquisition.multi_objective.analytic import ExpectedHypervolumeImprovement
from botorch.models.model import Model
from botorch.utils.multi_objective.box_decompositions import non_dominated
from scipy.special import ndtr

from ehvi.criteria.boxes import EHVI, Boxes

from .problems.base import Array

torch.set_num_threads(1)


class _Fixed(Model):
    """A model whose point is its own mean, so that no model is timed."""

    def __init__(self, std: float) -> None:
        super().__init__()
        self._std = std

    def posterior(self, X: torch.Tensor, **_: Any) -> Any:
        return torch.distributions.Normal(X, self._std, validate_args=False)


def botorch_partition(front: Array, binary: bool = False, alpha: float = 0.0) -> Any:
    """Return BoTorch's fast partition, or the binary one of Couckuyt et al. (2012).

    The binary one leaves out the cells whose share of the volume is below `alpha`.
    """
    ref, Y = torch.zeros(front.shape[1], dtype=torch.float64), torch.tensor(front)
    if binary:
        return non_dominated.NondominatedPartitioning(ref, Y, alpha)
    return non_dominated.FastNondominatedPartitioning(ref, Y)


def botorch_scorer(partition: Any, std: float) -> Callable[[Array], Array]:
    """Return BoTorch's analytic EHVI as a function of (k, d) means."""
    criterion = ExpectedHypervolumeImprovement(_Fixed(std), partition.ref_point.tolist(), partition)

    def score(mean: Array) -> Array:
        with torch.no_grad():
            return criterion(torch.from_numpy(mean)[:, None]).numpy()

    return score


def moocore_route(mean: Array, std: float, front: Array) -> Array:
    """EHVI = prod E(ref) - hypervolume(E(front)), with E taken for all candidates at once."""
    z = (mean[:, None] - np.vstack([np.zeros(front.shape[1]), front])) / std
    E = std * (z * ndtr(z) + np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi))
    return E[:, 0].prod(axis=1) - [moocore.hypervolume(table[1:], ref=table[0]) for table in E]


def full_grid(mean: Array, std: float, front: Array) -> Array:
    """Feed our kernel each cell of the (n + 1)^d grid that the front does not dominate."""
    n, d = front.shape
    dominated = np.zeros((n + 1,) * d, dtype=bool)
    dominated[tuple((-front).argsort(axis=0).argsort(axis=0).T + 1)] = True
    for axis in range(d):
        np.logical_or.accumulate(dominated, axis=axis, out=dominated)
    starts = np.arange(d + 1, dtype=np.int32) * (n + 2)
    lower = np.argwhere(~dominated).astype(np.int32) + starts[:-1]
    ends = np.ascontiguousarray(np.stack([lower, lower + 1], axis=2))
    grid = np.vstack([np.full(d, -np.inf), np.sort(-front, axis=0), np.zeros(d)]).T
    boxes = Boxes(np.append(grid, np.zeros(8)), starts, ends)
    return boxes.score(EHVI, -mean, np.full(mean.shape, std), n_threads=1)[0]


def check(name: str, theirs: Any, ours: Any) -> None:
    """Stop if a rival's answer is another one. Theirs have absolute errors, so tails may differ."""
    np.testing.assert_allclose(theirs, ours, rtol=1e-6, atol=1e-9 * np.max(ours), err_msg=name)
