"""EHVISampler beside TPESampler and random trials, on spaces that only Optuna can state."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import optuna
from optuna import Trial
from threadpoolctl import threadpool_limits

import ehvi
from ehvi.integrations.optuna import EHVISampler

from .problems.base import Array
from .timing import Measure, measure_all

REF = [0.5, 0.5]


def _floats(trial: Trial, *names: str) -> list[float]:
    return [trial.suggest_float(name, 0, 1) for name in names]


def _bowls(x: Sequence[float], first: Sequence[float], second: Sequence[float]) -> Array:
    return np.square(np.subtract(x, [first, second])).sum(axis=1)


def two_methods(trial: Trial) -> Array:
    """Each has three parameters of its own, and a part of the front."""
    if trial.suggest_categorical("method", ["a", "b"]) == "a":
        x, cost = _floats(trial, "a0", "a1", "a2"), [0, 0.1]
        return _bowls(x, [0.2, 0.7, 0.3], [0.6, 0.9, 0.1]) + cost
    x, cost = _floats(trial, "b0", "b1", "b2"), [0.1, 0]
    return _bowls(x, [0.8, 0.2, 0.9], [0.9, 0.6, 0.6]) + cost


def four_methods(trial: Trial) -> Array:
    """They share one parameter, and have none, one, two and four of their own."""
    shared = _bowls(_floats(trial, "shared"), [0.2], [0.7])
    method = trial.suggest_categorical("method", ["none", "a", "b", "c"])
    if method == "none":
        return shared + 0.15
    if method == "a":
        return shared + _bowls(_floats(trial, "a0"), [0.8], [0.9]) + [0.12, 0.05]
    if method == "b":
        x = [*_floats(trial, "b0"), trial.suggest_categorical("b1", [0.4, 0.0, 0.2])]
        return shared + _bowls(x, [0.3, 0], [0.1, 0]) + [0.02, 0.15]
    x = [*_floats(trial, "c0", "c1", "c2"), trial.suggest_int("c3", 0, 5) / 5]
    return shared + _bowls(x, [0.2, 0.7, 0.15, 0.8], [0.3, 0.9, 0.25, 0.8])


def nested(trial: Trial) -> Array:
    """One of two methods has a switch, with two more parameters behind it."""
    shared = _bowls(_floats(trial, "shared"), [0.1], [0.6])
    if trial.suggest_categorical("method", ["a", "b"]) == "a":
        return shared + _bowls(_floats(trial, "a0", "a1"), [0.9, 0.8], [0.7, 0.9]) + 0.08
    if trial.suggest_categorical("switch", [False, True]):
        return shared + _bowls(_floats(trial, "b0", "b1", "b2"), [0.2, 0.85, 0.1], [0.3, 0.7, 0.3])
    return shared + _bowls(_floats(trial, "b0"), [0.6], [0.7]) + [0.15, 0.1]


def layers(trial: Trial) -> Array:
    """An integer says how many widths there are."""
    n = trial.suggest_int("layers", 1, 4)
    widths = np.array([trial.suggest_int(f"width{i}", 4, 128, log=True) for i in range(n)])
    rate = np.log10(trial.suggest_float("rate", 1e-5, 0.1, log=True))
    capacity = (np.log2(widths) - 1.5) @ [0.3, 0.2, 0.15, 0.05][:n]
    return np.array([0.2 / capacity + 0.1 * (rate + 2 + 0.3 * n) ** 2, widths.sum() / 400])


def threshold(trial: Trial) -> Array:
    """Two parameters exist only where a third is above 0.6."""
    x = _floats(trial, "x0", "x1")
    x += _floats(trial, "x2", "x3") if x[0] > 0.6 else [0.5, 0.1]
    return _bowls(x, [0.4, 0.2, 0.8, 0.3], [0.9, 0.4, 0.7, 0.2])


def shares(trial: Trial) -> Array:
    """Each range ends at what the earlier parameters have left of 1."""
    x: list[float] = []
    for name in "abcd":
        x.append(trial.suggest_float(name, 0, max(1 - sum(x), 0)))
    return _bowls(x, [0.1, 0.5, 0.1, 0.2], [0.3, 0.1, 0.15, 0.4])


def _changed(before: tuple[float, float], after: tuple[float, float], trial: Trial) -> Array:
    x = [trial.suggest_float(name, *(before if trial.number < 15 else after)) for name in "abcd"]
    return _bowls(x, [0.15, 0.3, 0.7, 0.4], [0.45, 0.6, 0.4, 0.7])


SPACES: dict[str, Callable[[Trial], Array]] = {
    "two methods": two_methods,
    "four methods": four_methods,
    "nested choices": nested,
    "layers": layers,
    "a threshold": threshold,
    "dependent ranges": shares,
    "widened ranges": partial(_changed, (0, 1), (0, 1.05)),
    "narrowed ranges": partial(_changed, (-1, 2), (0, 0.8)),
}
SAMPLERS = {
    "EHVISampler": EHVISampler,
    "TPESampler": optuna.samplers.TPESampler,
    "RandomSampler": optuna.samplers.RandomSampler,
}


def run(space: str, sampler: str, trials: int, seed: int) -> tuple[float, float]:
    """Return a study's hypervolume, and its processor seconds. No sampler is told `REF`."""
    study = optuna.create_study(directions=["minimize"] * 2, sampler=SAMPLERS[sampler](seed=seed))
    start = time.process_time()
    with threadpool_limits(1):
        study.optimize(lambda trial: SPACES[space](trial).tolist(), trials)
    seconds = time.process_time() - start
    return ehvi.hypervolume([trial.values for trial in study.trials], REF), seconds


def medians(quick: bool) -> Iterator[dict[str, object]]:
    """Run 50 trials with each of ten seeds."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    trials, seeds = (6, range(1)) if quick else (50, range(10))
    for space in SPACES:
        runs = {s: np.array([run(space, s, trials, seed) for seed in seeds]) for s in SAMPLERS}
        ours, theirs = runs["EHVISampler"], runs["TPESampler"]
        yield {
            "space": space,
            **{name: float(np.median(found[:, 0])) for name, found in runs.items()},
            "seeds ahead of TPE": int((ours[:, 0] > theirs[:, 0]).sum()),
            "our ms a trial": round(1000 * np.median(ours[:, 1]) / trials),
            "TPE's": round(1000 * np.median(theirs[:, 1]) / trials),
        }


def _parts(quick: bool) -> dict[str, Measure]:
    return {"medians": partial(medians, quick)}


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    measure_all("optuna_spaces", __doc__, _parts, argv)


if __name__ == "__main__":
    main()
