"""Cross-validation and effects, on functions whose answers are known."""

import itertools

import numpy as np
import pytest

import ehvi
from ehvi.diagnostics.cross_validation import cross_validation
from ehvi.diagnostics.effects import effects
from ehvi.diagnostics.sweeps import Sweeps
from ehvi.problem.geometry.region import allowed_region
from ehvi.problem.space import Space
from tests.report.campaigns import told


def swept(bounds, function, **region):
    """Sweep the function itself, not a model. Return the sweeps, curves, main and total shares."""
    space = Space(bounds)

    def at(U):
        pairs = zip(space.variables, U.T, strict=True)
        columns = [
            v.numbers(u) if hasattr(v, "numbers") else np.floor(u * v.cells) for v, u in pairs
        ]
        return function(*columns)[:, None]

    sweeps = Sweeps(allowed_region(space, **region), at)
    places, curves, main, total = zip(*map(sweeps.along, range(len(space.names))), strict=True)
    return (
        sweeps,
        dict(zip(space.names, zip(places, map(np.ravel, curves), strict=True), strict=True)),
        np.ravel(main),
        np.ravel(total),
    )


def test_ishigamis_indices():
    _, curves, main, total = swept(
        [(-np.pi, np.pi)] * 3, lambda a, b, c: np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2
    )
    first, second, joint = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    variance = first + second + joint
    np.testing.assert_allclose(main, np.array([first, second, 0]) / variance, atol=0.02)
    np.testing.assert_allclose(
        total, np.array([first + joint, second, joint]) / variance, atol=0.02
    )
    u, curve = curves["x1"]
    np.testing.assert_allclose(curve, 7 * np.sin(2 * np.pi * u) ** 2, atol=0.05)


def test_a_constraint_lends_no_effect_to_an_idle_variable():
    for rule in (ehvi.Linear(["x0", "x1"], at_most=1), lambda x: x[0] + x[1] <= 1):
        _, curves, _, total = swept(
            [(0, 1)] * 2, lambda a, b: np.where(a + b < 1.001, a, 1e6), known_constraints=rule
        )
        np.testing.assert_allclose(total, [1, 0], atol=0.03)
        u, curve = curves["x0"]
        np.testing.assert_allclose(curve[:15], u[:15], atol=0.01)


def test_in_a_mixture_the_others_give_way_in_proportion():
    grid = [
        (a, b, 100 - a - b, t)
        for a in range(0, 101, 5)
        for b in range(0, 101 - a, 5)
        for t in (0, 1)
    ]
    for region in (
        {"known_constraints": ehvi.Linear(["x0", "x1", "x2"], equals=100)},
        {"candidates": np.array(grid)},
    ):
        # The second term is zero on the simplex, and would rule off it.
        sweeps, curves, _, total = swept(
            [(0, 100)] * 3 + [(0, 1)], lambda a, b, c, t: a + 50 * (a + b + c - 100), **region
        )
        assert sweeps.tied.tolist() == [0, 1, 2]
        # a = (100 - b) s, where the share s is uniform and independent of b.
        u, curve = curves["x1"]
        np.testing.assert_allclose(curve, 50 * (1 - u), atol=3)
        np.testing.assert_allclose(total[[0, 3]], [1, 0], atol=0.03)
        np.testing.assert_allclose(total[1:3], 1 / 4 + 1 / 12, atol=0.05)


def test_choices_that_no_line_joins_are_unknown():
    bounds = {"t": (0, 1), "pot": ehvi.Categorical(["glass", "steel"])}
    _, _, _, total = swept(
        bounds,
        lambda t, pot: t + pot,
        known_constraints=lambda x: (x["t"] > 0.5) == (x["pot"] == "steel"),
    )
    assert np.isnan(total[1])


