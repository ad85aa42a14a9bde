"""The GPs of a campaign's outputs, fitted side by side."""

import threading
from collections.abc import Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ..._progress import tracked
from ...criteria.runtime import thread_limit
from ..data import TrainingData
from .features import Layout
from .posterior import ExactGP, StackedPosterior
from .selection import Selector

Name = TypeVar("Name", bound=Hashable)
THREAD_ROWS = 120  # with fewer, a fit spends too much of its time holding the GIL


class GPFitter:
    """Fits one GP for each name, and keeps its hyperparameters as the start of its next fit."""

    def __init__(self, layout: Layout, fit: str, refit_every: int | None = None) -> None:
        self._layout, self._schedule = layout, (fit, refit_every)
        self._selectors: dict[Hashable, Selector] = {}

    def models(self, samples: Mapping[Name, tuple[TrainingData, int]]) -> list[ExactGP]:
        """Return the GPs of named samples, each with the number of rows it was chosen from."""
        for name in samples.keys() - self._selectors.keys():
            self._selectors[name] = Selector(self._layout, *self._schedule)

        def update(name: Name) -> ExactGP:
            return self._selectors[name].update(*samples[name])

        large = sum(len(sample.y) >= THREAD_ROWS for sample, _ in samples.values())
        threads = min(thread_limit(None), large)
        # Python starts no pool for a thread that outlives the main one.
        if threads < 2 or not threading.main_thread().is_alive():
            return list(tracked(map(update, samples), "fitting the models", len(samples)))
        pool = ThreadPoolExecutor(threads)
        try:
            return list(tracked(pool.map(update, samples), "fitting the models", len(samples)))
        finally:
            pool.shutdown(cancel_futures=True)

    def posterior(self, samples: Mapping[Name, tuple[TrainingData, int]]) -> StackedPosterior:
        """Return those GPs as one posterior. There must be at least one."""
        return StackedPosterior(self._layout, self.models(samples))
