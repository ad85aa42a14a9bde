"""Score 100,000 candidates against a real front, choose a batch, and optimise a small problem."""

import time

import moocore
import numpy as np

import ehvi


def score() -> None:
    """Score predictions against results for a quadratic assignment problem, from moocore."""
    points = moocore.get_dataset("wrots_l100w10_dat.xz")[:, :-1]
    best, span = points.min(axis=0), np.ptp(points, axis=0)
    partition = ehvi.Partition(points, ref=best + 1.1 * span)

    rng = np.random.default_rng(0)
    mean = rng.choice(points, 100_000) + 0.02 * span * rng.standard_normal((100_000, 2))
    std = span * rng.uniform(0.005, 0.05, mean.shape)
    start = time.perf_counter()
    values = partition.ehvi(mean, std)
    rate = len(values) / (time.perf_counter() - start)

    print(f"\n{len(points)} points, {len(partition.front)} on the front, {partition.n_boxes} boxes")
    print(f"scored {len(values):,} candidates, at {rate:,.0f} a second. The best:")
    for i in np.argsort(-values)[:3]:
        print(f"  EHVI {values[i]:.4g}   mean {mean[i].round()}   std {std[i].round()}")


def batch() -> None:
    """Choose four of 41 correlated candidates: the best four alone, or the best together."""
    front, ref = [[0.1, 0.9], [0.45, 0.45], [0.9, 0.1]], [1.0, 1.0]
    x = np.linspace(0, 1, 41)
    mean = np.column_stack([x, 1 - x]) - 0.05
    # Neighbours have nearly the same errors, as under a Gaussian process.
    between = 0.1**2 * np.exp(-((x[:, None] - x) ** 2) / (2 * 0.15**2))

    def joint(rows: list[int]) -> tuple[float, float]:
        cov = np.kron(between[np.ix_(rows, rows)], np.eye(2))
        return ehvi.joint_ehvi(mean[rows], cov, front, ref, n_samples=512)

    alone = np.argsort(-ehvi.ehvi(mean, 0.1, front, ref))[:4].tolist()
    together = alone[:1]
    while len(together) < 4:
        together.append(max(range(len(x)), key=lambda row: joint([*together, row])[0]))
    print("\nA batch of 4, and the hypervolume that it is expected to add:")
    for name, rows in ("best one by one", alone), ("best together", together):
        value, error = joint(rows)
        print(f"  {name:16} x = {np.sort(x[rows])}   {value:.4f} +- {error:.4f}")


def beam(x: np.ndarray) -> tuple[list[float], list[float]]:
    """Return mass, deflection and stress of a steel tube, 2 m long, with 1 kN at its tip."""
    outer, wall = x / 1000
    inner = outer - 2 * wall
    area, inertia = np.pi / 4 * (outer**2 - inner**2), np.pi / 64 * (outer**4 - inner**4)
    deflection, stress = 1000 * 2**3 / (3 * 210e9 * inertia), 1000 * 2 * outer / (2 * inertia)
    return [7850 * 2 * area, 1000 * deflection], [stress / 200e6 - 1]


def optimise() -> None:
    """Trade mass against deflection, within a limit on stress."""
    result = ehvi.optimize(beam, [(40, 120), (1, 10)], budget=30, ref=[40, 30], constraints=1)
    print(f"\nA steel tube: {result}\n  diameter, mm   wall, mm   mass, kg   deflection, mm")
    for row in sorted(np.hstack([result.pareto_X, result.pareto_Y]).tolist(), key=lambda r: r[2]):
        print("{:14.1f}{:11.2f}{:11.2f}{:17.2f}".format(*row))


if __name__ == "__main__":
    ehvi.show_config()
    score()
    batch()
    optimise()
