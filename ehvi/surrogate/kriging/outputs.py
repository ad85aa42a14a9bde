"""Several ordinary Kriging models as one `MultiOutputPosterior`."""

from collections.abc import Sequence

import numpy as np

from ..._arrays import Array
from ..protocol import VJP
from ..transforms import OutputTransform
from .gaussian import GaussianPredictor
from .posterior import Posterior


class KrigingPosterior:
    """One model for each output. There may be none."""

    can_sample = False

    def __init__(self, models: Sequence[Posterior]) -> None:
        self._models, self.transforms = models, [OutputTransform()] * len(models)
        self.noise = np.array([model.sigma * np.sqrt(model.nugget) for model in models])
        alike = len({len(model.U) for model in models}) == 1
        stackable = alike and all(model.covariance.is_gaussian for model in models)
        self._stacked = GaussianPredictor(models) if stackable else None

    def mean(self, U: Array) -> Array:
        """See `MultiOutputPosterior`."""
        chunks = np.array_split(U, len(U) // 1024 + 1)
        means = [np.concatenate([model.mean(part) for part in chunks]) for model in self._models]
        return np.reshape(means, (len(means), len(U))).T

    def predict(self, U: Array) -> tuple[Array, Array]:
        """See `MultiOutputPosterior`."""
        if self._stacked and len(U):
            mean, std = self._stacked(U)
            return mean[:, None], std
        parts = [model.predict(U) for model in self._models]
        mean, std = np.reshape(parts, (len(parts), 2, len(U))).transpose(1, 2, 0)
        return mean[:, None], std

    def differentiate(self, U: Array) -> tuple[Array, Array, VJP]:
        """See `MultiOutputPosterior`."""
        parts = [model.predict(U, grad=True) for model in self._models]
        mean, std = np.reshape([p[:2] for p in parts], (len(parts), 2, len(U))).transpose(1, 2, 0)
        slopes = np.reshape([p[2:] for p in parts], (len(parts), 2, *U.shape))

        def back(by_mean: Array, by_std: Array) -> Array:
            return np.asarray(np.einsum("ikr,rikm->km", [by_mean[:, 0], by_std], slopes))

        return mean[:, None], std, back

    def fantasize(self, U: Array, normals: Array) -> tuple[Array, "KrigingPosterior"]:
        """See `MultiOutputPosterior`."""
        if normals.any():
            raise ValueError("ordinary Kriging draws no scenarios")
        return self.predict(U)[0], KrigingPosterior([model.believing(U) for model in self._models])

    def leave_one_out(self) -> list[tuple[Array, Array]]:
        """See `MultiOutputPosterior`."""
        return [model.leave_one_out() for model in self._models]
