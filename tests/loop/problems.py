import numpy as np

BOUNDS = [(-1, 2), (-2, 1)]
REF = [2, 2]
BEST = 4 - 1 / 6  # the hypervolume of the whole front of `bowls`


def bowls(x):
    return [x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2]


class Counted:
    def __init__(self, f):
        self.f, self.calls = f, []

    def __call__(self, x):
        self.calls.append(x)
        return self.f(x)


def least_distance(X):
    X = np.asarray(X)
    return np.linalg.norm(X[:, None] - X, axis=2)[np.triu_indices(len(X), 1)].min()
