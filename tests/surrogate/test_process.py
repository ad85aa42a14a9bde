import numpy as np
import pytest
from scipy import stats

from ehvi.surrogate.data import TrainingData
from ehvi.surrogate.family import ModelFamily
from ehvi.surrogate.gp import modes
from ehvi.surrogate.gp.features import Layout
from ehvi.surrogate.gp.hyperparameters import OFF
from ehvi.surrogate.gp.likelihood import NegLogPosterior
from ehvi.surrogate.gp.posterior import ExactGP, StackedPosterior
from ehvi.surrogate.gp.selection import Selector
from ehvi.surrogate.transforms import OutputTransform, TransformKind
from tests.helpers import central_differences

from . import twins

SHAPES = (TransformKind(), TransformKind("log"), TransformKind("root"))


def sample(U, y, std=np.nan, **more):
    return TrainingData(U, y, np.broadcast_to(std, len(y)).astype(float), **more)


def learn(data, model="learnt", levels=None, descriptors=None):
    m = data.U.shape[1]
    parts = levels or [0] * m, descriptors or [None] * m, np.zeros(m, dtype=bool)
    return ModelFamily(model, "gradient", None, *parts).posterior({0: (data, len(data.y))})


def wave(U):
    return np.exp(np.sin(5 * U[:, 0]) + U[:, -1])


def naive_covariance(theta, U):
    return twins.covariance([0, 0], [None] * 2, theta, U)


def some_model(rng, data, shape=SHAPES[0], layout=None):
    layout = layout or Layout([0, 0])
    objective = NegLogPosterior(layout, data, shape)
    theta = objective.prior.start + 0.5 * rng.standard_normal(len(objective.prior.start))
    return objective, theta, ExactGP(layout, data, shape, theta)


