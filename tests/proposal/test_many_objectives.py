import numpy as np
import pytest
from scipy.spatial.distance import pdist

import ehvi
from ehvi.criteria.cells import Cells


@pytest.mark.parametrize("noisy", [False, True])
def test_a_batch_in_twelve_objectives_is_near_the_front_and_spread(rng, monkeypatch, noisy):
    """The objectives are squared distances from twelve centres, which fill the middle."""
    centres, sizes, build = rng.uniform(0.3, 0.7, (12, 4)), [], Cells.build
    monkeypatch.setattr(Cells, "build", lambda *a: sizes.append(len(a[0])) or build(*a))
    optimizer = ehvi.Optimizer([(0, 1)] * 4, ref=[1.5] * 12, noisy=noisy, seed=0)
    X = np.vstack([rng.random((20, 4)), rng.dirichlet([0.1] * 12, 40) @ centres])
    optimizer.tell(X, ((X[:, None] - centres) ** 2).sum(axis=2))
    batch = np.array(optimizer.ask(4))
    assert sizes  # the criterion was estimated
    assert np.median(np.abs(batch - 0.5).max(axis=1)) < 0.25
    assert pdist(batch).min() > 0.01