def test_effects_of_a_campaign_are_in_the_users_units(rng):
    offsets = {"water": 0, "oil": 6, "tar": 100}
    space = {
        "t": (20, 80),
        "c": ehvi.Real(1e-3, 1, log=True),
        "solvent": ehvi.Categorical(offsets, retired=["tar"]),
        "idle": ehvi.Integer(1, 4),
        "p": (2, 2),
    }
    cost = ehvi.Objective("cost", known=lambda x: x["idle"])
    opt = ehvi.Optimizer(
        space, objectives=["gain", ehvi.Objective("pH", target=7), cost], maximize={"gain": True}
    )
    for t, e, k in rng.random((40, 3)):
        x = {
            "t": 20 + 60 * t,
            "c": 10 ** (-3 * e),
            "solvent": ["water", "oil"][int(k > 0.5)],
            "idle": int(rng.integers(1, 5)),
            "p": 2,
        }
        opt.tell(x, {"gain": 6 * t + offsets[x["solvent"]], "pH": 8 + np.log10(x["c"])})
    found = effects(opt.result().predictor)
    expected = [[0.25, 0, 0], [0, 1, 0], [0.75, 0, 0], [0, 0, 1], [0, 0, 0]]
    np.testing.assert_allclose(found.to_frame(), expected, atol=0.02)
    assert found.values["solvent"] == ["water", "oil"]
    assert found.values["idle"] == [1, 2, 3, 4]
    np.testing.assert_allclose(found.curves["solvent"][:, 0], [3, 9], atol=0.1)
    np.testing.assert_allclose(
        found.curves["t"][:, 0], 1 + np.array(found.values["t"]) / 10, atol=0.1
    )
    np.testing.assert_allclose(found.curves["c"][:, 1], 8 + np.log10(found.values["c"]), atol=0.05)


def test_effects_over_candidates_with_a_listed_cost():
    rows = [{"a": a, "b": b} for a, b in itertools.product(range(6), repeat=2)]
    cost = ehvi.Objective("cost", known=[row["b"] for row in rows])
    opt = ehvi.Optimizer({"a": (0, 5), "b": (0, 5)}, candidates=rows, objectives=["loss", cost])
    for row in rows[::5] + rows[1::7]:
        opt.tell(row, {"loss": row["a"]})
    np.testing.assert_allclose(effects(opt.result().predictor).total, np.eye(2), atol=0.03)


def test_cross_validation_tells_signal_from_noise(rng):
    noise = rng.normal(size=(2, 160))
    opt = told(
        lambda a, b, c: [10 * a + b, np.sqrt(12) * a + noise[0], noise[1]],
        160,
        noisy=True,
        maximize=True,
    )
    checked = cross_validation(opt.result().predictor)
    assert checked.q2[0] > 0.999
    assert checked.q2[1] == pytest.approx(0.5, abs=0.15)
    assert checked.q2[2] < 0.1
    assert (checked.rmse[1:] > 0.95 * noise.std(axis=1)).all()  # what no honest prediction beats
    assert checked.coverage[1:] == pytest.approx(0.95, abs=0.05)
    assert list(checked.to_frame().index) == ["f0", "f1", "f2"]


def test_a_row_has_no_hand_in_its_own_prediction(rng):
    X, y = rng.random((7, 4)), rng.normal(size=7)
    X, y = np.vstack([X, X[:1]]), np.append(y, y[0])  # nor has its repeat
    predictions = []
    for shift in (0, 1):
        opt = ehvi.Optimizer([(0, 1)] * 4)
        opt.tell(X, (y + shift * (y == y[0]))[:, None])
        predictions.append(cross_validation(opt.result().predictor).predicted[:, 0])
    np.testing.assert_array_equal(predictions[0][[0, 7]], predictions[1][[0, 7]])
    assert (predictions[0] != predictions[1])[1:7].all()


def test_penalties_do_not_count_against_a_model():
    result = told(lambda a, b: np.where(a > 0.8, 1e50, [np.sin(2 * a + b)]), 16, m=2).result()
    checked = cross_validation(result.predictor)
    np.testing.assert_array_equal(np.isnan(checked.predicted), result.Y == 1e50)
    assert (checked.q2 > 0.99).all()


def test_the_scores_against_a_naive_twin():
    opt = told(lambda a, b: [np.sin(9 * a) + b, a * b], 14, m=2)
    opt.tell([0.5, 0.5], None)
    opt.tell([0.2, 0.4], [np.nan, 0.08], partial=True)
    result = opt.result()
    checked = cross_validation(result.predictor)
    np.testing.assert_array_equal(checked.measured, result.Y)
    np.testing.assert_array_equal(np.isnan(checked.predicted), np.isnan(result.Y))
    y, guess = checked.measured[:14, 0], checked.predicted[:14, 0]
    means = [np.delete(y, i).mean() for i in range(14)]
    assert checked.q2[0] == pytest.approx(1 - ((y - guess) ** 2).sum() / ((y - means) ** 2).sum())
    assert checked.rmse[0] == pytest.approx(np.sqrt(np.mean((y - guess) ** 2)))


def test_too_few_results():
    result = told(lambda a: [a, -a], 3, m=1).result()
    for method in (cross_validation, effects):
        with pytest.raises(
            ValueError, match="at least 4 evaluations with results, but there are 3"
        ):
            method(result.predictor)