def test_predictions_and_draws_against_the_textbook(rng):
    U, B, points = rng.random((12, 2)), rng.random((3, 2)), rng.random((5, 2))
    y, std = wave(U), rng.uniform(0.05, 0.3, 12)
    _, theta, model = some_model(rng, sample(U, y, std, noisy=True))
    everywhere = np.vstack([U, B, points])
    K = model.gain**2 * naive_covariance(theta, everywhere)
    noise = np.diag(std**2 + model.gain**2 * np.exp(theta[Layout([0, 0]).at.nugget]))
    weights = np.linalg.solve(K[:12, :12] + noise, K[:12, 12:]).T
    mean, covariance = y.mean() + weights @ (y - y.mean()), K[12:, 12:] - weights @ K[:12, 12:]
    posterior = StackedPosterior(Layout([0, 0]), [model])
    np.testing.assert_allclose(posterior.predict(points)[0].ravel(), mean[3:], rtol=1e-6)
    np.testing.assert_allclose(posterior.mean(points).ravel(), mean[3:], rtol=1e-6)
    np.testing.assert_allclose(
        posterior.predict(points)[1].ravel() ** 2, np.diag(covariance)[3:], 1e-5
    )

    z, L = rng.standard_normal((3, 4)), np.linalg.cholesky(covariance)
    drawn, given = posterior.fantasize(B, z[None])
    means, stds = given.predict(points)
    expected = mean[:, None] + L[:, :3] @ z
    np.testing.assert_allclose(np.vstack([drawn, means])[..., 0], expected, atol=1e-5)
    np.testing.assert_allclose(stds.ravel(), np.linalg.norm(L[3:, 3:], axis=1), rtol=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_loss_is_the_density_of_the_values_as_measured(rng, shape):
    U = rng.random((10, 2))
    y = 1000 * wave(U)
    objective, theta, model = some_model(rng, sample(U, y), shape)
    K = model.gain**2 * (
        naive_covariance(theta, U) + np.exp(theta[Layout([0, 0]).at.nugget]) * np.eye(10)
    )
    latent = model.transform.gaussian(y)
    places = np.maximum(y, np.sort(y)[:2].mean())  # the best value's slope is taken half a gap on
    slopes = (
        model.transform.gaussian(places + 1e-4) - model.transform.gaussian(places - 1e-4)
    ) / 2e-4
    density = (
        stats.multivariate_normal(np.full(10, latent.mean()), K).logpdf(latent)
        + np.log(slopes).sum()
    )
    loss = objective(theta)[0] - objective.prior(theta)[0] + 5 * np.log(2 * np.pi)
    assert -loss == pytest.approx(density, abs=1e-4)


def test_gradients_with_warps_choices_scales_and_errors(rng):
    layout = Layout([0, 3, 0], [None, rng.random((3, 2)), None])
    U, models = rng.uniform([-0.2, 0, 0], [1.2, 1, 1], (20, 3)), []
    for shape in SHAPES:
        for std in (np.nan, np.where(rng.random(20) < 0.5, 0.1, np.nan)):
            data = sample(U, wave(U), std, noisy=True).rows(np.arange(20 - len(models)))
            objective, theta, model = some_model(rng, data, shape, layout)
            numeric = central_differences(lambda p, f=objective: f(p, False)[0], theta, 1e-4)
            np.testing.assert_allclose(objective(theta)[1], numeric, atol=2e-5)
            models.append(model)
    points, posterior = rng.random((6, 3)), StackedPosterior(layout, models)
    for k, model in enumerate(models):  # the padding of shorter models changes nothing
        alone = StackedPosterior(layout, [model]).predict(points)
        for ours, theirs in zip(posterior.predict(points), alone, strict=True):
            np.testing.assert_allclose(ours[..., k], theirs[..., 0], rtol=1e-7)
    posterior = posterior.fantasize(rng.random((4, 3)), rng.standard_normal((6, 4, 5)))[1]
    by_mean, by_std = rng.random((6, 5, 6)), rng.random((6, 6))

    def total(P):
        mean, std = posterior.predict(P)
        return (mean * by_mean).sum(axis=(1, 2)) + (std * by_std).sum(axis=1)

    gradient = posterior.differentiate(points)[2](by_mean, by_std)
    np.testing.assert_allclose(gradient, central_differences(total, points), atol=2e-5)


@pytest.mark.parametrize("scale", [OutputTransform("log", 1, 3), OutputTransform("root", 1, -2)])
@pytest.mark.parametrize("mean", [0.3, 9])
def test_the_summary_against_quantiles_of_draws(rng, scale, mean):
    draws = scale.result(rng.normal(mean, 0.7, 400_000))
    low, median, high = np.quantile(draws, stats.norm.cdf([-1, 0, 1]))
    found = scale.summary(np.array(mean), np.array(0.7))
    np.testing.assert_allclose(found, [median, (high - low) / 2], rtol=1e-2)


@pytest.mark.parametrize("f", [lambda w: w, np.exp, lambda w: (w + 2) ** 2])
def test_the_learnt_scale_undoes_a_distortion(rng, f):
    U = rng.random((60, 2))
    w = 2 * np.sin(U @ [9, -4]) + U[:, 0]  # one hump alone would be simplest on a log scale
    scale = learn(sample(U, 5 + f(w), shapes=SHAPES)).transforms[0]
    assert np.corrcoef(scale.gaussian(5 + f(w)), w)[0, 1] > 0.995


def test_a_bowl_in_40_variables_is_learnt_from_70_points(rng):
    U, centre = rng.random((120, 40)), rng.random(40)
    y = ((U - centre) ** 2).sum(axis=1)
    assert np.abs(learn(sample(U[:70], y[:70])).mean(U[70:])[:, 0] - y[70:]).mean() < 0.05 * y.std()


def test_a_few_rows_do_not_make_the_model_sure(rng):
    misses = []
    for _ in range(10):
        U = rng.random((47, 2))
        y = np.sin(4 * U @ rng.standard_normal(2)) + U[:, 0]
        posterior = learn(sample(U[:7], y[:7], shapes=SHAPES))
        mean, std = map(np.ravel, posterior.predict(U[7:]))
        misses += list(np.abs(posterior.transforms[0].gaussian(y[7:]) - mean) > 3 * std)
    assert np.mean(misses) < 0.25


def test_a_row_counts_as_much_as_its_standard_error_says(rng):
    U = rng.random((40, 1))
    std = np.where(np.arange(40) % 4, 1.0, 0.01)
    y = wave(U) + std * rng.standard_normal(40)
    told, untold = (learn(sample(U, y, s, noisy=True)).mean(U)[:, 0] for s in (std, np.nan))
    assert np.abs(told - wave(U)).mean() < 0.4 * np.abs(untold - wave(U)).mean()


def test_descriptors_predict_a_choice_that_was_never_tried(rng):
    polarity = rng.permutation(12) * 100.0
    choice = np.arange(36) % 12
    U = np.column_stack([(choice + 0.5) / 12, rng.random(36)])
    y, seen = np.sin(polarity[choice] / 300) + U[:, 1], choice < 9
    table = np.column_stack([polarity, np.ones(12), rng.random(12)])
    errors = [
        np.abs(learn(sample(U[seen], y[seen]), "learnt", [12, 0], [given, None]).mean(U).T - y)
        for given in (table, None)
    ]
    assert errors[0][0, ~seen].mean() < 0.3 * errors[1][0, ~seen].mean()


def ligand_errors(rng, effect, described=True):
    """The errors for three of 14 ligands that were never tried, and the predicted deviations."""
    table, choice, x = rng.random((14, 2)), np.arange(42) % 14, rng.random(42)
    U, y, seen = (
        np.column_stack([(choice + 0.5) / 14, x]),
        effect(table)[choice] + x**2,
        choice < 11,
    )
    given = [table if described else None, None]
    mean, std = learn(sample(U[seen], y[seen]), "learnt", [14, 0], given).predict(U[~seen])
    return np.abs(mean.ravel() - y[~seen]), std.ravel()


def test_descriptors_that_explain_the_choices_are_found(rng):
    errors = [ligand_errors(rng, lambda table: np.cos(4 * table[:, 0]))[0] for _ in range(30)]
    assert np.sum(np.mean(errors, axis=1) < 0.003) >= 28


def test_useless_descriptors_do_no_harm(rng):
    found = {True: [], False: []}
    for seed in rng.integers(2**32, size=20):
        effects = rng.standard_normal(14)
        for described, runs in found.items():
            runs.append(
                ligand_errors(np.random.default_rng(seed), lambda _, e=effects: e, described)
            )
    (errors, std), (plain, _) = (np.swapaxes(runs, 0, 1) for runs in found.values())
    assert errors.mean() < 1.25 * plain.mean()
    assert np.mean(errors > 3 * std) < 0.3


def test_a_choice_that_its_descriptors_miss_brings_the_one_hot_row_back(rng):
    table, choice = np.linspace(0, 1, 14)[:, None], np.append(np.arange(52) % 13, [13] * 8)
    table[13] = table[6] + 0.01
    U = np.column_stack([(choice + 0.5) / 14, rng.random(60)])
    data = sample(U, np.cos(4 * table[choice, 0]) + U[:, 1] + (choice == 13))
    layout = Layout([14, 0], [table, None])
    selector, [(one_hot, _)] = Selector(layout, "gradient"), layout.at.described
    assert selector.update(data.rows(np.arange(52)), 52).theta[one_hot] == OFF
    assert selector.update(data, 60).theta[one_hot] > OFF


def test_a_pilot_on_half_of_the_rows_predicts_as_well_as_the_whole_search(rng, monkeypatch):
    U, errors = rng.random((360, 8)), []
    y = wave(U) + U[:, 1] * U[:, 2]
    for rows in (160, 1000):
        monkeypatch.setattr(modes, "PILOT_ROWS", rows)
        posterior = learn(sample(U[:160], y[:160], shapes=SHAPES))
        mean = posterior.transforms[0].result(posterior.mean(U[160:])[:, 0])
        errors.append(np.abs(mean - y[160:]).mean() / y.std())
    assert errors[0] < max(2 * errors[1], 0.005)


def test_repeats_that_disagree_are_averaged_without_noisy(rng):
    U = np.tile(rng.random((15, 2)), (2, 1))
    y = wave(U) + np.repeat([-0.05, 0.05], 15)
    np.testing.assert_allclose(learn(sample(U, y)).mean(U)[:, 0], wave(U), atol=0.1)


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_units_do_not_matter(rng, factor):
    U, points = rng.random((15, 2)), rng.random((5, 2))
    plain, scaled = (learn(sample(U, c * wave(U), shapes=SHAPES)) for c in (1, factor))
    ours, theirs = (
        posterior.transforms[0].result(posterior.mean(points)) for posterior in (plain, scaled)
    )
    np.testing.assert_allclose(theirs / factor, ours, rtol=1e-3)
