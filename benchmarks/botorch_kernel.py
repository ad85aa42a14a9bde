"""BoTorch's C++ kernel for qLogEHVI and qLogNEHVI, without which a comparison is unfair."""

import os
import sysconfig
import warnings

from botorch.acquisition.multi_objective import logei


def require() -> None:
    """Compile and load the kernel, or stop. Call it before a timer starts.

    BoTorch compiles it when a criterion is first built. If that fails it only warns, and goes on
    with slower code.
    """
    # PyTorch looks for ninja on the PATH, which lacks an environment that was not activated.
    scripts, path = sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)
    if scripts not in path.split(os.pathsep):
        os.environ["PATH"] = path + os.pathsep + scripts
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        logei._try_load_fused_kernel()
    if logei._C is None:
        reasons = " ".join(str(warning.message) for warning in caught)
        raise RuntimeError(
            f"BoTorch's C++ kernel is not loaded, so its times would be too long. {reasons}"
        )
