"""The initial design: how long it lasts, and which points it has."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice

import numpy as np

from .._arrays import Array, Mask
from ..model.data import Observations
from ..model.fitter import ModelFitter
from ..model.related import FEWEST, RelatedModels
from ..problem.geometry.region import Region
from ..problem.problem import Problem
from ..search.domain import Domain
from . import levels, warm_start
from .design import latin_hypercube, spread_out

_hypercube = lru_cache(maxsize=8)(latin_hypercube)


def usual_size(region: Region) -> int:
    """Return the size of an initial design that the user has not set."""
    return min(2 * region.dimension + 2, 30)


class InitialDesign:
    """A Latin hypercube in a box, and points far from each other elsewhere.

    Told points take its place. Where other tasks or levels have results it is short, and starts on
    their front. `size` is the user's, if any.
    """

    def __init__(self, problem: Problem, size: int | None, seed: int) -> None:
        self._problem, self._roles, self._size, self._seed = problem, problem.roles, size, seed
        self._usual = size or usual_size(problem.region)
        # Rows that differ from the region only in these still show what the others do.
        fixed = np.flatnonzero(problem.space.fixed).tolist()
        self._unchosen = [j for j in fixed + self._roles.context if j not in self._roles.sources]

    def _within(self, U: Array) -> Mask:
        problem = self._problem
        return problem.space.contains(U, but=self._unchosen) & problem.region.keeps(U)

    def counted(self, taken: Array, region: Region) -> Array:
        """Return the points that the design's next should keep away from, moved into the region."""
        taken, fixed = taken[self._within(taken)], region.space.fixed
        taken[:, fixed] = region.space.snap(taken)[:, fixed]
        return taken

    def _index(self, data: Observations) -> int:
        """Count the points that take the place of the design.

        Old results do not if all lie outside the present region, since they say little about it.
        """
        taken, own = np.vstack([data.finished, data.pending]), self._roles.on_target
        inside = self._within(taken)
        inside[: len(data.finished)][data.succeeded] |= data.inside
        inside = inside[own(taken)]
        count = int(inside.sum())
        if not inside[len(inside) - count :].all():
            count = len(inside)
        return max(count, int(own(data.asked).sum())) + int(own(data.cancelled).sum())

    def _is_warm(self, data: Observations) -> bool:
        if not self._roles.sources:
            return False
        others = data.U[~self._roles.on_target(data.U)][:, self._roles.sources]
        return bool((np.unique(others, axis=0, return_counts=True)[1] >= FEWEST).any())

    def is_over(self, data: Observations) -> bool:
        """Say whether the current task has all of its design, at the dearest level."""
        short = not self._size and self._is_warm(data)
        return self._index(data) >= (min(warm_start.POINTS, self._usual) if short else self._usual)

    def _spread(self, region: Region, index: int, size: int, seed: int) -> Iterator[Array]:
        if region.is_box and region.dimension:
            cube = _hypercube(int((~region.space.fixed).sum()), size, seed)
            yield region.space.filled(cube[[index % size]])

    def points(
        self,
        data: Observations,
        region: Region,
        domain: Domain,
        fitter: ModelFitter,
        rng: np.random.Generator,
    ) -> Iterator[Array]:
        """Yield the design's next point, if it has one in particular."""
        index = self._index(data)
        if not self._is_warm(data):
            yield from self._spread(region, index, self._usual, self._seed)
        elif warm_start.follows_sources(index) and isinstance(
            models := fitter.fit(data), RelatedModels
        ):
            taken = self.counted(np.vstack([data.finished, data.pending]), region)
            yield warm_start.on_predicted_front(models, region, domain, taken, rng)

    def cheap_points(
        self,
        data: Observations,
        region: Region,
        domain: Domain,
        fitter: ModelFitter,
        left: float,
        rng: np.random.Generator,
    ) -> Iterator[Array]:
        """Yield points of the cheapest level whose own design is not complete.

        The first half is spread out. The second seeks the front, as far as the results show one.
        """
        if (j := self._roles.fidelity) is None or not left:
            return
        taken = np.vstack([data.finished, data.pending, data.cancelled])
        taken = taken[self._roles.costs(taken) > 0]
        for k, (place, cost, _) in enumerate(levels.affordable(self._roles, left, FEWEST), 1):
            theirs = taken[taken[:, j] == place]
            if len(theirs) >= (size := levels.design_size(cost, self._usual)):
                continue
            lifted, spread = self._roles.at_target(theirs), max(FEWEST, size // 2)
            first: Iterable[Array] = ()
            if len(theirs) < spread:
                first = self._spread(region, len(theirs), spread, self._seed + k)
            elif isinstance(models := fitter.fit(data), RelatedModels) and models.predictable.all():
                near = self.counted(lifted, region)
                first = [warm_start.on_predicted_front(models, region, domain, near, rng, True)]
            for U in chain(first, islice(spread_out(region, domain, lifted, rng), 3)):
                yield np.where(np.arange(U.shape[1]) == j, place, U)
