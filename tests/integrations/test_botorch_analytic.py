import pytest
import torch
from botorch.acquisition.multi_objective.analytic import ExpectedHypervolumeImprovement
from botorch.exceptions import BotorchWarning, UnsupportedError
from botorch.models import GenericDeterministicModel, ModelList, ModelListGP, SingleTaskGP
from botorch.models.transforms import Bilog, Log
from botorch.models.transforms.input import AppendFeatures, InputPerturbation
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
        with pytest.raises(UnsupportedError, match=r"use .*LogNEHVI"):
            call(torch.rand(2, 3, dtype=Y.dtype))
    with pytest.raises(ValueError, match="3 outputs"):
        ExactLogEHVI(model, REF[:2], Y[:, :2])


def cost(X):
    return -3 * X[..., :1]  # worse than the reference where x0 > 0.5


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("certain", [1, 3])
def test_deterministic_outputs(dtype, certain):
    model, Y = set_up(joint=False, dtype=dtype)
    known = [cost, lambda X: X[..., :1] - X[..., 1:2], lambda X: X[..., 1:2] - 1][:certain]
    model = ModelList(*map(GenericDeterministicModel, known), *model.models[certain:])
    criterion = ExactLogEHVI(model, REF, Y)
    X = torch.rand(40, 1, 3, dtype=dtype, requires_grad=True)
    value = criterion(X)
    value.sum().backward()
    partition = FastNondominatedPartitioning(torch.tensor(REF, dtype=dtype), Y)
    theirs = ExpectedHypervolumeImprovement(model, REF, partition)(X)
    torch.testing.assert_close(value.exp(), theirs, rtol=1e-4, atol=1e-6)
    beyond = X[:, 0, 0] > 0.5
    assert value.isfinite().all() and X.grad.isfinite().all()
    assert (value[beyond] < -750).all() and (X.grad[beyond, 0, 0] < 0).all()
    bounds = torch.tensor([[0] * 3, [1] * 3], dtype=dtype)
    assert optimize_acqf(criterion, bounds, 1, num_restarts=3, raw_samples=32)[1] >= value.max()


@pytest.mark.parametrize("transform", [InputPerturbation, AppendFeatures])
def test_one_to_many_transforms_are_refused_by_name(transform):
    _, Y = set_up()
    X = torch.rand(9, 3, dtype=Y.dtype)
    m = 3 if transform is InputPerturbation else 2
    step = transform(torch.rand(4, 3 if m == 3 else 1, dtype=Y.dtype))
    gp = SingleTaskGP(X, Y[:, :2], input_transform=step)
    for model, d in (gp, 2), (ModelList(gp, GenericDeterministicModel(cost)), 3):
        with pytest.raises(UnsupportedError, match=transform.__name__):
            ExactLogEHVI(model, REF[:d], Y[:, :d])(X[:2, None, :m])


def test_a_posterior_that_is_not_gaussian_is_not_taken_for_one_silently():
    _, Y = set_up()
    X = torch.rand(9, 3, dtype=Y.dtype)
    with pytest.warns(BotorchWarning, match="need not be Gaussian"):
        ExactLogEHVI(SingleTaskGP(X, Y.exp(), outcome_transform=Log()), REF, Y)(X[:1])
    with pytest.raises(UnsupportedError, match="Bilog"):
        ExactLogEHVI(SingleTaskGP(X, Y, outcome_transform=Bilog()), REF, Y)(X[:1])
