"""A plain exact GP's posterior, straight from its kernel.

`model.posterior` spends nearly all its time on lazy operators, and on the covariance among the
fixed points, which never changes. With the training covariance L L' and v(x) = L^-1 k(T, x), the
mean is m(x) + v(x)' L^-1 (y - m(T)), and the covariance is k(x, x') - v(x)' v(x').
"""

from functools import partial
from typing import Any

import torch
from botorch.models import SingleTaskGP
from botorch.models.transforms import Standardize
from gpytorch.settings import lazily_evaluate_kernels
from torch import Tensor


def _doubles(values: Tensor) -> Tensor:
    return values.to("cpu", torch.float64)


class Shortcut:
    """Answers as `posteriors.Part` does, for a model in evaluation mode to which it `applies`."""

    @staticmethod
    def applies(model: Any) -> bool:
        """Whether the model predicts just as a SingleTaskGP does, at most standardised."""
        return (
            isinstance(model, SingleTaskGP)
            and type(model).forward is SingleTaskGP.forward
            and type(model).posterior is SingleTaskGP.posterior
            and not model.batch_shape
            and type(getattr(model, "outcome_transform", None)) in (Standardize, type(None))
        )

    def __init__(self, model: Any) -> None:
        self._model, m = model, model.num_outputs
        train = model.train_inputs[0]
        self._train = train.expand(m, *train.shape[-2:])
        prior = model.forward(train)
        noisy = _doubles(model.likelihood(prior, train).covariance_matrix)
        self._root = torch.linalg.cholesky_ex(noisy).L
        self._residuals = self._whiten(_doubles(model.train_targets - prior.mean)[..., None])
        self._shift, self._scale = torch.zeros(m, 1), torch.ones(m, 1)
        if hasattr(model, "outcome_transform"):
            self._shift = _doubles(model.outcome_transform.means).reshape(m, 1)
            self._scale = _doubles(model.outcome_transform.stdvs).reshape(m, 1)

    def beside(self, fixed: Tensor) -> Any:
        """Return a function from N points to their mean and covariance, as `Part.beside` does."""
        points, n = self._train, self._train.shape[1]
        whitened = torch.empty(len(points), n, 0, dtype=torch.float64)
        if len(fixed):
            inputs = self._inputs(fixed)
            whitened = self._whiten(self._kernel(points, inputs))
            points = torch.cat([points, inputs], dim=1)
        return partial(self._moments, points, whitened)

    def _moments(self, points: Tensor, whitened: Tensor, X: Tensor) -> tuple[Tensor, Tensor]:
        inputs, n = self._inputs(X), self._train.shape[1]
        kernel = self._kernel(torch.cat([points, inputs], dim=1), inputs)
        v = self._whiten(kernel[:, :n])
        mean = _doubles(self._model.mean_module(inputs)) + (self._residuals * v).sum(dim=1)
        cov = kernel[:, n:] - torch.cat([whitened, v], dim=2).mT @ v
        return (self._shift + self._scale * mean)[None], (self._scale[..., None] ** 2 * cov)[None]

    def _inputs(self, X: Tensor) -> Tensor:
        return self._model.transform_inputs(X).expand(len(self._train), -1, -1)

    def _kernel(self, rows: Tensor, columns: Tensor) -> Tensor:
        with lazily_evaluate_kernels(False):
            return _doubles(self._model.covar_module(rows, columns).to_dense())

    def _whiten(self, columns: Tensor) -> Tensor:
        return torch.linalg.solve_triangular(self._root, columns, upper=False)
