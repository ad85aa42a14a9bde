"""The two kinds of model behind one interface: the default, and ordinary Kriging."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np

from .._arrays import Array, Mask
from .correlation import CORRELATIONS
from .covariance import Covariance
from .features import Layout
from .learner import Learner
from .posterior import Posterior
from .process import Processes
from .sample import Sample
from .scales import Scale
from .selection import Selector

Name = tuple[str, int]  # of a model: its role, and its result
MODELS = ("learnt", *CORRELATIONS)
# From the derivatives by the means, (k, S, r), and the stds, (k, r), to those by the points.
Back = Callable[[Array, Array], Array]


class Panel(Protocol):
    """The Gaussians W of r results, in S scenarios; at first S is 1. It never changes."""

    scales: list[Scale]
    noise: Array  # (r,), the std of a typical measurement's W about the true one
    draws: bool  # if not, `drawn` takes only normals of zero

    def mean(self, U: Array) -> Array:
        """Return the first scenario's means, (k, r), in O(n) a point."""

    def predict(self, U: Array) -> tuple[Array, Array]:
        """Return the means, (k, S, r), and the stds, (k, r)."""

    def differentiate(self, U: Array) -> tuple[Array, Array, Back]:
        """Return what `predict` does, and the way back to the points."""

    def drawn(self, U: Array, normals: Array) -> tuple[Array, "Panel"]:
        """Draw W at b points from (r, b, S) normals. Return it, (b, S, r), and the models given it.

        Normals of zero make the models believe their own means: surer there, but no different.
        """

    def held_out(self) -> list[tuple[Array, Array]]:
        """Return the mean and std, noise included, of each model's rows from its other rows."""


class Krigings:
    """A panel of ordinary Kriging models. It may be empty."""

    draws = False

    def __init__(self, models: Sequence[Posterior]) -> None:
        self._models, self.scales = models, [Scale()] * len(models)
        self.noise = np.array([model.sigma * np.sqrt(model.nugget) for model in models])

    def mean(self, U: Array) -> Array:
        """See `Panel`."""
        chunks = np.array_split(U, len(U) // 1024 + 1)
        means = [np.concatenate([model.mean(part) for part in chunks]) for model in self._models]
        return np.reshape(means, (len(means), len(U))).T

    def predict(self, U: Array) -> tuple[Array, Array]:
        """See `Panel`."""
        parts = [model.predict(U) for model in self._models]
        mean, std = np.reshape(parts, (len(parts), 2, len(U))).transpose(1, 2, 0)
        return mean[:, None], std

    def differentiate(self, U: Array) -> tuple[Array, Array, Back]:
        """See `Panel`."""
        parts = [model.predict(U, grad=True) for model in self._models]
        mean, std = np.reshape([p[:2] for p in parts], (len(parts), 2, len(U))).transpose(1, 2, 0)
        slopes = np.reshape([p[2:] for p in parts], (len(parts), 2, *U.shape))

        def back(by_mean: Array, by_std: Array) -> Array:
            return np.asarray(np.einsum("ikr,rikm->km", [by_mean[:, 0], by_std], slopes))

        return mean[:, None], std, back

    def drawn(self, U: Array, normals: Array) -> tuple[Array, "Krigings"]:
        """See `Panel`."""
        if normals.any():
            raise ValueError("ordinary Kriging draws no scenarios")
        return self.predict(U)[0], Krigings([model.believing(U) for model in self._models])

    def held_out(self) -> list[tuple[Array, Array]]:
        """See `Panel`."""
        return [model.leave_one_out() for model in self._models]


class Family:
    """Models of one kind on one space. Each has a name, and follows its data as they grow.

    `idle` marks the variables that never vary. Only the default model reads `descriptors`.
    """

    def __init__(
        self,
        model: str,
        fit: str,
        refit_every: int | None,
        levels: Sequence[int],
        descriptors: Sequence[Array | None],
        idle: Mask,
    ) -> None:
        self._model, self._schedule, self._levels = model, (fit, refit_every), levels
        self._layout = Layout(levels, descriptors, idle)
        self._selectors: dict[Name, Selector] = {}
        self._learners: dict[Name, Learner] = {}

    def panel(self, samples: Mapping[Name, tuple[Sample, int]]) -> Panel:
        """Return the models of named samples, each with the number of rows it was chosen from."""
        if self._model != "learnt" or not samples:
            return Krigings([self._kriging(name, sample) for name, (sample, _) in samples.items()])
        for name in samples.keys() - self._selectors.keys():
            self._selectors[name] = Selector(self._layout, *self._schedule)
        models = [self._selectors[name].update(*given) for name, given in samples.items()]
        return Processes(self._layout, models)

    def _kriging(self, name: Name, sample: Sample) -> Posterior:
        tuned = self._model == "matern52"
        covariance = Covariance(
            self._model, self._levels, noisy=sample.noisy, warped=tuned, prior=tuned
        )
        if not len(sample.y):
            return Posterior(covariance, covariance.start, np.zeros((1, covariance.m)), np.zeros(1))
        learner = self._learners.setdefault(name, Learner(covariance, *self._schedule))
        return learner.update(sample.U, sample.y)
