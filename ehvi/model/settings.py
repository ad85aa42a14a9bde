"""The optimiser's choices, and the presets that fill them in."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from .._arrays import one_of, whole_number
from ..surrogate.family import MODELS
from ..surrogate.kriging.fits import FITS
from ..surrogate.own import checked_copy

PRESETS = ("default", "paper")
CHOICES = {
    "criterion": ("ehvi", "poi"),
    "model": MODELS,
    "fit": FITS,
    "search": ("gradient", "cma"),
}


@dataclass(frozen=True)
class Absent:
    """Stands for a user's own model, of which a store or a pickle has kept only the name."""

    name: str


def _one_model(model: Any) -> Any:
    return one_of("model", model, MODELS) if isinstance(model, str) else checked_copy(model)


def _checked(name: str, value: Any) -> Any:
    if name != "model":
        return one_of(name, value, CHOICES[name]) if name in CHOICES else whole_number(name, value)
    if isinstance(value, Mapping):
        return {result: _one_model(model) for result, model in value.items()}
    return _one_model(value)


def _described(model: Any) -> Any:
    """Return JSON: a name of ours, a list that holds the name of a user's class, or a dict."""
    if isinstance(model, dict):
        return {result: _described(each) for result, each in model.items()}
    if isinstance(model, str):
        return model
    return [model.name if isinstance(model, Absent) else type(model).__name__]


def _restored(model: Any) -> Any:
    if isinstance(model, dict):
        return {result: _restored(each) for result, each in model.items()}
    return model if isinstance(model, str) else Absent(model[0])


@dataclass(frozen=True)
class Settings:
    """`plain` means Algorithm 1 as published: the criterion as it is, at every step."""

    criterion: str = "ehvi"
    model: Any = "learnt"  # a name, a user's own model, or a dict of these by result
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
        return settings.changed(**choices)

    def changed(self, **choices: Any) -> Self:
        """Return these settings, changed by the choices that are not None."""
        checked = {name: _checked(name, v) for name, v in choices.items() if v is not None}
        return replace(self, **checked)

    def model_of(self, result: str) -> Any:
        """Return the model of one result. A dict leaves those that it lacks to the preset."""
        if isinstance(self.model, dict):
            return self.model.get(result, "gaussian" if self.plain else "learnt")
        return self.model

    def check_names(self, results: tuple[str, ...]) -> None:
        """Raise if a model is given for a result that there is not."""
        named = self.model if isinstance(self.model, dict) else ()
        if unknown := [name for name in named if name not in results]:
            raise ValueError(f"model has {unknown}, but the results are {list(results)}")

    def described(self) -> dict[str, Any]:
        """Return as JSON the settings that are not the default's, for a store or a pickle."""
        found = vars(self) | {"model": _described(self.model)}
        return {name: value for name, value in found.items() if value != getattr(Settings, name)}

    @classmethod
    def restored(cls, described: Mapping[str, Any]) -> Self:
        """Invert `described`."""
        return cls(**{**described, "model": _restored(described.get("model", "learnt"))})
