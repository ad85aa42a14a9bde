"""Random picks among the allowed experiments."""

import numpy as np
import pandas as pd

from .cases import Case


def campaign(case: Case, budget: int, batch: int, seed: int) -> pd.DataFrame:
    """Return the experiments with their results."""
    return case.measure(case.draw(budget, np.random.default_rng(seed)))
