"""The optimiser's choices, and the presets that fill them in."""

from dataclasses import dataclass, replace
from typing import Any, Self

from .._arrays import one_of, whole_number
from ..surrogate.family import MODELS
from ..surrogate.kriging.fits import FITS

PRESETS = ("default", "paper")
CHOICES = {
    "criterion": ("ehvi", "poi"),
    "model": MODELS,
    "fit": FITS,
    "search": ("gradient", "cma"),
}


@dataclass(frozen=True)
class Settings:
    """`plain` means Algorithm 1 as published: the criterion as it is, at every step."""

    criterion: str = "ehvi"
    model: str = "learnt"
    fit: str = "gradient"
    search: str = "gradient"
    n_initial: int | None = None
    refit_every: int | None = None
    plain: bool = False

    @classmethod
    def choose(cls, preset: str, **choices: Any) -> Self:
        """Return a preset, changed by the choices that are not None."""
        settings = cls()
        if one_of("preset", preset, PRESETS) == "paper":
            settings = cls("ehvi", "gaussian", "fminsearch", "cma", 30, 1, plain=True)
        checked: dict[str, Any] = {
            name: one_of(name, value, CHOICES[name])
            if name in CHOICES
            else whole_number(name, value)
            for name, value in choices.items()
            if value is not None
        }
        return replace(settings, **checked)
