"""A user's function of some parameters, and their priors."""

import re
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError

MOST_PARAMETERS = 20
# Results have other variables of these names.
TAKEN = ("snr", "arrival_time", "coefficients", "vector", "ra", "dec", "chain", "draw")
LOGITS = np.linspace(-12, 12, 1201)  # of the quantiles that are tabulated
# Chains run in threads, which a user's function need not allow for.
ONE_AT_A_TIME = threading.RLock()
FUNCTION = re.compile(r"(.+\.py):(\w+)")  # such as model.py:ringdown


def function_in(text: Any) -> tuple[str, str] | None:
    """Return the file and the name, if this names a function."""
    found = FUNCTION.fullmatch(text) if isinstance(text, str) else None
    return (found[1], found[2]) if found else None


class _Range(NamedTuple):
    """A uniform distribution, which is far quicker than SciPy's."""

    low: float
    high: float

    def ppf(self, quantiles: Array) -> Array:
        return self.low + (self.high - self.low) * quantiles


class _Tabulated:
    """A continuous distribution, with a monotone cubic through its quantiles. SciPy's are slow."""

    def __init__(self, distribution: Any) -> None:
        from scipy.interpolate import PchipInterpolator

        self.distribution = distribution
        quantiles = 1 / (1 + np.exp(-LOGITS))
        self.cubic = PchipInterpolator(quantiles, distribution.ppf(quantiles), extrapolate=False)

    def ppf(self, quantiles: Array) -> Array:
        values = self.cubic(quantiles)
        return self.distribution.ppf(quantiles) if np.isnan(values).any() else values


class Priors:
    """Independent ones. A point in the unit cube has each parameter's quantile under its prior."""

    def __init__(self, given: Any) -> None:
        if not isinstance(given, Mapping) or not given:
            raise InputError(
                "a function needs parameters: a prior for each, by name, such as "
                "{'frequency': (100, 400)}, or --parameter frequency 100 400"
            )
        if len(given) > MOST_PARAMETERS:
            raise InputError(f"there are {len(given)} parameters, but at most {MOST_PARAMETERS}")
        self.names = [*given]
        self.distributions = [_distribution(*each) for each in given.items()]

    def values(self, points: Array) -> Array:
        """Return the parameters at these points, which go along the last axis."""
        pairs = zip(self.distributions, points.T, strict=True)
        return np.array([own.ppf(quantiles) for own, quantiles in pairs], float).T

    @property
    def edges(self) -> Array:
        """The ends of each one's support, with the shape (parameter, 2)."""
        return np.array([own.ppf(np.array([0.0, 1.0])) for own in self.distributions])


def _distribution(name: Any, prior: Any) -> Any:
    if not isinstance(name, str) or not name.isidentifier() or name in TAKEN:
        raise InputError(f"a parameter cannot be named {name!r}: choose another name")
    if hasattr(prior, "ppf") and hasattr(prior, "dist"):
        median = prior.ppf(0.5)
        if np.ndim(median) or not np.isfinite(median):
            raise InputError(f"the prior of {name} is no valid distribution: see its arguments")
        return _Tabulated(prior) if hasattr(prior.dist, "pdf") else prior
    ends = [*prior] if isinstance(prior, list | tuple | np.ndarray) else []
    if len(ends) != 2 or not all(isinstance(end, Real) for end in ends):
        raise InputError(
            f"the prior of {name} must be a range, such as (100, 400), or a frozen distribution, "
            f"such as scipy.stats.loguniform(1, 10), not {prior!r:.60}"
        )
    if not -np.inf < ends[0] < ends[1] < np.inf:
        raise InputError(f"the range of {name} must rise and be finite, but is {tuple(ends)}")
    return _Range(float(ends[0]), float(ends[1]))


@dataclass
class UserFunction:
    """Whatever goes wrong in a call is an error that names the parameters which did it."""

    function: Callable
    names: list[str]
    is_complex: bool = False
    columns: int | None = None  # as the first call had them

    @property
    def label(self) -> str:
        return str(getattr(self.function, "__name__", "the function"))

    def __call__(self, axis: Array, values: Array, used: slice = slice(None)) -> Array:
        """Return its columns as rows. Where they are not `used`, they need not be finite."""
        parameters = dict(zip(self.names, values.tolist(), strict=True))
        try:
            with ONE_AT_A_TIME, np.errstate(all="ignore"):
                output = np.array(self.function(axis.copy(), **parameters))
        except Exception as error:
            fault = f"raised {type(error).__name__}: {error}"
            raise InputError(self._blame(parameters, fault)) from error
        fault = self._fault_of(output, axis, used)
        if fault:
            raise InputError(self._blame(parameters, fault))
        rows = output.reshape(axis.size, -1).T
        self.columns = len(rows)
        return np.ascontiguousarray(rows, complex if self.is_complex else float)

    def _fault_of(self, output: Array, axis: Array, used: slice) -> str:
        points = "frequencies" if self.is_complex else "times"
        if output.dtype.kind not in "fiubc":
            return f"returned {output.tolist()!r:.40}, which is no array of numbers"
        if output.shape[:1] != axis.shape or output.ndim > 2 or not output.size:
            wanted = f"({axis.size},) or ({axis.size}, vectors)"
            return f"returned the shape {output.shape}, but its {points} call for {wanted}"
        if output.dtype.kind == "c" and not self.is_complex:
            return "returned complex numbers. For a Fourier transform, give domain='frequency'"
        count = output.size // axis.size
        if self.columns not in (None, count):
            return f"returned {count} columns, but {self.columns} for other parameters"
        is_finite = np.isfinite(output[used])
        if not is_finite.all():
            first = axis[used][np.nonzero(~is_finite)[0][0]]
            return f"returned a NaN or an infinity, at {first:.6g} among its {points}"
        return ""

    def _blame(self, parameters: Mapping[str, float], fault: str) -> str:
        return f"{call_text(self.label, parameters)} {fault}"


def call_text(label: str, parameters: Mapping[str, float]) -> str:
    """Return a call of the function with this name, as it would be written."""
    arguments = ", ".join(f"{name}={value!r}" for name, value in parameters.items())
    return f"{label}({arguments})"
