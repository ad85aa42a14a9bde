import numpy as np
import pytest
import torch

pytest.importorskip("ax")

from ax.api.client import Client
from ax.api.configs import ChoiceParameterConfig, RangeParameterConfig
from botorch.acquisition.input_constructors import get_acqf_input_constructor
from botorch.models import SingleTaskGP
from scipy.spatial.distance import pdist

from ehvi.integrations.ax import generation_strategy
from ehvi.integrations.botorch import LogNEHVI

pytestmark = pytest.mark.filterwarnings("ignore")


def measure(parameters, d):
    """Distances from d points on a circle. Odd ones are negated, and maximised."""
    x, angles = np.array([parameters["x"], parameters["y"]]), 2 * np.pi * np.arange(d) / d
    distances = np.hypot(*(x - np.column_stack([np.cos(angles), np.sin(angles)])).T)
    return {f"f{j}": (-1) ** j * float(distances[j]) for j in range(d)} | {"load": float(x.sum())}


@pytest.fixture
def short_searches(monkeypatch):
    defaults = "ax.generators.torch.botorch_modular.optimizer_argparse"
    monkeypatch.setattr(f"{defaults}.NUM_RESTARTS", 2)
    monkeypatch.setattr(f"{defaults}.RAW_SAMPLES", 64)


@pytest.mark.parametrize("d", [4, 6])
def test_a_client(d, tmp_path, short_searches):
    torch.manual_seed(0)
    client = Client(random_seed=0)
    x = RangeParameterConfig(name="x", parameter_type="float", bounds=(-3, 3))
    y = RangeParameterConfig(name="y", parameter_type="float", bounds=(-3, 3))
    if d == 6:
        y = ChoiceParameterConfig(name="y", parameter_type="float", values=[-2.5, -0.4, 0.4, 2.5])
    client.configure_experiment(parameters=[x, y])
    client.configure_optimization(
        objective=", ".join(f"{'' if j % 2 else '-'}f{j}" for j in range(d)),
        outcome_constraints=["load <= 0.2"] if d == 4 else None,
    )
    client.set_generation_strategy(
        generation_strategy(initialization_budget=12, initialization_random_seed=0)
    )
    for _ in range(12):
        for index, parameters in client.get_next_trials(1).items():
            client.complete_trial(index, measure(parameters, d))

    client.save_to_json_file(path := str(tmp_path / "client.json"))
    client = Client.load_from_json_file(path)
    batch = client.get_next_trials(1) | client.get_next_trials(2)
    generator = client._generation_strategy.adapter.generator
    assert isinstance(criterion := generator._acquisition.acqf, LogNEHVI)
    assert (len(criterion.ref_point), len(criterion.X_pending)) == (d, 2)
    points = np.array([[trial["x"], trial["y"]] for trial in batch.values()])
    assert np.hypot(*points.T).max() < 1.2  # the front is the polygon, a tenth of the square
    assert pdist(points).min() > 0.1
    assert d == 6 or points.sum(axis=1).max() < 0.3


def test_the_registered_constructor_passes_options_on():
    X = torch.rand(5, 2, dtype=torch.float64)
    given = {"model": SingleTaskGP(X, X), "training_data": None, "X_baseline": X, "bounds": None}
    construct = get_acqf_input_constructor(LogNEHVI)
    assert construct(**given, ref_point=X[0])["sampler"] is None
    assert LogNEHVI(**construct(**given, ref_point=X[0], mc_samples=32)).n_scenarios == 32


def two_trials_past_the_design(objective, constraints=None):
    """Return the criteria of two trials: no trial of the design has a load below -4.5."""
    torch.manual_seed(0)
    client, criteria = Client(random_seed=0), []
    client.configure_experiment([RangeParameterConfig(name, (-3, 3), "float") for name in "xy"])
    client.configure_optimization(objective, constraints)
    client.set_generation_strategy(
        generation_strategy(initialization_budget=5, initialization_random_seed=0)
    )
    for step in range(7):
        for index, parameters in client.get_next_trials(1).items():
            client.complete_trial(index, measure(parameters, 2))
        if step >= 5:
            criteria.append(client._generation_strategy.adapter.generator._acquisition.acqf)
    return [type(criterion).__name__ for criterion in criteria]


def test_one_objective_keeps_axs_criterion(short_searches):
    assert two_trials_past_the_design("-f0") == ["qLogNoisyExpectedImprovement"] * 2


def test_without_a_feasible_trial_it_seeks_one_first(short_searches):
    found = two_trials_past_the_design("-f0, f1", ["load <= -4.5"])
    assert found == ["qLogProbabilityOfFeasibility", "LogNEHVI"]
