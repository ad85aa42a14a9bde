"""BoTorch's multi-fidelity hypervolume knowledge gradient.

It learns in order to recommend, and need never evaluate its front. So it gets half of the budget,
or less if the time is up, and the rest evaluates the points that its model then recommends.
"""

import time
import warnings
from typing import Any

import moocore
import numpy as np
import torch
from botorch import fit_gpytorch_mll
from botorch.acquisition.cost_aware import InverseCostWeightedUtility
from botorch.acquisition.multi_objective.hypervolume_knowledge_gradient import (
    _get_hv_value_function,
    qMultiFidelityHypervolumeKnowledgeGradient,
)
from botorch.models import ModelListGP, SingleTaskGP
from botorch.models.cost import AffineFidelityCostModel
from botorch.optim import optimize_acqf
from gpytorch.mlls import SumMarginalLogLikelihood
from scipy.stats import qmc

from ..problems.base import Array
from .cases import Case
from .with_ehvi import CHEAP

_SEARCH = {"num_restarts": 1, "raw_samples": 64, "options": {"maxiter": 100}}


def _fitted(X: Array, Y: Array) -> ModelListGP:
    model = ModelListGP(*(SingleTaskGP(torch.tensor(X), -torch.tensor(y[:, None])) for y in Y.T))
    fit_gpytorch_mll(SumMarginalLogLikelihood(model.likelihood, model))
    return model


def _next(model: ModelListGP, ref: Any, m: int) -> Array:
    bounds = torch.tensor([[0.0] * (m + 1), [1.0] * (m + 1)], dtype=torch.double)
    value = _get_hv_value_function(model, ref, use_posterior_mean=True)
    current = optimize_acqf(value, bounds, q=10, fixed_features={m: 1.0}, **_SEARCH)[1]
    criterion = qMultiFidelityHypervolumeKnowledgeGradient(
        model,
        ref,
        {m: 1.0},
        current_value=current,
        cost_aware_utility=InverseCostWeightedUtility(
            AffineFidelityCostModel({m: 1 - CHEAP}, CHEAP)
        ),
        project=lambda X: torch.cat([X[..., :m], torch.ones_like(X[..., m:])], dim=-1),
    )
    found = [
        optimize_acqf(criterion, bounds, 1, fixed_features={m: s}, **_SEARCH) for s in (0.0, 1.0)
    ]
    return max(found, key=lambda pair: pair[1].item())[0].numpy()[0]


def level(case: Case, seed: int, limit: float) -> float:
    """Return the regret of the points that were run at the dear level."""
    torch.manual_seed(seed)
    start, m = time.process_time(), len(case.variables)

    def point(x: Array) -> dict[str, float]:
        return dict(zip(case.variables, x[:m].tolist(), strict=True))

    def measured(X: Array) -> Array:
        return np.array(
            [case.cheap(point(x)) if case.cheap and x[m] < 1 else case.f(point(x)) for x in X]
        )

    def left(X: Array) -> float:
        return case.budget - np.where(X[:, m] < 1, CHEAP, 1).sum() + 1e-9

    X = np.c_[qmc.LatinHypercube(m, rng=seed).random(23), np.arange(23) < 3]
    with warnings.catch_warnings(action="ignore"):
        while left(X) > case.budget / 2 and time.process_time() - start < limit:
            X = np.vstack([X, _next(_fitted(X, measured(X)), -torch.tensor(case.ref), m)])
        pool = np.c_[qmc.Sobol(m, rng=seed).random(2**13), np.ones(2**13)]
        while left(X) >= 1:  # each for the hypervolume that its mean adds, with a refit between
            model = _fitted(X, Y := measured(X))
            means = -model.posterior(torch.tensor(pool[:, None])).mean.detach().numpy()[:, 0]
            best = np.flatnonzero(moocore.is_nondominated(means))
            volumes = [
                moocore.hypervolume([*Y[X[:, m] == 1], means[i]], ref=case.ref) for i in best
            ]
            X = np.vstack([X, pool[i := best[np.argmax(volumes)]]])
            pool = np.delete(pool, i, axis=0)
    return case.regret([point(x) for x in X if x[m] == 1])
