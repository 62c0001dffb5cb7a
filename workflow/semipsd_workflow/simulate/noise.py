"""Autoregressive and detector noise."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.design import design_psd
from semipsd.core.errors import InputError
from semipsd.core.spectra import interpolate_psd
from semipsd.readers.curves import read_curve
from semipsd_workflow.simulate.truth import Truth

LONGEST_MEMORY = 5_000_000


def ar_psd(coefficients: Sequence[float], frequency: Array, sample_rate: float = 1.0) -> Array:
    """For innovations of unit variance."""
    lag = np.exp(-2j * np.pi * frequency / sample_rate)
    return 2 / sample_rate / np.abs(np.polyval(np.r_[1, np.negative(coefficients)][::-1], lag)) ** 2


def ar_memory(coefficients: Sequence[float]) -> int:
    """The samples after which the process has forgotten its start, to rounding."""
    radius = np.abs(np.roots(np.r_[1, np.negative(coefficients)])).max(initial=0.5)
    if radius >= 1 or (memory := int(-50 / np.log(radius))) > LONGEST_MEMORY:
        raise InputError(f"the AR coefficients {list(coefficients)} are not stationary, or barely")
    return memory


def ar_noise(
    coefficients: Sequence[float], n: int, rng: Generator, student_t: float | None = None
) -> tuple[Array, Array]:
    """The series and its innovations. A run-in gives a stationary start, Gaussian or not."""
    from scipy.linalg import solve_banded

    total = n + ar_memory(coefficients)
    innovations = rng.standard_t(student_t, total) if student_t else rng.standard_normal(total)
    # The recursion as a banded system. scipy.signal.lfilter is as fast, but slow to import.
    bands = np.repeat(np.r_[1, np.negative(coefficients)][:, None], total, axis=1)
    return solve_banded((len(coefficients), 0), bands, innovations)[-n:], innovations[-n:]


def coloured_noise(
    psd: Callable[[Array], Array],
    n: int,
    sample_rate: float,
    rng: Generator,
    fmin: float = 0.0,
    padding: int = 10,
) -> Array:
    """Cut at random from a series `padding` times as long, so that its ends do not join up."""
    total = n * padding
    frequency = np.fft.rfftfreq(total, 1 / sample_rate)
    inside = (frequency >= fmin) & (frequency > 0)
    amplitude = np.zeros(frequency.size)
    amplitude[inside] = np.sqrt(psd(frequency[inside]) * sample_rate / 2)
    series = np.fft.irfft(np.fft.rfft(rng.standard_normal(total)) * amplitude, total)
    first = rng.integers(total - n + 1)
    return series[first : first + n]


def detector_curve(spec: dict[str, Any]) -> Callable[[Array], Array]:
    path = spec.get("psd_file") or spec.get("asd_file")
    if path is None:
        return design_psd
    grid, psd = read_curve(path, amplitude="asd_file" in spec)
    return lambda frequency: interpolate_psd(grid, psd, frequency)


def simulate(spec: dict[str, Any], sample_rate: float, rng: Generator) -> tuple[Array, Truth]:
    """The noise that an entry of the config's `noises` describes."""
    n = spec["n"]
    frequency = np.arange(1, n // 2 + 1) * sample_rate / n
    if spec["kind"] == "detector":
        curve, fmin = detector_curve(spec), spec.get("fmin", 10)
        series = coloured_noise(curve, n, sample_rate, rng, fmin, spec.get("padding", 10))
        psds = curve(frequency)[None]
        return series, Truth(np.array([0, n]), frequency, psds, detector=True, fmin=fmin)

    pieces = [{"at": 0, "ar": spec["ar"]}, *spec.get("changes", [])]
    edges, freedom = np.array([*(piece["at"] for piece in pieces), n]), spec.get("student_t")
    parts = [
        ar_noise(p["ar"], size, rng, freedom)
        for p, size in zip(pieces, np.diff(edges), strict=True)
    ]
    series, innovations = np.hstack(parts)
    variance = freedom / (freedom - 2) if freedom else 1.0
    psds = variance * np.array([ar_psd(piece["ar"], frequency, sample_rate) for piece in pieces])
    return series, Truth(edges, frequency, psds, innovations.var() / variance if freedom else 1.0)
