"""Between PyTorch and the kernel: derivatives, and logarithms that an optimiser can climb."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor

from ..._arrays import Array

# An objective without uncertainty gets this share of its spread as a deviation. Otherwise EHVI
# could be exactly zero, and its logarithm would have neither a finite value nor a slope.
BLUR = 1e-6
UNDERFLOW = -750.0  # the exponential of anything lower is zero


def to_numpy(values: Any) -> Any:
    """Return a tensor as an array of doubles, and anything else as it is."""
    return values.detach().to("cpu", torch.float64).numpy() if torch.is_tensor(values) else values


class _WithSlopes(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, score: Any, *inputs: Tensor) -> Tensor:
        grad = any(ctx.needs_input_grad)
        out = score(*map(to_numpy, inputs), grad=grad)
        value, *slopes = (torch.as_tensor(array) for array in (out if grad else [out]))
        ctx.save_for_backward(*slopes)
        return value

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor | None, ...]:
        return None, *(
            upstream.reshape(upstream.shape + (1,) * (slope.ndim - upstream.ndim)) * slope
            for slope in ctx.saved_tensors
        )


def differentiable(score: Callable[..., Array | Sequence[Array]], *inputs: Tensor) -> Tensor:
    """Return `score(*inputs, grad=False)` as doubles on the CPU, for autograd.

    With `grad=True`, `score` returns its value and then its derivative by each input. The value's
    shape leads the shape of each input.
    """
    return _WithSlopes.apply(score, *(x.to("cpu", torch.float64) for x in inputs))


def flatten_below(knee: float, value: Tensor) -> Tensor:
    """Make a logarithm fall only logarithmically below `knee`. Order and smoothness are kept.

    A Gaussian tail falls with the square of the distance. A few such values would swamp the
    differences among the rest, by which BoTorch picks its starts, and they overflow a float32.
    """
    return torch.where(value < knee, knee - (knee - value).clamp_min(0).log1p(), value)
