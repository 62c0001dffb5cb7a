"""A shape in the coordinates that it is fitted in, and the least squares that fit it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize

from semipsd.core.arrays import Array
from semipsd.core.checks import number
from semipsd.core.errors import InputError
from semipsd.core.function import call_text

Residuals = Callable[[Array], Array]
LARGEST_LOG = 300.0
HOPELESS = 1e8  # each residual, where a shape is not positive and finite
CHANGES = (1e-8, 1e-5, 1e-3)  # the least, the best and the most that a finite difference makes
MOST_STEPS = 12  # that a finite difference tries
ROBUST_SCALE = 0.3  # of a log ratio, beyond which its loss grows only linearly
SCATTERED_STARTS = 6
FARTHEST = 1.6  # the factor between a guess and a scattered start
BETTER = 0.95  # of the loss so far, which a later start must get under


@dataclass(frozen=True)
class Shape:
    """A point has each parameter's difference from the origin, or the log of its ratio to that."""

    label: str
    function: Callable[..., Any]
    names: list[str]
    origin: Array
    is_log: Array
    # From the function's parameters to those that the user sees.
    shown: Callable[[dict[str, Array]], dict[str, Array]] = dict

    @classmethod
    def of(cls, function: Callable, guess: Any, frequency: Array) -> "Shape":
        """Return a user's function, once it has given a PSD at the guess."""
        if not isinstance(guess, Mapping) or not guess:
            raise InputError(
                "guess must have a rough value for each of the function's parameters, by name, "
                f"such as {{'level': 1.0, 'slope': 2.0}}, not {guess!r:.60}"
            )
        names = [*guess]
        origin = np.array([number(f"the guess of {name}", guess[name]) for name in names])
        label = str(getattr(function, "__name__", "the function"))
        parameters = dict(zip(names, origin.tolist(), strict=True))
        fault = _fault_of(function, frequency, parameters)
        if fault:
            raise InputError(f"{call_text(label, parameters)} {fault}")
        return cls(label, function, names, origin, np.zeros(origin.size, bool))

    @property
    def zero(self) -> Array:
        """The point that stands for the origin."""
        return np.zeros(self.origin.size)

    def values(self, points: Array) -> Array:
        """Return the function's parameters at these points, which go along the last axis."""
        factors = np.exp(points.clip(-LARGEST_LOG, LARGEST_LOG))
        return np.where(self.is_log, self.origin * factors, self.origin + points)

    def log_psd(self, frequency: Array, point: Array) -> Array:
        """Return the log of the function. Where that fails, it is not finite."""
        parameters = dict(zip(self.names, self.values(point), strict=True))
        try:
            logs = np.log(np.asarray(self.function(frequency.copy(), **parameters), float))
        except (ArithmeticError, ValueError):
            logs = np.array(np.nan)
        return logs if logs.ndim else np.full(frequency.size, logs)

    def moved(self, point: Array) -> "Shape":
        """Return it with this point as its origin."""
        return replace(self, origin=self.values(point))

    def with_logs(self, is_log: Array | bool) -> "Shape":
        """Return it with these parameters in logarithms, unless they are zero."""
        return replace(self, is_log=is_log & (self.origin != 0))


def _fault_of(function: Callable, frequency: Array, parameters: dict[str, float]) -> str:
    try:
        psd = np.asarray(function(frequency.copy(), **parameters))
    except Exception as error:
        return f"raised {type(error).__name__}: {error}"
    if psd.dtype.kind not in "fiu":
        return f"returned {psd.tolist()!r:.40}, but a PSD is an array of real numbers"
    if psd.shape not in ((), frequency.shape):
        return f"returned the shape {psd.shape}, but its frequencies call for {frequency.shape}"
    is_bad = np.broadcast_to(~(np.isfinite(psd) & (psd > 0)), frequency.shape)
    if is_bad.any():
        return f"is not positive and finite at frequency {frequency[is_bad][0]:.6g}, as a PSD is"
    return ""


def slopes(function: Residuals, point: Array) -> Array:
    """Return the Jacobian. Each step is sought, as a parameter may be of any size, or idle."""
    least, best, most = CHANGES
    centre = function(point)
    columns = np.zeros((point.size, centre.size))
    for column, direction in zip(columns, np.eye(point.size), strict=True):
        step = best / 10
        for _ in range(MOST_STEPS):
            difference = function(point + step * direction) - centre
            change = np.abs(difference).max()
            if least < change < most:
                column[:] = difference / step
                break
            step *= best / max(change, best**2) if change < 1 else best
    return columns.T


def least_squares(residuals: Residuals, start: Array) -> tuple[Array, float]:
    """Return the point that Levenberg and Marquardt's method reaches, and its sum of squares."""

    def finite(point: Array) -> Array:
        found = residuals(point)
        return found if np.isfinite(found @ found) else np.full(found.size, HOPELESS)

    if not start.size:
        return start, float(np.sum(finite(start) ** 2))
    jacobian = lambda point: slopes(finite, point)  # noqa: E731
    point, _, details, *_ = optimize.leastsq(
        finite, start, Dfun=jacobian, full_output=True, ftol=1e-6, maxfev=60, factor=10
    )
    return point, float(details["fvec"] @ details["fvec"])


def robust_fit(shape: Shape, frequency: Array, psd: Array) -> tuple[Shape, float]:
    """Return the shape moved to this PSD, whose lines count for little, and its loss."""
    logs = np.log(psd)

    def residuals(point: Array) -> Array:
        errors = shape.log_psd(frequency, point) - logs
        return errors / np.sqrt(np.hypot(1, errors / ROBUST_SCALE))

    point, loss = least_squares(residuals, shape.zero)
    return shape.moved(point), loss


def best_start(shapes: list[Shape], frequency: Array, psd: Array) -> Shape:
    """Return the best of their robust fits. An earlier one wins a near tie."""
    best, least = shapes[0], np.inf
    for start in shapes:
        shape, loss = robust_fit(start, frequency, psd)
        if loss < BETTER * least:
            best, least = shape, loss
    return best


def around(guess: Shape, rng: np.random.Generator) -> list[Shape]:
    """Return starts near a guess. In logarithms its size may be far off, and otherwise its sign."""
    in_logs = guess.with_logs(True)
    levels = np.linspace(-1, 1, SCATTERED_STARTS)[:, None] * np.log(FARTHEST)
    points = rng.permuted(levels * in_logs.is_log, axis=0)
    return [in_logs, guess, *map(in_logs.moved, points)]
