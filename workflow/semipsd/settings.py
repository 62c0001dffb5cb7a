"""The options of a fit, checked in one place for Python, the command line and the workflow."""

import math
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from semipsd.errors import InputError

DEFAULT_ITERATIONS = {"bernstein": 150_000, "spline": 30_000}
DEGREE_PRIORS = ("k2", "klogk")
MAX_DEGREE = 1000  # beyond it the binomial coefficients overflow
MAX_DRAWS = 1_000_000
MIN_DRAWS = 4
MIN_SAMPLES, MAX_SAMPLES = 32, 2**24


@dataclass(frozen=True)
class Schedule:
    iterations: int
    burn_in: int
    thin: int
    chains: int
    seed: int

    @property
    def kept(self) -> int:
        return (self.iterations - self.burn_in) // self.thin


@dataclass
class Settings:
    """See `semipsd.estimate_psd`."""

    model: str = "spline"
    iterations: int | None = None
    burn_in: int | None = None
    thin: int = 10
    chains: int = 2
    seed: int | None = None
    segments: int = 1
    fmin: float | None = None
    fmax: float | None = None
    taper: float | None = None
    gate: bool = False
    reference: Any = None
    lines: Sequence[float] = ()
    k_max: int = 50
    degree_prior: str = "k2"
    threads: int | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        choose("model", self.model, DEFAULT_ITERATIONS)
        choose("degree_prior", self.degree_prior, DEGREE_PRIORS)
        least = dict.fromkeys(("iterations", "thin", "chains", "segments", "k_max", "threads"), 1)
        for name, minimum in (least | {"burn_in": 0, "seed": 0}).items():
            if getattr(self, name) is not None:
                setattr(self, name, whole(name, getattr(self, name), minimum))
        for name in ("fmin", "fmax", "taper"):
            if getattr(self, name) is not None:
                setattr(self, name, number(name, getattr(self, name), 0))
        self.lines = [number("lines", line, 0) for line in self.lines]
        if self.lines and self.model != "spline":
            raise InputError("lines: only the spline model has lines")
        if self.k_max > MAX_DEGREE:
            raise InputError(f"k_max is {self.k_max}, but the limit is {MAX_DEGREE}")

        iterations = self.iterations or DEFAULT_ITERATIONS[self.model]
        burn_in = iterations // 3 if self.burn_in is None else self.burn_in
        seed = secrets.randbits(32) if self.seed is None else self.seed
        self.schedule = Schedule(iterations, burn_in, self.thin, self.chains, seed)
        if burn_in >= iterations:
            raise InputError(f"burn_in ({burn_in}) must be less than iterations ({iterations})")
        if not MIN_DRAWS <= self.schedule.kept <= MAX_DRAWS // self.chains:
            raise InputError(
                f"iterations = {iterations}, burn_in = {burn_in} and thin = {self.thin} keep "
                f"{self.schedule.kept:,} draws a chain: keep at least {MIN_DRAWS}, "
                f"and at most {MAX_DRAWS:,} over all chains"
            )


def choose(name: str, value: Any, choices: Any) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def number(name: str, value: Any, minimum: float = -math.inf) -> float:
    if not isinstance(value, Real) or not math.isfinite(value) or value < minimum:
        bound = f" of at least {minimum:g}" if math.isfinite(minimum) else ""
        raise InputError(f"{name} must be a number{bound}, not {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise InputError(f"{name} must be positive, not {value!r}")
    return float(value)


def whole(name: str, value: Any, minimum: int) -> int:
    if not isinstance(value, Integral) and not (isinstance(value, float) and value.is_integer()):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if int(value) < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {value}")
    return int(value)


def segment_length(samples: int, segments: int) -> int:
    if samples // segments < MIN_SAMPLES:
        raise InputError(
            f"segments = {segments} cuts {samples} samples into segments of {samples // segments}, "
            f"but each needs at least {MIN_SAMPLES}"
        )
    return samples // segments
