import numpy as np

import ehvi
from ehvi.proposal import acquisition
from ehvi.proposal.acquisition import Acquisition


def test_screening_keeps_the_best_candidates_and_their_scores(rng, monkeypatch):
    found, screen = [], Acquisition.screen

    def spy(score, U):
        found.append((screen(score, U), score(U)))
        return found[-1][0]

    monkeypatch.setattr(acquisition, "_SCREENED_BOXES", 0)
    monkeypatch.setattr(Acquisition, "screen", spy)
    X, optimizer = rng.random((40, 4)), ehvi.Optimizer([(0, 1)] * 4)
    optimizer.tell(
        X, ((X[:, None] - rng.random((3, 4))) ** 2).sum(axis=2) + np.sin(9 * X[:, :3]) / 5
    )
    optimizer.ask(7)
    losses = []
    for screened, exact in found[1:]:  # the first has no pending point, and so one fantasy
        top = np.argsort(-screened)[:5]
        np.testing.assert_allclose(screened[top], exact[top], rtol=1e-9)
        assert not np.allclose(screened, exact)
        losses.append(exact.max() - screened.max())
    assert np.median(losses) < 1e-6
