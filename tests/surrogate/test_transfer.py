import numpy as np
import pytest

from ehvi.surrogate.data import TrainingData
from ehvi.surrogate.family import ModelFamily
from ehvi.surrogate.prior import PriorVariance, squared_distances
from ehvi.surrogate.relatedness import relate
from ehvi.surrogate.transfer import Source, Transfer
from ehvi.surrogate.transforms import TransformKind


def posterior(U, y, kind="identity"):
    family = ModelFamily("learnt", "gradient", None, [0, 0], [None, None], np.zeros(2, bool))
    data = TrainingData(U, y, np.full(len(y), np.nan), shapes=(TransformKind(kind),))
    return family.posterior({("result", 0): (data, len(y))})


@pytest.mark.parametrize("kind", ["identity", "log", "root"])
def test_gradients_match_central_differences(rng, kind):
    U, V, points = rng.random((9, 2)), rng.random((4, 2)), rng.random((5, 2))
    lender = posterior(U, np.exp(np.sin(9 * U[:, 0]) + U[:, 1]), kind)
    source = Source(lender, lender.transforms)
    prior, residual = PriorVariance(V, [0, 1], [0, 0]), posterior(V, rng.random(4))
    model = Transfer(
        [source], np.array([[-1.5]]), residual, prior, np.array([0.7]), [V], residual.transforms
    )
    model = model.fantasize(rng.random((1, 2)), rng.standard_normal((1, 1, 2)))[1]

    def total(P):
        mean, std = model.predict(P)
        return mean.sum(axis=(1, 2)) + 3 * std[:, 0]

    expected = [(total(points + h) - total(points - h)) / 2e-5 for h in 1e-5 * np.eye(2)]
    found = model.differentiate(points)[2](np.ones((5, 2, 1)), np.full((5, 1), 3.0))
    np.testing.assert_allclose(found.T, expected, atol=1e-3 * np.abs(expected).max())


@pytest.mark.parametrize("weight", [3, -0.5])
def test_the_related_source_and_its_weight_are_found(rng, weight):
    U = rng.random((25, 3))
    means = np.sin(6 * U)
    y = 100 + weight * (means[:, 1] + 0.05 * U[:, 0])
    relation = relate(y, means, means.std(axis=0), squared_distances(U, U, [0] * 3))
    np.testing.assert_allclose(relation.weights, [0, weight, 0], atol=0.1 * abs(weight))
    assert relation.chance > 0.99
