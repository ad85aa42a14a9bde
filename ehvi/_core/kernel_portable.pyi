import numpy as np
from numpy.typing import NDArray

_Doubles = NDArray[np.float64]

def score(
    criterion: int,
    take_log: bool,
    grid: _Doubles,
    starts: NDArray[np.int32],
    boxes: NDArray[np.int32],
    firsts: NDArray[np.int64] | None,
    forms: _Doubles | None,
    knots: _Doubles | None,
    sign: _Doubles | None,
    mean: _Doubles,
    std: _Doubles,
    value: _Doubles,
    d_mean: _Doubles | None,
    d_std: _Doubles | None,
    n_threads: int,
    /,
) -> None: ...
def front_slopes(
    grid: _Doubles,
    starts: NDArray[np.int32],
    boxes: NDArray[np.int32],
    firsts: NDArray[np.int64] | None,
    fronts: _Doubles,
    mean: _Doubles,
    std: _Doubles,
    out: _Doubles,
    /,
) -> None: ...
