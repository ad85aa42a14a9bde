"""The first points of a task, or of the dearest level: on the front that the others predict."""

import numpy as np

from .._arrays import Array
from ..criteria.boxes import EHVI
from ..model.front import default_ref, on_front
from ..model.related import RelatedModels
from ..problem.geometry.region import Region
from ..search.domain import Domain
from .scenarios import affordable_boxes

POINTS = 4  # the size of an initial design that has sources to go by
_DRAWS = 1000


def follows_sources(index: int) -> bool:
    """Say whether a point of the design follows the sources. The rest test them elsewhere."""
    return index % 4 != 2


def on_predicted_front(
    models: RelatedModels,
    region: Region,
    domain: Domain,
    taken: Array,
    rng: np.random.Generator,
    explores: bool = False,
) -> Array:
    """Return points in the order of the hypervolume that they are predicted to add to `taken`.

    One that `explores` is scored by EHVI with the sources' uncertainty, and else by its mean alone.
    """
    problem, outputs = models.problem, models.outputs

    def predicted(U: Array) -> tuple[Array, Array]:
        results = models.untransform(models.posterior.mean(U))
        results[:, np.flatnonzero(problem.known)] = problem.known_values(U, models.held)
        excess = np.maximum(outputs.lower - results, results - outputs.upper)
        return outputs.minimised(results), excess[:, models.predictable].max(axis=1, initial=0)

    U = region.draw(20 * _DRAWS if region.listed is not None else _DRAWS, rng)
    if region.listed is None:
        U = np.vstack([U, domain.inside(models.data.U[-_DRAWS:])])
    for _ in range(4 if region.listed is None else 0):
        U = U[domain.passes(U)]
        Y, excess = predicted(U)
        good = U[on_front(Y, excess == excess.min(initial=np.inf))]
        U = np.vstack([U[:_DRAWS], good, domain.neighbours(good, _DRAWS // 2, rng)])
    if not len(U := U[domain.passes(U)]):
        return U
    Y, excess = predicted(U)
    best = on_front(Y, excess == excess.min())
    # The user's ref is on the target's scale, which is not known yet.
    ref = default_ref(Y[best], Y[best])
    if region.n_candidates:
        taken = taken[region.index(taken) >= 0]
    boxes = affordable_boxes(predicted(taken)[0] if len(taken) else Y[:0], ref, None)
    blur = np.tile(1e-3 * (ref - Y.min(axis=0)), (len(U), 1))
    if explores:
        transfer, columns = models.borrowing.transfer, np.flatnonzero(models.modelled[: models.d])
        for weights, source in zip(transfer.weights, transfer.sources, strict=True):
            blur[:, columns] += (np.abs(weights) * source.news(U))[:, : len(columns)]
    return U[np.lexsort([-boxes.score(EHVI, Y, blur, log=True, grad=False)[0], excess])]
