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
DATA = [
    path.relative_to(ROOT / "ehvi")
    for pattern in ("py.typed", "**/*.pyi", "**/assets/*")
    for path in (ROOT / "ehvi").glob(pattern)
]
CAMPAIGN = """
result = ehvi.optimize(lambda x: [x[0] ** 2, (x[0] - 1) ** 2], [(-1, 2)], 12, ref=[4, 4])
assert result.hypervolume > 15.5
"""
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
BUNDLED = """
loaded = open("/proc/self/maps").read()
assert "ehvi.libs/libgomp" in loaded and "torch/lib/libgomp" in loaded
"""


def check(source: str, folder: Path) -> None:
    """Install `source` under `folder`: first without extras, then with those of the examples."""
    venv.create(folder / "venv")
    tools, wheel = folder / "venv" / "bin", source.endswith(".whl")
    path = str(tools) if wheel else f"{tools}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "PYTHONPATH": "", "OPENBLAS_NUM_THREADS": "1"}

    def run(*command: str) -> str:
        return subprocess.check_output(command, cwd=folder, env=env, text=True)

    def install(requirement: str) -> None:
        pip = sys.executable, "-m", "pip", "--python", str(tools / "python")
        run(*pip, "install", "-q", "--no-compile", requirement)

    install(source)
    installed = Path(run("python", "-c", "import ehvi; print(ehvi.__path__[0])").strip())
    if lacking := [str(name) for name in DATA if not (installed / name).exists()]:
        sys.exit(f"{source} lacks {lacking}")
    run("python", "-c", f"import ehvi{THREADS}{CAMPAIGN}")
    if wheel:
        borrow = f"import sys; sys.path += {site.getsitepackages()}\n"
        run("python", "-c", f"{borrow}import torch{TORCH}import ehvi{THREADS}{TORCH}{BUNDLED}")
        run("python", "-c", f"{borrow}import ehvi{THREADS}import torch{TORCH}{THREADS}{BUNDLED}")

    install("ehvi[plot,report]")  # pip keeps the one that is there, and adds its extras
    shutil.copytree(ROOT / "examples", folder / "examples")
    printed = run("python", "-c", EXAMPLES)
    for promised in re.findall(r"# prints (.*)", EXAMPLES):
        if promised not in printed:
            sys.exit(f"the README promises {promised}, but {source} prints {printed}")
    for command in COMMANDS:
        run(*shlex.split(command, comments=True))
    run("python", "-c", f"import ehvi{CAMPAIGN}result.report('check.html')")


if __name__ == "__main__":
    if not (EXAMPLES and COMMANDS and sys.argv[1:]):
        sys.exit("nothing to check: give a source, and keep examples and commands in the README")
    for given in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as temporary:
            check(given if "://" in given else os.path.abspath(given), Path(temporary))
        print(f"{given} works")
