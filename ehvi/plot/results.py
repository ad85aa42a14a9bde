"""Pictures of a campaign's result."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ._axes import FRONT, OTHERS, REF, axes, captions, label

if TYPE_CHECKING:
    from ..loop.outcomes import Outcomes


def _successes(result: "Outcomes") -> Any:
    ok = np.array(result.status) == "ok" if len(result) else np.zeros(0, dtype=bool)
    if not ok.any():
        raise ValueError("the result has no successful evaluation to draw")
    return ok


def front(result: "Outcomes", ax: Any = None) -> Any:
    """Draw the front among the other evaluations: in 2-D, in 3-D, or else as `parallel` does."""
    ok, d = _successes(result), len(result.objectives)
    if d not in (2, 3):
        return parallel(result, ax)
    ax = axes(ax, three_d=d == 3)
    best = result.pareto_Y
    for name, rows, marker in [
        ("dominated", result.feasible & ~result.on_front, "."),
        ("infeasible", ok & ~result.feasible, "x"),
    ]:
        if rows.any():
            ax.plot(*result.Y[rows].T, marker, color=OTHERS, label=name)
    ax.plot(*best.T, "o", color=FRONT, markersize=5, label="front")
    if d == 2:
        steps = best[best[:, 0].argsort()].T
        ax.step(*steps, where="pre" if result.maximize[0] else "post", color=FRONT, linewidth=0.8)
        ax.plot(*np.array([result.ref]).T, "+", color=REF, markersize=10, label="reference")
    label(ax, captions(result.maximize, result.objectives))
    ax.legend()
    return ax


def parallel(result: "Outcomes", ax: Any = None) -> Any:
    """Draw each point of the front as a line across the objectives, with better values higher."""
    _successes(result)
    if not len(Y := result.pareto_Y):
        raise ValueError("the result has no feasible evaluation to draw")
    ax, up = axes(ax), result.maximize
    low, high = Y.min(axis=0), Y.max(axis=0)
    best, worst = np.where(up, high, low), np.where(up, low, high)
    height = np.divide(Y - worst, best - worst, out=np.full(Y.shape, 0.5), where=high > low)
    colours = ax.scatter(np.zeros(len(Y)), height[:, 0], s=9, c=height[:, 0], vmin=0, vmax=1)
    for row in height:
        ax.plot(row, color=colours.to_rgba(row[0]), alpha=0.7, linewidth=1)
    for k in range(len(up)):
        ax.plot([k, k], [0, 1], color="0.3", linewidth=0.8)
        ax.text(k, 1.02, f"{best[k]:.3g}", size="small", ha="center", va="bottom")
        ax.text(k, -0.02, f"{worst[k]:.3g}", size="small", ha="center", va="top")
    ax.set_xticks(range(len(up)), captions(up, result.objectives))
    ax.set_yticks([0, 1], ["worst", "best"])
    ax.set(xlim=(-0.3, len(up) - 0.7), ylim=(-0.1, 1.1))
    return ax


def history(result: "Outcomes", ax: Any = None, **style: Any) -> Any:
    """Draw the hypervolume against the number of evaluations. `style` goes to the line."""
    ax = axes(ax)
    ax.step(np.arange(1, len(result) + 1), result.history, where="post", **style)
    ax.locator_params(axis="x", integer=True)
    label(ax, ["evaluations", "hypervolume"])
    return ax
