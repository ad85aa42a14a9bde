"""Run the peers on eight drawn cases of the held-out half. Runs that have a row are skipped."""

from collections.abc import Sequence

import numpy as np
from tqdm import tqdm

from .. import rows
from ..timing import options_parser, results_folder
from . import catalogue
from .running import KEY, missing, perform

PEERS = ("random", "GPSampler", "egobox", "qLogNEHVI")
SEEDS = [0]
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


def applies(peer: str, setting: str) -> bool:
    """Say whether a peer is made for a setting: egobox interpolates its data."""
    return peer != "egobox" or not catalogue.SETTINGS[setting].noisy


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    parser = options_parser("bed.peers", __doc__)
    parser.add_argument("--algorithms", nargs="+", choices=PEERS, default=PEERS)
    parser.add_argument("--problems", nargs="+", choices=dict(drawn()), default=dict(drawn()))
    parser.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    options = parser.parse_args(argv)
    cases = [case for case in drawn() if case[0] in options.problems]
    runs = [
        (name, label, peer, seed)
        for seed in options.seeds
        for name, label in cases[: 1 if options.quick else None]
        for peer in options.algorithms
        if applies(peer, label)
    ]
    path = results_folder(options) / FILE
    todo = missing(runs, path)
    for run in tqdm(todo, unit="run", disable=None):
        name, label, peer, seed = run
        setting = catalogue.SETTINGS[label]
        if options.quick:
            setting = setting._replace(evaluations=2 * catalogue.size(name)[1] + 3)
        rows.append(path, dict(zip(KEY, run, strict=True)) | perform(name, setting, seed, peer))
    print(f"{len(todo)} new runs: {path}")


if __name__ == "__main__":
    main()
