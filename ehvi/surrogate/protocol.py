"""What the rest of the package asks of fitted models, whatever their kind."""

from collections.abc import Callable
from typing import Protocol

from .._arrays import Array
from .transforms import OutputTransform

# A vector-Jacobian product with respect to the points U: it takes the derivatives of a score by the
# means, (k, S, r), and by the stds, (k, r), and returns those by U, (k, m).
VJP = Callable[[Array, Array], Array]


class MultiOutputPosterior(Protocol):
    """The posterior of r independent latent Gaussians, in S fantasies. It never changes.

    Before `fantasize`, S is 1. Each result is its output transform of its latent Gaussian.
    """

    transforms: list[OutputTransform]
    noise: Array  # (r,), the std of a typical measurement's noise, on the latent scale
    can_sample: bool  # if not, `fantasize` takes only normals of zero

    def mean(self, U: Array) -> Array:
        """Return the first fantasy's means, (k, r), in O(n) a point."""

    def predict(self, U: Array) -> tuple[Array, Array]:
        """Return the means, (k, S, r), and the stds, (k, r)."""

    def differentiate(self, U: Array) -> tuple[Array, Array, VJP]:
        """Return what `predict` does, and its vector-Jacobian product with respect to U."""

    def fantasize(self, U: Array, normals: Array) -> tuple[Array, "MultiOutputPosterior"]:
        """Sample at b points from (r, b, S) normals, and condition on each of the S samples.

        Return the samples, (b, S, r), and the new posterior. Normals of zero give the Kriging
        believer: the variance shrinks, and the mean stays.
        """

    def leave_one_out(self) -> list[tuple[Array, Array]]:
        """Return the mean and std, noise included, of each model's rows from its other rows."""
