"""BoTorch's qLogNEHVI, one point a step."""

import warnings

import torch
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from gpytorch.mlls import ExactMarginalLogLikelihood

from .. import botorch_kernel
from ..problems.base import Array, Problem

botorch_kernel.require()  # on import, which comes before a run's timer


def qlognehvi(problem: Problem, budget: int, seed: int) -> Array:
    """Start from 2 (m + 1) Sobol points; then search from 512 raw points with 10 restarts."""
    # Each sample needs its own partition at each step, which is slow beyond three objectives.
    n_samples = 128 if len(problem.ref) <= 3 else 32
    torch.manual_seed(seed)
    low, high = problem.bounds.T
    m = len(low)
    cube = torch.stack([torch.zeros(m), torch.ones(m)]).double()

    def to_problem(U: torch.Tensor) -> Array:
        return (low + (high - low) * U.numpy()).clip(low, high)

    U = torch.quasirandom.SobolEngine(m, scramble=True, seed=seed).draw(2 * (m + 1)).double()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while len(U) < budget:
            model = SingleTaskGP(U, -torch.tensor(problem.evaluate(to_problem(U))))
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            criterion = qLogNoisyExpectedHypervolumeImprovement(
                model,
                ref_point=(-problem.ref).tolist(),
                X_baseline=U,
                sampler=SobolQMCNormalSampler(torch.Size([n_samples])),
                prune_baseline=True,
            )
            point, _ = optimize_acqf(
                criterion, cube, q=1, num_restarts=10, raw_samples=512, options={"maxiter": 200}
            )
            U = torch.cat([U, point.detach()])
    return to_problem(U)
