"""Run the default and its peers on eight drawn cases of the held-out half.

Runs that have a row are skipped.
"""

from collections.abc import Sequence

import numpy as np
from tqdm import tqdm

from .. import rows
from ..timing import options_parser, results_folder
from . import catalogue
from .running import KEY, missing, perform

ALGORITHMS = ("default", "qLogNEHVI", "GPSampler", "egobox", "random")
# Fewer than the bed's own, since the peers' time grows faster than the number of evaluations.
EVALUATIONS = {"ref": 40, "no-ref": 40, "noise": 40, "batch": 48, "large": 80}
SEEDS = [0, 1, 2]
FILE = "bed-peers.csv"


def drawn() -> list[tuple[str, str]]:
    """Return the pairs of problem and setting.

    qLogNEHVI's time limits the draw to three objectives, and to two among the large problems.
    """
    rng = np.random.default_rng(0)
    names = catalogue.half("held-out")
    small = [n for n in names if n not in catalogue.LARGE and catalogue.size(n)[0] <= 3]
    large = [n for n in names if n in catalogue.LARGE and catalogue.size(n)[0] == 2]
    chosen = [*rng.choice(small, 7, replace=False), rng.choice(large)]
    settings = ["ref", "ref", "no-ref", "noise", "noise", "batch", "batch", "large"]
    return list(zip(map(str, chosen), settings, strict=True))


def applies(algorithm: str, setting: str) -> bool:
    """Say whether an algorithm is made for a setting: egobox interpolates its data."""
    return algorithm != "egobox" or not catalogue.SETTINGS[setting].noisy


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    parser = options_parser("bed.peers", __doc__)
    parser.add_argument("--algorithms", nargs="+", choices=ALGORITHMS, default=ALGORITHMS)
    parser.add_argument("--problems", nargs="+", choices=dict(drawn()), default=dict(drawn()))
    parser.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    options = parser.parse_args(argv)
    cases = [case for case in drawn() if case[0] in options.problems]
    runs = [
        (name, label, algorithm, seed)
        for seed in options.seeds[: 1 if options.quick else None]
        for name, label in cases[: 1 if options.quick else None]
        for algorithm in options.algorithms
        if applies(algorithm, label)
    ]
    path = results_folder(options) / FILE
    todo = missing(runs, path)
    for run in tqdm(todo, unit="run", disable=None):
        name, label, algorithm, seed = run
        budget = 11 if options.quick else EVALUATIONS[label]
        setting = catalogue.SETTINGS[label]._replace(evaluations=budget)
        scores = perform(name, setting, seed, None if algorithm == "default" else algorithm)
        rows.append(path, dict(zip(KEY, run, strict=True)) | scores)
    print(f"{len(todo)} new runs: {path}")


if __name__ == "__main__":
    main()
