"""A linear signal model in the time domain, and how it is laid onto the data."""

from dataclasses import dataclass, field

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.stored import stored

MAX_BASIS_SIZE = 2**27  # vectors times samples of data


@stored("basis")
@dataclass(frozen=True)
class Basis:
    vectors: Array  # (vector, sample)
    sample_rate: float
    start: float  # the time of the first sample, from the arrival
    label: str = "a user's basis"
    # For PCs: each catalogue waveform's coefficients, and its known source parameters.
    members: Array | None = None
    parameters: dict[str, Array] = field(default_factory=dict)
    remainder: int = 0  # how many of the last vectors stand for what the others leave out

    @property
    def leading(self) -> int:
        return len(self.vectors) - self.remainder

    def on(self, series: Series, arrival: float) -> Array:
        """The vectors at the series's sample times."""
        if abs(self.sample_rate / series.sample_rate - 1) > 1e-6:
            raise InputError(
                f"the basis has a sample rate of {self.sample_rate:.10g} Hz, but the data have "
                f"{series.sample_rate:.10g} Hz: resample the basis"
            )
        if self.leading * series.values.size > MAX_BASIS_SIZE:
            raise InputError(
                f"{self.leading} basis vectors times {series.values.size:,} samples is over "
                f"the limit of {MAX_BASIS_SIZE:,}: take a shorter stretch"
            )
        offset = (arrival - series.start + self.start) * series.sample_rate
        return place(self.vectors, offset, series.values.size)


@stored("catalogue")
@dataclass(frozen=True)
class Prepared:
    """A catalogue's waveforms on one grid."""

    label: str
    names: list[str]
    waveforms: Array  # (waveform, sample)
    sample_rate: float
    held_out: list[str]  # test models, never used for PCs
    parameters: dict[str, Array]
    start: float  # the time of the first sample, from the bounce
    cross: Array | None = None  # h× of each waveform, if they have it


def place(vectors: Array, offset: float, n: int) -> Array:
    """The rows, cut or padded to n samples, with their first sample at index `offset`."""
    first = round(offset)
    if abs(offset - first) > 1e-6:
        margin = 64  # room for the interpolation's ripple
        padded = np.pad(vectors, [(0, 0)] * (vectors.ndim - 1) + [(margin, margin)])
        vectors = delay(padded, offset - first)
        first = first - margin
    out = np.zeros((*vectors.shape[:-1], n))
    low, high = np.clip([first, first + vectors.shape[-1]], 0, n)
    out[..., low:high] = vectors[..., low - first : high - first]
    return out


def delay(rows: Array, samples: float | Array) -> Array:
    """Each row, circularly delayed by a number of samples that need not be whole."""
    n = rows.shape[-1]
    phase = np.exp(-2j * np.pi * np.multiply.outer(samples, np.fft.rfftfreq(n)))
    return np.fft.irfft(np.fft.rfft(rows) * phase, n)
