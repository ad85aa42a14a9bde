"""The ask and tell interface."""

import os
import secrets
import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Directions, whole_number
from ..campaign.ledger import Ledger
from ..campaign.store import Store
from ..problem.outputs import Outputs
from ..problem.problem import Problem
from ..problem.region import allowed_region
from ..problem.space import Space, Values
from ..proposal.proposer import SpaceExhausted
from ..proposal.settings import Settings
from .engine import Engine
from .result import Result


class Optimizer:
    """A multi-objective Bayesian optimiser that you drive: `ask` for a point, `tell` its result.

    Args:
        bounds: A list of `(low, high)`, whose points are arrays; or a dict of `Real`, `Integer` and
            `Categorical` variables, whose points are dicts.
        ref: The worst values that are still of interest, one an objective. By default it follows
            the front.
        maximize: One bool, or one for each objective.
        seed: The same seed gives the same run. None takes a random one.
        objectives: Their names, or their number.
        constraints: The names, or the number, of measured constraints. Each holds where it is <= 0.
        known_constraints: A cheap function of a point that returns True, or numbers <= 0, where the
            point is allowed. No proposal breaks it.
        noisy: Whether repeating an evaluation would give other values.
        store: An SQLite file that keeps every ask and tell, and is resumed if it exists.
        preset: `"default"`, or `"paper"` for Algorithm 1 as published. It sets the rest.
        criterion: `"ehvi"` or `"poi"`.
        model: `"matern52"`, with warped inputs and a weak prior, or the paper's `"gaussian"`.
        fit: `"gradient"` or `"nelder-mead"`.
        search: `"gradient"`, or `"cma"` for BI-pop CMA-ES.
        n_initial: The size of the initial design. Points that you tell count towards it.
        refit_every: Refit the models' parameters after this many results.

    Examples:
        >>> opt = Optimizer([(-1, 2)], ref=[4, 4])
        >>> for _ in range(12):
        ...     x = opt.ask()
        ...     opt.tell(x, [x[0] ** 2, (x[0] - 1) ** 2])
        >>> opt.result().hypervolume > 15.7
        True
    """

    def __init__(
        self,
        bounds: Any,
        ref: ArrayLike | None = None,
        maximize: Directions = False,
        seed: int | None = 0,
        *,
        objectives: int | list[str] | None = None,
        constraints: int | list[str] = 0,
        known_constraints: Any = None,
        candidates: Any = None,
        noisy: bool = False,
        store: str | os.PathLike[str] | None = None,
        preset: str = "default",
        criterion: str = "ehvi",
        model: str | None = None,
        fit: str | None = None,
        search: str | None = None,
        n_initial: int | None = None,
        refit_every: int | None = None,
    ) -> None:
        self._space = space = Space(bounds)
        outputs = Outputs.declare(objectives, constraints, maximize, ref)
        settings = Settings.choose(
            preset,
            criterion=criterion,
            model=model,
            fit=fit,
            search=search,
            n_initial=n_initial,
            refit_every=refit_every,
        )
        region = allowed_region(space, known_constraints, candidates)
        seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, least=0)
        problem = Problem(space, outputs, bool(noisy), region)
        ledger = Ledger(problem) if store is None else Store(store, problem)
        self.engine = Engine(ledger, settings, seed)

    def ask(self, n: int | None = None) -> Any:
        """Return the next point or, given `n`, that many different ones.

        A point is pending until it is told, and later points keep away from it. A batch is an
        (n, m) array or a list of dicts, and is short if the space runs out.

        Raises:
            SpaceExhausted: No point is left.
        """
        if n is None:
            claimed: Any = self.engine.claim()
            return self._space.present(claimed.values)
        points: list[Any] = []
        for _ in range(whole_number("n", n)):
            try:
                points.append(self.ask())
            except SpaceExhausted:
                if not points:
                    raise
                break
        return points if self._space.named else np.array(points)

    def tell(self, x: Any, y: Any) -> None:
        """Record the result at one point, or at each of a batch, in any order.

        Args:
            x: A point or a batch, whether asked for or not.
            y: The objectives, followed by any constraints: one flat row, a pair
                `(objectives, constraints)`, or a dict by name. An exception, None or NaN marks a
                failure. For a batch, one of these for each point.
        """
        points, batch = self._parse(x)
        if batch and (not hasattr(y, "__len__") or isinstance(y, Mapping) or len(y) != len(points)):
            raise ValueError(f"x has {len(points)} points, so y must be a list of as many results")
        results = (np.asarray(y) if hasattr(y, "__array__") else y) if batch else [y]
        if any((np.abs(self._space.encode(values) - 0.5) > 0.5 + 1e-9).any() for values in points):
            warnings.warn("x lies outside the bounds; it is used as it is", stacklevel=2)
        self.engine.record(points, results)

    def _parse(self, x: Any) -> tuple[list[Values], bool]:
        """Return the points in `x`, and whether it is a batch."""
        if self._space.named:
            batch = isinstance(x, list | tuple)
        else:
            x = np.asarray(x, dtype=object)
            batch = x.ndim == 2
        return [self._space.parse(point) for point in (x if batch else [x])], batch

    def add_pending(self, x: Any) -> None:
        """Note a point, or a batch, that is being evaluated although it was not asked for."""
        self.engine.add_pending(self._parse(x)[0])

    def predict(self, x: Any) -> tuple[Array, Array]:
        """Return the objectives' predicted `(mean, std)`: (d,) each, or (n, d) for a batch."""
        points, batch = self._parse(x)
        self.engine.refresh()
        mean, std = self.engine.forecast().predict(np.array([*map(self._space.encode, points)]))
        return (mean, std) if batch else (mean[0], std[0])

    def result(self) -> Result:
        """Return what has been found so far."""
        self.engine.refresh()
        return self.engine.result()

    def close(self) -> None:
        """Close the store, if any. Whoever opens it next is asked for the pending points again."""
        self.engine.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        raise TypeError("an Optimizer cannot be pickled: keep its campaign with store=")
