"""What the pictures share."""

from collections.abc import Sequence
from typing import Any

from .._extras import extra

FRONT, OTHERS, REF = "tab:blue", "0.65", "tab:red"


def axes(ax: Any, three_d: bool = False) -> Any:
    """Return the given axes, or new ones."""
    if ax is None:
        figure = extra("matplotlib.pyplot", "plot").figure(layout="constrained")
        ax = figure.add_subplot(projection="3d" if three_d else None)
    elif three_d != (ax.name == "3d"):
        raise ValueError(
            f'this picture needs axes {"with" if three_d else "without"} projection="3d"'
        )
    if three_d:
        ax.set_box_aspect(None, zoom=0.88)
        ax.locator_params(nbins=4)
    return ax


def captions(maximize: Any, names: Sequence[str] | None = None) -> list[str]:
    """Return each objective's name with its direction."""
    names = names or [f"f{k}" for k in range(len(maximize))]
    plain = [name.replace("$", r"\$") for name in names]
    return [f"{name} ({'max' if up else 'min'})" for name, up in zip(plain, maximize, strict=True)]


def label(ax: Any, texts: Sequence[str]) -> None:
    """Name the two or three axes."""
    ax.set(**dict(zip(("xlabel", "ylabel", "zlabel"), texts, strict=False)))
