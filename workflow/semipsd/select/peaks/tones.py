"""Which of a series's peaks are tones.

Any narrow peak is partly a sinusoid. It is a tone if next to nothing is left beside it once that is
taken out, as in the F test of Thomson (1982). A line that wanders leaves its flanks.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import legendre

from semipsd.components.tones.sinusoids import Sinusoids, centred_times
from semipsd.core.arrays import Array
from semipsd.core.spectra import squared_modulus, tukey

MOST_TONES = 64
ROLL_OFF = 1 / 8  # of the series at each end, which keeps a steep continuum from leaking
OVERSAMPLING = 2
# Bins on each side: where a line would leave its flanks, and the continuum.
NEAR = 4
WIDE = 24
# Bins between tones. Close ones could stand for any line, so must be purer.
APART = 1.5
CLOSE = 2.5
# A tone stands LOUD times above the continuum, and leaves at most FLAT times that near it. Or else
# it stands PURE times above whatever it leaves.
LOUD = 25
FLAT = 1.7
PURE = 100
FAINT = 7  # times the continuum, where one is expected. Noise reaches it once in a thousand
# Tones within so many bins are refitted together.
NEIGHBOURS = 12
STEPS = 3
CYCLES = 2


@dataclass
class _Tone:
    frequency: float  # in cycles a sample
    amplitude: complex = 0  # at the middle of the series


class Found(NamedTuple):
    """Tones, from low to high."""

    frequency: Array = np.empty(0)  # in cycles a sample
    amplitude: Array = np.empty(0, complex)  # at the middle of the series

    def where(self, mask: Array) -> "Found":
        return Found(self.frequency[mask], self.amplitude[mask])

    def waveform(self, size: int) -> Array:
        return Sinusoids(self.frequency, size).sum(self.amplitude)


NO_TONES = Found()


def find_tones(
    values: Array, degree: int, band: tuple[float, float], start: Found = NO_TONES
) -> Found:
    """Return the tones of a series that has NaN where it is missing, beginning from any so far.

    It is the relaxation of Li and Stoica (1996): take the highest peak, and refit its neighbours.
    `degree` is that of a trend, and `band` is in cycles a sample.
    """
    search = _Search(values, degree, band, start)
    while len(search.tones) < MOST_TONES and search.add():
        pass
    while search.tones and search.prune():
        pass
    return search.found()


def with_faint_tones(values: Array, degree: int, own: Found, expected: Array) -> Found:
    """Add the tones at the expected frequencies that were too faint to be found alone."""
    search = _Search(values, degree, (0, 0.5), own)
    for frequency in expected:
        search.add_at(frequency)
    return search.found()


class _Search:
    def __init__(self, values: Array, degree: int, band: tuple[float, float], start: Found) -> None:
        self.n = values.size
        self.known = ~np.isnan(values)
        self.window = tukey(self.n, ROLL_OFF * self.n)
        self.weights = self.window * self.known
        self.times = centred_times(self.n)
        self.tones = [_Tone(*pair) for pair in zip(*start, strict=True)]
        self.residual = np.nan_to_num(values) - start.waveform(self.n)
        self.polynomials = legendre.legvander(2 * self.times / self.n, degree).T
        self.band = max(band[0], (2 + degree / 2) / self.n), min(band[1], 0.5 - 1 / self.n)
        self._detrend()

    def found(self) -> Found:
        tones = sorted(self.tones, key=lambda tone: tone.frequency)
        frequencies = np.array([tone.frequency for tone in tones])
        return Found(frequencies, np.array([tone.amplitude for tone in tones], complex))

    def add_at(self, frequency: float) -> None:
        """Add a tone of just this frequency, if it stands out and has no neighbour."""
        if any(abs(tone.frequency - frequency) * self.n < APART for tone in self.tones):
            return
        waves = Sinusoids(np.array([frequency]), self.n)
        plain = np.array([waves.sum(np.array([c])) for c in (1, 1j)])
        parts = self._least_squares(plain, self.residual)
        floor = self._continuum(self._periodogram())[self._around(frequency, NEAR)].mean()
        if parts @ parts > FAINT * floor:
            self.tones.append(_Tone(frequency, complex(*parts)))
            self.residual -= parts @ plain

    def add(self) -> bool:
        """Add the highest peak that stands out from the continuum, if there is one."""
        power = self._periodogram()
        frequency = np.arange(power.size) / (OVERSAMPLING * self.n)
        free = (self.band[0] <= frequency) & (frequency <= self.band[1])
        free[1:-1] &= (power[1:-1] >= power[:-2]) & (power[1:-1] >= power[2:])
        for tone in self.tones:
            free[self._around(tone.frequency, APART)] = False
        free = free & (power > LOUD / 2 * self._continuum(power))
        if not free.any():
            return False
        new = _Tone(frequency[np.argmax(power * free)])
        self.tones.append(new)
        near = [t for t in self.tones if abs(t.frequency - new.frequency) * self.n < NEIGHBOURS]
        self._refit(near[::-1] * (CYCLES if len(near) > 1 else 1))
        return True

    def prune(self) -> bool:
        """Put back those that are no tones. Returns whether there were any."""
        self._refit(self.tones * CYCLES)
        power = self._periodogram()
        before = [*self.tones]
        continuum = self._continuum(power)
        for tone in before:
            near = self._around(tone.frequency, NEAR)
            height = abs(tone.amplitude) ** 2
            left = power[near].mean()
            floor = continuum[near].mean()
            louder = [each for each in before if abs(each.amplitude) > abs(tone.amplitude)]
            distances = (self.n * abs(each.frequency - tone.frequency) for each in louder)
            distance = min(distances, default=CLOSE)
            if distance < CLOSE:
                steady = distance > APART and height > PURE**2 * left
            else:
                steady = height > PURE * left or (height > LOUD * floor and left < FLAT * floor)
            if not steady or not self.band[0] <= tone.frequency <= self.band[1]:
                self.tones.remove(tone)
                self.residual += self._waveform(tone)
        return len(self.tones) < len(before)

    def _refit(self, tones: list[_Tone]) -> None:
        """Refit each in turn, by Gauss and Newton's method."""
        for tone in tones:
            self.residual += self._waveform(tone)
            for step in range(STEPS + 1):
                waves = Sinusoids(np.array([tone.frequency]), self.n)
                plain = np.array([waves.sum(np.array([c])) for c in (1, 1j)])
                real, imaginary = self._least_squares(plain, self.residual)
                tone.amplitude = complex(real, imaginary)
                fitted = [real, imaginary] @ plain
                if step < STEPS:
                    slope = 2 * np.pi * self.times / self.n * ([-imaginary, real] @ plain)
                    shift = self._least_squares(np.vstack([plain, slope]), self.residual)[-1]
                    tone.frequency += np.clip(shift, -0.25, 0.25) / self.n
            self.residual -= fitted
        self._detrend()

    def _detrend(self) -> None:
        self.residual -= self._least_squares(self.polynomials, self.residual) @ self.polynomials

    def _least_squares(self, rows: Array, values: Array) -> Array:
        weighted = rows * self.weights
        gram = weighted @ rows.T
        size = np.sqrt(gram.diagonal()) + 1e-300
        return np.linalg.lstsq(gram / size / size[:, None], weighted @ values / size)[0] / size

    def _waveform(self, tone: _Tone) -> Array:
        return Sinusoids(np.array([tone.frequency]), self.n).sum(np.array([tone.amplitude]))

    def _periodogram(self) -> Array:
        """Return it in squared amplitudes. Straight lines bridge the gaps, or red noise leaks."""
        bridged = np.interp(self.times, self.times[self.known], self.residual[self.known])
        transform = np.fft.rfft(self.window * bridged, OVERSAMPLING * self.n)
        return squared_modulus(transform) * (2 / self.weights.sum()) ** 2

    def _continuum(self, power: Array) -> Array:
        """Return a running median, which is exact on a slope."""
        reach = min(OVERSAMPLING * WIDE, power.size - 1)
        windows = sliding_window_view(np.pad(power, reach, "reflect"), 2 * reach + 1)[:: reach // 4]
        medians = np.partition(windows, reach)[:, reach] / np.log(2) + 1e-300
        places = np.arange(power.size) / (reach // 4)
        return np.exp(np.interp(places, np.arange(medians.size), np.log(medians)))

    def _around(self, frequency: float, bins: float) -> slice:
        centre = OVERSAMPLING * frequency * self.n
        reach = OVERSAMPLING * bins
        return slice(max(int(np.ceil(centre - reach)), 0), max(int(centre + reach) + 1, 1))
