"""Fitting a campaign's models again and again, as its results come in."""

from collections.abc import Iterator

import numpy as np

from .._arrays import Array, Mask
from ..problem.problem import Problem
from .data import Observations
from .families import Families
from .fitted import FittedModels, Setup, same_results
from .related import RelatedModels
from .settings import Settings


class ModelFitter:
    """Keeps each model's hyperparameters from step to step, as the start of its next fit."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._families: dict[tuple[str, bytes, bytes], Families] = {}
        self.last: FittedModels | None = None
        self._models: dict[tuple[str, bytes], FittedModels] = {}

    def fit(self, data: Observations) -> FittedModels:
        """Return what the models make of the data. Pending points play no part in it."""
        if self.last is None or not same_results(self.last.data, data):
            roles = self._problem.roles
            self._models = {key: old for key, old in self._models.items() if _still(old, data)}
            self.last = self._of_source(data, roles.target_places)
        return self.last

    def by_source(self, data: Observations, U: Array) -> Iterator[tuple[FittedModels, Mask]]:
        """Yield the models of each task and level among some points, and which points they are."""
        target, places = self.fit(data), U[:, self._problem.roles.sources]
        if self._problem.roles.on_target(U).all():
            yield target, np.ones(len(U), dtype=bool)
            return
        for source in np.unique(places, axis=0):
            yield self._of_source(data, source), (places == source).all(axis=1)

    def _of_source(self, data: Observations, source: Array) -> FittedModels:
        """Return the models of one task and level, which borrow from all the others."""
        places = data.U[:, self._problem.roles.sources]
        present = np.unique(places, axis=0) if places.size else places[:0]
        others = [self._lender(data, other) for other in present if (other != source).any()]
        return self._build("target", data, source, others)

    def _lender(self, data: Observations, source: Array) -> FittedModels:
        """Return a source's own models. A level borrows from the cheaper ones of its task."""
        roles, cheaper = self._problem.roles, []
        if roles.fidelity is not None:
            i, places = roles.sources.index(roles.fidelity), roles.levels[0]
            for place in places[: places.tolist().index(source[i])]:
                cheaper.append(
                    self._lender(data, np.where(np.arange(len(source)) == i, place, source))
                )
        return self._build("source", data, source, cheaper)

    def _build(
        self, role: str, data: Observations, source: Array, lenders: list[FittedModels]
    ) -> FittedModels:
        if (key := (role, source.tobytes())) in self._models:
            return self._models[key]
        problem = self._problem
        idle = problem.space.fixed & (data.finished == data.finished[:1]).all(axis=0)
        failures = self._family("failure", np.empty(0), idle) if len(source) else None
        idle[problem.roles.sources] = True
        family = self._family(role, source, idle)
        setup = Setup(self._settings, family, failures or family, idle, source)
        models = (
            RelatedModels(problem, data, setup, lenders)
            if lenders
            else FittedModels(problem, data, setup)
        )
        if len(source):
            self._models[key] = models
        return models

    def _family(self, role: str, source: Array, idle: Mask) -> Families:
        if (key := (role, source.tobytes(), idle.tobytes())) not in self._families:
            self._families[key] = Families(self._problem, self._settings, idle.copy())
        return self._families[key]


def _still(old: FittedModels, data: Observations) -> bool:
    """Say whether a source's models need no new fit: it borrows nothing, and has the same rows."""
    if isinstance(old, RelatedModels) or (old.source == old.problem.roles.target_places).all():
        return False
    before, now = (
        (part.U[rows], part.results[rows], part.std[rows])
        for part in (old.data, data)
        for rows in [(part.U[:, old.problem.roles.sources] == old.source).all(axis=1)]
    )
    return all(np.array_equal(*pair, equal_nan=True) for pair in zip(before, now, strict=True))
