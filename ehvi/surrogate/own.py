"""A user's own model, called with checks. docs/own-model.md states the protocol."""

import inspect
from copy import deepcopy
from typing import Any

import numpy as np

from .._arrays import Array


class ModelError(ValueError):
    """A user's model has raised, or has returned something that is not a prediction."""


def takes(method: Any, argument: str) -> bool:
    """Say whether a method has an argument of that name."""
    try:
        return argument in inspect.signature(method).parameters
    except (TypeError, ValueError):  # a compiled method need not have a signature
        return False


def checked_copy(model: Any) -> Any:
    """Return a copy of a user's model, or raise if it cannot serve as one."""
    if isinstance(model, type):
        raise ValueError(f"model is the class {model.__name__}: pass {model.__name__}()")
    if not all(callable(getattr(model, name, None)) for name in ("fit", "predict")):
        raise ValueError(
            "model must be a name such as 'learnt', an object with fit(X, y) and predict(X), or a "
            f"dict of these by result, not {model!r}"
        )
    try:
        return deepcopy(model)
    except Exception as error:
        raise ValueError(f"the model {type(model).__name__} cannot be copied: {error}") from error


class OwnModel:
    """A copy of `template`, fitted to one result. `std` is NaN where none was told."""

    def __init__(self, template: Any, result: str, X: Array, y: Array, std: Array) -> None:
        self._model, self._result = deepcopy(template), result
        final = getattr(self._model, "steps", [(None, self._model)])[-1][1]  # of a Pipeline
        self._asks = {"return_std": True} if takes(final.predict, "return_std") else {}
        self._own_covariance = hasattr(template, "predict_covariance")
        self.has_covariance = self._own_covariance or takes(final.predict, "return_cov")
        self.has_gradient = hasattr(template, "predict_gradient")
        errors = {"std": std.copy()} if takes(template.fit, "std") else {}
        self._call("fit", X.copy(), y.copy(), **errors)

    def _error(self, fault: str) -> ModelError:
        return ModelError(f"the model {type(self._model).__name__} of {self._result!r} {fault}")

    def _call(self, method: str, *arguments: Any, **options: Any) -> Any:
        try:
            return getattr(self._model, method)(*arguments, **options)
        except Exception as error:
            raise self._error(f"raised in {method}: {type(error).__name__}: {error}") from error

    def _array(self, what: str, values: Any, shape: tuple[int, ...]) -> Array:
        try:
            array = np.asarray(values.detach() if hasattr(values, "detach") else values)
            array = array.astype(float, casting="same_kind")
        except (TypeError, ValueError, RuntimeError) as error:
            raise self._error(f"returned a {what} that is not numbers: {error}") from None
        if array.shape not in (shape, (*shape, 1)):
            raise self._error(f"returned a {what} of shape {array.shape}, where {shape} is needed")
        if not np.isfinite(array).all():
            raise self._error(f"returned a {what} with NaN or infinity")
        return array.reshape(shape)

    def _pair(self, method: str, X: Array, what: str, **options: Any) -> Any:
        pair = self._call(method, X.copy(), **options)
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise self._error(f"must return {what} from {method}, not {type(pair).__name__}")
        return pair

    def predict(self, X: Array) -> tuple[Array, Array]:
        """Return the means and the stds, (n,) each."""
        if not len(X):
            return np.empty(0), np.empty(0)
        mean, std = self._pair("predict", X, "(mean, std)", **self._asks)
        mean, std = self._array("mean", mean, (len(X),)), self._array("std", std, (len(X),))
        if (std < 0).any():
            raise self._error("returned a negative std")
        return mean, std

    def gradient(self, X: Array) -> Array:
        """Return the derivatives of the means and of the stds by X, (2, n, p)."""
        pair = self._pair("predict_gradient", X, "(d_mean, d_std)")
        return np.array([self._array("gradient", part, X.shape) for part in pair])

    def covariance(self, X: Array) -> Array:
        """Return the posterior covariance, (n, n)."""
        if self._own_covariance:
            found = self._call("predict_covariance", X.copy())
        else:
            found = self._pair("predict", X, "(mean, covariance)", return_cov=True)[1]
        return self._array("covariance", found, (len(X), len(X)))
