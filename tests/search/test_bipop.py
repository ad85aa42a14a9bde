import numpy as np
import pytest

from ehvi.search import bipop
from ehvi.search.domain import Domain


@pytest.fixture
def runs(monkeypatch):
    """Every strategy that the search starts."""
    started, real = [], bipop.cma.CMAEvolutionStrategy

    def spy(*given):
        started.append(real(*given))
        return started[-1]

    monkeypatch.setattr(bipop.cma, "CMAEvolutionStrategy", spy)
    return started


def search(score, m, rng):
    cube = Domain(np.zeros(m), np.zeros(m, dtype=bool), lambda U: U.clip(0, 1))
    return bipop.maximise(score, cube, rng, None)


def test_both_regimes_run_until_cma_stops_them(rng, runs):
    _, values = search(lambda U: -1e3 * ((U - 0.3) ** 2).sum(axis=1), 18, rng)
    assert [run.popsize for run in runs] == [12, 24]
    assert runs[0].sigma0 == runs[1].sigma0
    assert all("tolfun" in run.stop() for run in runs)
    assert len(values) == sum(run.countevals for run in runs)
    assert values.max() > -1e-3


def test_a_run_that_cannot_converge_ends_at_the_cap(rng, runs):
    search(lambda U: rng.random(len(U)), 2, rng)
    assert len(runs) == 2
    assert max(run.countevals for run in runs) in range(2 * bipop.CAP - 12, 2 * bipop.CAP + 1)


def test_short_runs_leave_room_for_more_restarts(rng, runs):
    _, values = search(lambda U: np.zeros(len(U)), 6, rng)
    assert [run.popsize for run in runs[:3]] == [9, 18, 9]
    assert runs[1].sigma0 > runs[2].sigma0
    assert len(values) - runs[-1].countevals < 6 * bipop.RESTART_BELOW <= len(values)
