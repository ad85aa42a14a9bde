"""`pytest --seed`, on which `make seeds` rests, really changes the random numbers."""

import numpy as np

import ehvi
from ehvi.proposal.design import latin_hypercube


def test_the_shift_reaches_the_fixture_and_the_optimiser(rng, request):
    shift = request.config.getoption("seed")
    assert rng.random() == np.random.default_rng(20 + shift).random()
    first = ehvi.Optimizer([(0, 1)] * 2, [1, 1], seed=3, n_initial=6).ask(1)
    np.testing.assert_allclose(first[0], latin_hypercube(2, 6, 3 + shift)[0])
