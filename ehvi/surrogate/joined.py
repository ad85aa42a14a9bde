"""Posteriors of different kinds, side by side as one."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from .protocol import VJP, MultiOutputPosterior


class Joined:
    """A `MultiOutputPosterior`. `columns[i]` says which of its outputs are those of `parts[i]`."""

    def __init__(
        self, parts: Sequence[MultiOutputPosterior], columns: Sequence[list[int]] | None = None
    ) -> None:
        self._parts = parts
        self._columns = columns or [[i] for i in range(len(parts))]
        self._order = np.argsort(np.concatenate(self._columns))
        transforms = [transform for part in parts for transform in part.transforms]
        self.transforms = [transforms[i] for i in self._order]
        self.can_sample = all(part.can_sample for part in parts)

    def _joined(self, arrays: Sequence[Array]) -> Array:
        return np.concatenate(arrays, axis=-1)[..., self._order]

    @property
    def noise(self) -> Array:
        """See `MultiOutputPosterior`."""
        return self._joined([part.noise for part in self._parts])

    def mean(self, U: Array) -> Array:
        """See `MultiOutputPosterior`."""
        return self._joined([part.mean(U) for part in self._parts])

    def predict(self, U: Array) -> tuple[Array, Array]:
        """See `MultiOutputPosterior`."""
        means, stds = zip(*(part.predict(U) for part in self._parts), strict=True)
        return self._joined(means), self._joined(stds)

    def differentiate(self, U: Array) -> tuple[Array, Array, VJP]:
        """See `MultiOutputPosterior`."""
        means, stds, vjps = zip(*(part.differentiate(U) for part in self._parts), strict=True)

        def vjp(by_mean: Array, by_std: Array) -> Array:
            pairs = zip(vjps, self._columns, strict=True)
            return np.sum([each(by_mean[..., k], by_std[:, k]) for each, k in pairs], axis=0)

        return self._joined(means), self._joined(stds), vjp

    def fantasize(self, U: Array, normals: Array) -> tuple[Array, "Joined"]:
        """See `MultiOutputPosterior`."""
        pairs = zip(self._parts, self._columns, strict=True)
        samples, parts = zip(*(part.fantasize(U, normals[k]) for part, k in pairs), strict=True)
        return self._joined(samples), Joined(parts, self._columns)

    def leave_one_out(self) -> list[tuple[Array, Array]]:
        """See `MultiOutputPosterior`."""
        found = [pair for part in self._parts for pair in part.leave_one_out()]
        return [found[i] for i in self._order]
