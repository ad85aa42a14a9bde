"""Exact log EHVI as a BoTorch acquisition function."""

from typing import Any

from .._extras import extra
from ..criteria.partition import Partition

extra("botorch", "botorch")

import torch
from botorch.acquisition.multi_objective.base import MultiObjectiveAnalyticAcquisitionFunction
from botorch.exceptions import UnsupportedError
from botorch.utils.transforms import average_over_ensemble_models

__all__ = ["ExactLogEHVI"]

_ONE_AT_A_TIME = (
    "ExactLogEHVI scores one point at a time, with none pending. For a batch, optimise with q=1, "
    "add the point with its predicted mean to Y and, by model.condition_on_observations, to the "
    "model, and repeat; or use qLogExpectedHypervolumeImprovement."
)


def _to_numpy(values: Any) -> Any:
    return values.detach().to("cpu", torch.float64).numpy() if torch.is_tensor(values) else values


class _LogEHVI(torch.autograd.Function):
    """Hands the kernel's derivatives to autograd."""

    @staticmethod
    def forward(ctx: Any, mean: torch.Tensor, std: torch.Tensor, part: Partition) -> torch.Tensor:
        grad = any(ctx.needs_input_grad)
        out = part.log_ehvi(_to_numpy(mean), _to_numpy(std), torch.get_num_threads(), grad=grad)
        value, *slopes = (mean.new_tensor(array) for array in (out if grad else [out]))
        ctx.save_for_backward(*slopes)
        return value

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, upstream: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, None]:
        d_mean, d_std = ctx.saved_tensors
        return upstream[..., None] * d_mean, upstream[..., None] * d_std, None


class ExactLogEHVI(MultiObjectiveAnalyticAcquisitionFunction):
    """The logarithm of the exact Expected Hypervolume Improvement, with all objectives maximised.

    Like BoTorch's analytic EHVI, it takes the outputs of the model to be independent.

    Args:
        model: A fitted model with d outputs.
        ref_point: The reference point, of length d.
        Y: The observed objectives, `n x d`. Dominated rows are ignored.
        posterior_transform: Applied to the model's posterior.
    """

    _log = True

    def __init__(self, model: Any, ref_point: Any, Y: Any, posterior_transform: Any = None) -> None:
        super().__init__(model, posterior_transform)
        self.partition = Partition(_to_numpy(Y), _to_numpy(ref_point), maximize=True)
        d = len(self.partition.maximize)
        if posterior_transform is None and model.num_outputs != d:
            raise ValueError(f"the model has {model.num_outputs} outputs, but Y has {d} columns")
        self.X_pending = None

    def set_X_pending(self, X_pending: torch.Tensor | None = None) -> None:
        """Refuse pending points, and say what to do instead."""
        if X_pending is not None and X_pending.numel():
            raise UnsupportedError(_ONE_AT_A_TIME)

    @average_over_ensemble_models
    def forward(self, X: torch.Tensor) -> torch.Tensor:
        """Map `batch x 1 x m` points to `batch` values."""
        if X.ndim < 2:
            raise ValueError(f"X has shape {tuple(X.shape)}, but must be batch x 1 x m")
        if X.shape[-2] != 1:
            raise UnsupportedError(_ONE_AT_A_TIME)
        X = X if X.ndim > 2 else X[None]
        posterior = self.model.posterior(X, posterior_transform=self.posterior_transform)
        # The square root has no derivative at zero.
        std = posterior.variance.clamp_min(torch.finfo(X.dtype).tiny).sqrt()
        return _LogEHVI.apply(posterior.mean[..., 0, :], std[..., 0, :], self.partition)
