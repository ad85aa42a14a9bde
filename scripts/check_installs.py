"""Install wheels, sdists or URLs into new environments, and use each as a new user would.

Usage: python scripts/check_installs.py SOURCE...

A wheel is installed with no compiler on the PATH. It is also run beside this environment's PyTorch,
which brings an OpenMP of its own.
"""

import os
import re
import shlex
import shutil
import site
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")
EXAMPLES = "\n".join(re.findall(r"^```python\n(.*?)^```", README, re.DOTALL | re.MULTILINE))
COMMANDS = re.findall(r"^ehvi .*", README, re.MULTILINE)
THREADS = """
import sys, time
import numpy as np
assert ehvi.__file__.startswith(sys.prefix), ehvi.__file__
rng = np.random.default_rng(0)
partition = ehvi.Partition(rng.dirichlet([1] * 4, 100), [1] * 4)
mean = rng.random((100_000, 4))
expected = partition.ehvi(mean, 0.1, n_threads=1)
total, own = time.process_time(), time.thread_time()
assert (partition.ehvi(mean, 0.1, n_threads=2) == expected).all()
share = 1 - (time.thread_time() - own) / (time.process_time() - total)
assert share > 0.1, f"other threads did only {share:.0%} of the work"
"""
TORCH = """
torch.set_num_threads(2)
assert torch.ones(10**7).add(1).sum() == 2 * 10**7
"""


def check(source: str, folder: Path) -> None:
    """Install `source` under `folder`, and run the README's examples and a threaded call there."""
    venv.create(folder / "venv", with_pip=True)
    tools, wheel = folder / "venv" / "bin", source.endswith(".whl")
    path = str(tools) if wheel else f"{tools}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "PYTHONPATH": "", "OPENBLAS_NUM_THREADS": "1"}

    def run(*command: str) -> str:
        return subprocess.check_output(command, cwd=folder, env=env, text=True)

    run("python", "-m", "pip", "install", "-q", "--no-compile", source)
    shutil.copytree(ROOT / "examples", folder / "examples")
    printed = run("python", "-c", EXAMPLES)
    for promised in re.findall(r"# prints (.*)", EXAMPLES):
        if promised not in printed:
            sys.exit(f"the README promises {promised}, but {source} prints {printed}")
    for command in COMMANDS:
        run(*shlex.split(command))
    run("python", "-c", f"import ehvi{THREADS}")
    if wheel:
        borrow = f"import sys; sys.path += {site.getsitepackages()}\n"
        run("python", "-c", f"{borrow}import torch{TORCH}import ehvi{THREADS}{TORCH}")
        run("python", "-c", f"{borrow}import ehvi{THREADS}import torch{TORCH}{THREADS}")


if __name__ == "__main__":
    for given in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as temporary:
            check(given if "://" in given else os.path.abspath(given), Path(temporary))
        print(f"{given} works")
