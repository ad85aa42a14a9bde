import pytest
import torch
from botorch.acquisition.multi_objective.analytic import ExpectedHypervolumeImprovement
from botorch.exceptions import UnsupportedError
from botorch.models import ModelListGP, SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning

from ehvi.integrations.botorch import ExactLogEHVI

pytestmark = pytest.mark.filterwarnings("ignore:::botorch", "ignore:::linear_operator")
REF = [-1.5] * 3


def set_up(joint=True, dtype=torch.float64):
    torch.manual_seed(0)
    X = torch.rand(9, 3, dtype=dtype)
    Y = -torch.cdist(X, torch.eye(3, dtype=dtype))
    parts = (SingleTaskGP(X, Y[:, [k]]) for k in range(3))
    return (SingleTaskGP(X, Y) if joint else ModelListGP(*parts)).eval(), Y


@pytest.mark.parametrize("joint", [True, False])
def test_values_and_gradients(joint):
    model, Y = set_up(joint)
    ours = ExactLogEHVI(model, REF, Y)
    partition = FastNondominatedPartitioning(torch.tensor(REF, dtype=Y.dtype), Y)
    X = torch.rand(2, 3, 1, 3, dtype=Y.dtype, requires_grad=True)
    theirs = ExpectedHypervolumeImprovement(model, REF, partition)(X)
    torch.testing.assert_close(ours(X).exp(), theirs, rtol=1e-8, atol=1e-12)
    assert ours(X[0, 0]).shape == (1,)
    assert torch.autograd.gradcheck(ours, X[0])


@pytest.mark.parametrize("joint", [True, False])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_in_optimize_acqf(joint, dtype):
    model, Y = set_up(joint, dtype)
    criterion = ExactLogEHVI(model, torch.tensor(REF), Y)
    bounds = torch.tensor([[0] * 3, [1] * 3], dtype=dtype)
    x, value = optimize_acqf(criterion, bounds, q=1, num_restarts=4, raw_samples=64)
    assert (x.dtype, value.dtype) == (dtype, dtype)
    assert value >= criterion(torch.rand(200, 1, 3, dtype=dtype)).max()


def test_it_has_a_slope_where_ehvi_underflows():
    model, Y = set_up()
    X = torch.rand(4, 1, 3, dtype=Y.dtype, requires_grad=True)
    value = ExactLogEHVI(model, [30] * 3, Y[:0])(X)
    value.sum().backward()
    assert value.max() < -1000
    assert (X.grad.isfinite() & (X.grad != 0)).all()


def test_batches_are_refused_with_the_way_to_do_it():
    model, Y = set_up()
    criterion = ExactLogEHVI(model, REF, Y)
    criterion.set_X_pending(None)
    for call in (criterion, criterion.set_X_pending):
        with pytest.raises(UnsupportedError, match="condition_on_observations"):
            call(torch.rand(2, 3, dtype=Y.dtype))
    with pytest.raises(ValueError, match="3 outputs"):
        ExactLogEHVI(model, REF[:2], Y[:, :2])
