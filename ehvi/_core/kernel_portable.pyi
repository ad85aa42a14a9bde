import numpy as np
from numpy.typing import NDArray

def score(
    criterion: int,
    take_log: bool,
    grid: NDArray[np.float64],
    starts: NDArray[np.int32],
    boxes: NDArray[np.int32],
    mean: NDArray[np.float64],
    std: NDArray[np.float64],
    value: NDArray[np.float64],
    d_mean: NDArray[np.float64] | None,
    d_std: NDArray[np.float64] | None,
    n_threads: int,
) -> None: ...
