"""The GPs of a campaign's outputs, fitted side by side."""

from collections.abc import Hashable, Mapping
from typing import TypeVar

from ..data import TrainingData
from .features import Layout
from .posterior import ExactGP, StackedPosterior
from .selection import Selector

Name = TypeVar("Name", bound=Hashable)


class GPFitter:
    """Fits one GP for each name, and keeps its hyperparameters as the start of its next fit."""

    def __init__(self, layout: Layout, fit: str, refit_every: int | None = None) -> None:
        self._layout, self._schedule = layout, (fit, refit_every)
        self._selectors: dict[Hashable, Selector] = {}

    def models(self, samples: Mapping[Name, tuple[TrainingData, int]]) -> list[ExactGP]:
        """Return the GPs of named samples, each with the number of rows it was chosen from."""
        for name in samples.keys() - self._selectors.keys():
            self._selectors[name] = Selector(self._layout, *self._schedule)
        return [self._selectors[name].update(*given) for name, given in samples.items()]

    def posterior(self, samples: Mapping[Name, tuple[TrainingData, int]]) -> StackedPosterior:
        """Return those GPs as one posterior. There must be at least one."""
        return StackedPosterior(self._layout, self.models(samples))
