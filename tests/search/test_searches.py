import numpy as np
import pytest

from ehvi.search import bipop, multistart
from ehvi.search.domain import Domain


class Bowl:
    has_cliffs = False

    def __init__(self, centre):
        self.centre, self.batches = np.array(centre), []

    def __call__(self, U):
        self.batches.append(len(U))
        return -1e3 * ((U - self.centre) ** 2).sum(axis=1)

    def with_gradient(self, U):
        return self(U), -2e3 * (U - self.centre)


def cube(m, allows=None):
    return Domain(np.zeros(m), np.zeros(m, dtype=bool), lambda U: U.clip(0, 1), allows)


@pytest.mark.parametrize("search", [bipop, multistart])
@pytest.mark.parametrize("centre", [[0.83], [0.2, 1.5, -0.3, 0.71]])
def test_searches_find_a_top_inside_or_on_a_face(rng, search, centre):
    U, values = search.maximise(Bowl(centre), cube(len(centre)), rng, rng.random((3, len(centre))))
    assert ((U >= 0) & (U <= 1)).all()
    np.testing.assert_allclose(U[values.argmax()], np.clip(centre, 0, 1), atol=5e-3)


def test_a_climb_stops_at_the_edge_of_what_a_function_allows(rng):
    domain = cube(1, allows=lambda u: u[0] <= 0.6)
    U, values = multistart.maximise(Bowl([0.9]), domain, rng, rng.random((3, 1)))
    assert domain.passes(U[-5:]).all()
    assert U[-5:][values[-5:].argmax(), 0] == pytest.approx(0.6, abs=1e-3)
