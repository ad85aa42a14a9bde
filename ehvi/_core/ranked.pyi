from typing import Any

import numpy as np
from numpy.typing import NDArray

class TooManyBoxes(Exception): ...

def sweep_order(points: NDArray[Any]) -> NDArray[Any]: ...

class Ranked:
    n: int
    d: int
    def __init__(self, points: NDArray[Any]) -> None: ...

class Collector:
    def __init__(
        self,
        ranked: Ranked,
        points: NDArray[np.float64],
        floor: NDArray[np.float64],
        ref: NDArray[np.float64],
        max_boxes: int,
    ) -> None: ...
    def finish(self) -> tuple[NDArray[np.float64], NDArray[np.int32], NDArray[np.int32]]: ...
