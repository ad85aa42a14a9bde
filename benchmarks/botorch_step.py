"""Time one whole BoTorch step, partition and optimize_acqf, with three criteria on one model."""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import torch
from botorch.acquisition.multi_objective.analytic import ExpectedHypervolumeImprovement
from botorch.acquisition.multi_objective.logei import qLogExpectedHypervolumeImprovement
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.test_functions.multi_objective import DTLZ2
from gpytorch.mlls import ExactMarginalLogLikelihood

from ehvi.integrations.botorch import ExactLogEHVI

from .rivals import botorch_partition
from .timing import Measure, measure_all, timed


def _data(d: int, n: int) -> tuple[torch.Tensor, torch.Tensor]:
    """Return n mutually non-dominated points of DTLZ2, shifted so that the reference is 0."""
    X = torch.rand(n, d + 2, dtype=torch.float64)
    # One distance from the front for all, in different directions.
    X[:, d - 1 :] = 0.5 + 0.2 * torch.nn.functional.normalize(X[:, d - 1 :] - 0.5)
    return X, 1.5 - DTLZ2(d + 2, d).evaluate_true(X)


def _step(name: str, model: Any, Y: torch.Tensor, quick: bool) -> tuple[float, torch.Tensor]:
    """Return the seconds spent on the partition, and the proposal."""
    ref = [0.0] * Y.shape[1]
    if name == "ExactLogEHVI":
        seconds, criterion = timed(lambda: ExactLogEHVI(model, ref, Y))
    else:
        kind = (
            ExpectedHypervolumeImprovement if name == "EHVI" else qLogExpectedHypervolumeImprovement
        )
        seconds, partition = timed(lambda: botorch_partition(Y.numpy()))
        criterion = kind(model, ref, partition)
    bounds = torch.tensor([[0.0], [1.0]], dtype=torch.float64).expand(2, Y.shape[1] + 2)
    torch.manual_seed(1)
    # The rivals' raw samples are scored in batches that suit their memory use.
    options = {} if name == "ExactLogEHVI" else {"init_batch_limit": 8}
    sizes = (2, 8) if quick else (10, 512)
    return seconds, optimize_acqf(criterion, bounds, 1, *sizes, options=options)[0]


def steps(quick: bool) -> Iterator[dict[str, object]]:
    """Use 50 front points, 512 raw samples and 10 restarts, on one thread."""
    names = ("ExactLogEHVI", "EHVI", "qLogEHVI")
    for d in (2,) if quick else (4, 6):
        torch.manual_seed(0)
        X, Y = _data(d, 8 if quick else 50)
        model = SingleTaskGP(X, Y)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        exact, times = ExactLogEHVI(model, [0.0] * d, Y), {}
        for name in names:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                _step(name, model, Y[:2], quick=True)  # first calls compile and fill caches
                times[name], (building, x) = timed(partial(_step, name, model, Y, quick))
            yield {
                "d": d,
                "front": len(exact.partition.front),
                "criterion": name,
                "partition, s": building,
                "whole step, s": times[name],
                "times ours": times[name] / times[names[0]],
                "exact EHVI of the proposal": f"{exact(x).exp().item():.6g}",
            }


def _parts(quick: bool) -> dict[str, Measure]:
    return {"steps": partial(steps, quick)}


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    measure_all("botorch_step", __doc__, _parts, argv)


if __name__ == "__main__":
    main()
