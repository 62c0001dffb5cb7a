"""What epochs have in common when each was recorded from a trigger, or cut out by the user.

Arrays are (epoch, channel, sample).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from semipsd.core.arrays import Array
from semipsd.core.autoregression import innovations
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.spectra import octaves, squared_modulus
from semipsd.core.units import time_span
from semipsd.select.pooled.prewhitening import detrended, whitening_filter

FEWEST_TRIALS = 3
MOST_VALUES = 2**20  # that are judged
FALSE_ALARM = 1e-4  # of each test
UNEVEN = 0.05  # the error in the power, from which a window will not do
# In an octave it is so much in the logarithm, beyond so many standard errors.
OCTAVE_ERROR = 0.15
OCTAVE_SCORE = 4.0
LEAST_ARTEFACT = 0.05  # of the whitened power
BRIEF = 1 / 6  # of an epoch. What lasts longer is a waveform, such as that of a repeated drive
# So many samples in a row, with so many distinct values, do not repeat by chance.
FINGERPRINT = 24
VARIED = 8
LEAST_REPEATED = 0.1  # of the epochs


class Artefact(NamedTuple):
    channel: int
    sample: int
    share: float  # of the whitened power


class Trials:
    """The first epochs that vary, and their innovations."""

    def __init__(self, x: Array, degree: int = 0) -> None:
        x = x[: max(MOST_VALUES // x[0].size, 8)]
        self.values = x[np.ptp(x, axis=2).all(axis=1)]
        self.count = len(self.values)
        self.white = detrended(self.values.astype(float), max(degree, 1))
        for channel in self.white.swapaxes(0, 1) if self.count else ():
            channel[:] = innovations(whitening_filter(channel), channel / np.ptp(channel))
        self.white -= self.white.mean(axis=2, keepdims=True)

    @cached_property
    def edges(self) -> Array:
        """The octaves' edges, in bins. Below them, the mean and the slope have taken the power."""
        return octaves(1, (self.white.shape[2] + 1) // 2)[1:]

    @cached_property
    def effective(self) -> float:
        """The number of epochs of one level that these amount to."""
        power = np.sum(self.white**2, axis=2) + 1e-100
        return float(np.min(power.sum(axis=0) ** 2 / np.sum(power**2, axis=0)))

    @property
    def steady_share(self) -> float:
        """(mean σ²)² / mean σ⁴ of the level σ that the epochs have in common, at its least.

        The mean σ⁴ is that of products of different epochs, to which their noise adds nothing.
        """
        power = self.white**2
        power /= power.mean(axis=2, keepdims=True) + 1e-300
        products = power.sum(axis=0) ** 2 - np.sum(power**2, axis=0)
        return float(min(self.count * (self.count - 1) / products.mean(axis=1).max(), 1))

    def seen_by(self, window: Array) -> Array:
        """Return the power under a window over that under none, as (channel, octave)."""

        def power(window: Array) -> Array:
            total = squared_modulus(np.fft.rfft(self.white * window)).sum(axis=0)
            return np.add.reduceat(total, self.edges, axis=1)[:, :-1] / np.mean(window**2) + 1e-300

        return power(window) / power(np.ones(window.size))

    def are_uneven(self, window: Array) -> bool:
        """Return whether this window sees more or less than its share of some channel's power.

        That is judged in all, by the epochs' own scatter, and in each octave, by Gaussian noise's.
        """
        power = self.white**2
        errors = np.average(power, 2, window**2) / (power.mean(axis=2) + 1e-300) - 1
        in_all = self._stands_out(errors) & (np.abs(errors.mean(axis=0)) > UNEVEN)
        variance = np.var(window**2) / np.mean(window**2) ** 2 / np.diff(self.edges)
        limits = OCTAVE_ERROR + OCTAVE_SCORE * np.sqrt(variance / self.effective)
        return bool(in_all.any() or np.any(np.abs(np.log(self.seen_by(window))) > limits))

    def artefacts(self) -> list[Artefact]:
        """Return, for each channel that has one, a short waveform that all the epochs share."""
        found = []
        for index, channel in enumerate(self.white.swapaxes(0, 1)):
            shared = channel.mean(axis=0) ** 2 * self._stands_out(channel)
            share = shared.mean() / (np.mean(channel**2) + 1e-300)
            if share > LEAST_ARTEFACT and shared.mean() ** 2 < BRIEF * np.mean(shared**2):
                found.append(Artefact(index, int(shared.argmax()), float(share)))
        return found

    def repeated_share(self) -> float:
        """Return the share of the epochs that begin with samples which another has too, or 0."""
        bits = np.ascontiguousarray(self.values, float).view(np.uint64)
        bits = bits ^ (bits >> np.uint64(32))  # A whole number's low bits are all zero.
        factors = stream(0, "fingerprints").integers(2**64, size=FINGERPRINT, dtype=np.uint64)
        places = bits.shape[2] - FINGERPRINT + 1
        summed = bits.sum(axis=1)
        prints = np.zeros((self.count, places), np.uint64)
        for lag, factor in enumerate(factors):
            prints += factor * summed[:, lag : lag + places]
        heads = prints[:, 0]
        in_itself = np.sum(prints == heads[:, None], axis=1)
        ordered = np.sort(prints, axis=None)
        in_all = np.searchsorted(ordered, heads, "right") - np.searchsorted(ordered, heads)
        varied = np.array([np.unique(head).size >= VARIED for head in summed[:, :FINGERPRINT]])
        share = float(np.mean(varied & (in_all > in_itself)))
        return share if share > LEAST_REPEATED else 0.0

    def _stands_out(self, values: Array) -> Array:
        """Return where the mean over the epochs is not zero, by Student's test."""
        limit = -special.stdtrit(self.count - 1, FALSE_ALARM / (2 * values[0].size))
        return np.abs(values.mean(axis=0)) > limit * values.std(axis=0, ddof=1) / self.count**0.5


def trial_warnings(trials: Trials, series: Series) -> Iterator[tuple[int, str]]:
    """Yield a channel and a warning for each fault. The series gives the rate and the unit."""
    for channel, sample, share in trials.artefacts():
        when = time_span(float(f"{sample / series.sample_rate:.5g}"), series.time_unit)
        message = (
            f"Every epoch has the same spike, step or other artefact, {when} from its start, with "
            f"{share:.0%} of the whitened power. If it is not what you are after, subtract the "
            "mean of the epochs from each."
        )
        yield channel, message
    share = trials.repeated_share()
    if share:
        message = (
            f"The epochs overlap or repeat: {share:.0%} of them begin with samples that another "
            "has too, so the band is too narrow. Give each sample once, as one record with "
            "--epoch-length (epoch_length=)."
        )
        yield 0, message
