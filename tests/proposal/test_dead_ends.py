import numpy as np
import pytest

import ehvi


@pytest.mark.parametrize("purity", ["objective", "limit"])
def test_the_search_leaves_where_nothing_is_made(purity):
    def react(x):
        if x[0] + 0.3 * x[1] > 0.75:
            return {"yield": 0, "cost": 1 + x[2]}
        made = 90 * np.exp(-4 * ((x[0] - 0.45) ** 2 + (x[1] - 0.6) ** 2)) * (0.5 + x[2] / 2)
        return {"yield": made, "cost": 1 + x[2], "purity": 99 - 15 * x[1] ** 2 - 3 * x[2]}

    goals = [ehvi.Objective("yield", maximize=True), "cost"]
    goals += [ehvi.Objective("purity", maximize=True)] * (purity == "objective")
    limits = [ehvi.Limit("purity", at_least=92)] * (purity == "limit")
    opt = ehvi.Optimizer([(0, 1)] * 3, objectives=goals, constraints=limits)
    for _ in range(8):
        opt.tell(X := opt.ask(4), [react(x) for x in X], partial=True)
    assert (opt.result().Y[-16:, 0] == 0).sum() <= 2
