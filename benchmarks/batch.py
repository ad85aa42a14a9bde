"""Time a candidate in a large batch on each kernel, beside another built checkout of ehvi."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import product
from pathlib import Path

import numpy as np

from ehvi.criteria import runtime

from . import rows
from .timing import options_parser, results_folder, sphere

CASES = [(2, 200), (3, 200), (4, 200), (5, 200), (6, 200), (8, 30)]
# Each checkout and kernel has a process of its own, so that all can be timed in turns.
WORKER = """
import pickle, sys, time, ehvi
while sys.stdin.buffer.peek():
    front, mean, grad = pickle.load(sys.stdin.buffer)
    part = ehvi.Partition(front, 0 * front[0], maximize=True)
    part.ehvi(mean[:64], 2.5, 1, grad=grad)
    start = time.perf_counter()
    value = part.ehvi(mean, 2.5, 1, grad=grad)
    seconds = time.perf_counter() - start
    pickle.dump((seconds, (value[0] if grad else value).sum()), sys.stdout.buffer)
    sys.stdout.flush()
"""


@contextmanager
def _worker(checkout: Path, kernel: str) -> Iterator[Callable[..., tuple[float, float]]]:
    environment = os.environ | {"EHVI_KERNEL": kernel}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", WORKER]
    with subprocess.Popen(command, cwd=checkout, env=environment, **pipes) as process:

        def ask(*request: object) -> tuple[float, float]:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)

        yield ask


def measure(baseline: Path | None, quick: bool) -> Iterator[dict[str, object]]:
    """Yield each kernel's microseconds a candidate, and how many times the baseline's speed."""
    kernels = [name for name in runtime.AVAILABLE if name != "portable"] or ["portable"]
    checkouts = [Path(__file__).parents[1], *filter(None, [baseline])]
    with ExitStack() as stack:
        workers = [stack.enter_context(_worker(c, k)) for k in kernels for c in checkouts]
        for grad, (d, n) in product([False, True], [(3, 6)] if quick else CASES):
            mean = np.random.default_rng(1).uniform(5, 10, (2048 if d < 5 else 512, d))
            front, repeats = sphere(n, d), 1 if quick else 15 if grad else 40
            turns = np.array([[ask(front, mean, grad) for ask in workers] for _ in range(repeats)])
            np.testing.assert_allclose(turns[..., 1], turns[0, 0, 1], rtol=1e-12)
            times = turns[..., 0].reshape(repeats, len(kernels), -1) / len(mean) * 1e6
            row = {"gradients": "yes" if grad else "no", "d": d, "n": n}
            for k, kernel in enumerate(kernels):
                row[f"{kernel}, µs"] = float(times[:, k, 0].min())
                if baseline:
                    ratio = np.median(times[:, k, 1] / times[:, k, 0])
                    row[f"{kernel}: times the baseline"] = float(ratio)
            yield row


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    parser = options_parser("batch", __doc__)
    parser.add_argument("--baseline", type=Path, help="a checkout with its extensions built")
    options = parser.parse_args(argv)
    if options.baseline and not list(options.baseline.glob("ehvi/_core/kernel_portable.*.*")):
        parser.error(f"{options.baseline} holds no built ehvi")
    path = results_folder(options) / "batch-kernels.csv"
    path.unlink(missing_ok=True)
    for row in measure(options.baseline, options.quick):
        rows.append(path, {key: rows.short(value) for key, value in row.items()})
    print(rows.markdown(rows.read(path)))


if __name__ == "__main__":
    main()
