"""The transients' pilot fit, and their step in the chain."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.components.transients.moves import sweep
from semipsd.components.transients.part import Wavelets
from semipsd.components.transients.prior import LOG_SNR, TIME, WaveletPrior, allowed
from semipsd.components.transients.regression import Regression
from semipsd.components.transients.search import (
    CANDIDATES,
    admitted,
    births_around,
    find_candidates,
    narrowed,
    robust_psd,
    with_lines,
)
from semipsd.components.transients.wavelet import synthesise
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws, Row
from semipsd.kernels.variates import accept
from semipsd.likelihood.gaussian import Gaussian
from semipsd.likelihood.likelihood import Likelihood
from semipsd.posterior.part import Part

NOWHERE = np.empty((0, LOG_SNR + 1))
PURSUIT_SNR = 5.5  # about the loudest wavelet that Gaussian noise gives. The moves judge the rest
SEARCHES, PILOT_MOVES = 3, 20  # in a round of the pilot, and for each wavelet after a search
# For each sweep of the noise model, each wavelet gets so many moves. Their multiplications are
# held to so many and so many more for each bin, which takes about twice that sweep's time.
MOVES_EACH, SWEEP_WORK, BIN_WORK = 6, 2_000_000, 200
FEWEST_SWEEPS, OVERHEAD_SHARE = 2, 0.2  # between updates, which each begin with new inner products
QUIET_MOVES, QUIET_SWEEPS = 12, 4  # where there is seldom any wavelet
SPARE_SLOTS = 8
MOST_WAVELET_ITERATIONS = 1_000_000  # their mean number times the iterations


class Sum(NamedTuple):
    """Some wavelets, with their sum in the band."""

    places: Array = NOWHERE
    amplitudes: Array = np.empty(0, complex)
    waveform: Array | float = 0.0
    steady: Array | float = 0.0  # the sum with each amplitude over the level at its time


@dataclass(eq=False)
class Transients(Component):
    """A draw has each wavelet's `time`, `frequency`, `quality` and complex `amplitude`.

    Times are from the segment's start, and amplitudes are in the unit of its Fourier coefficients.
    It averages the `steady` waveform, in the band.

    The kernel needs independent frequencies. Under an envelope it works on the steadied series, in
    which a wavelet is about its own shape over the level at its time. That is made exact at an
    `anchor`, which is fixed after burn-in, and the exact likelihood accepts or rejects the sweep.
    """

    name = "transients"

    terms: tuple[int]
    prior: WaveletPrior
    # The pilot's weights and envelope scale the prior of the amplitudes.
    reference: Array = field(default_factory=lambda: np.empty(0))
    level: Array | None = None
    candidates: Array = field(default_factory=NOWHERE.copy)
    present: Sum = field(default_factory=Sum)
    moves: int = QUIET_MOVES
    sweeps: int = 1
    anchor: Sum | None = None
    # For each sweep since the last tuning: the wavelets, its overhead, and a move's work.
    history: list[tuple[int, float, float]] = field(default_factory=list)

    def pilot(self, likelihood: Likelihood, rng: Generator) -> None:
        """Pursue wavelets under a PSD that is robust in time, and let the moves thin them out."""
        noise, psd = likelihood.conditional(*self.terms)
        psd = robust_psd(likelihood.spectrum(*self.terms, noise), with_lines(noise, psd))
        for _ in range(SEARCHES):
            if not self.pursue(likelihood, rng, psd, PURSUIT_SNR, PILOT_MOVES):
                break

    def pursue(
        self, likelihood: Likelihood, rng: Generator, psd: Array, snr: float, moves: int = 0
    ) -> bool:
        """Search once for wavelets over this SNR, and return whether there are now more of them."""
        (j,) = self.terms
        before = len(self.present.places)
        self.reference = likelihood.counts[j] / psd
        self.level = likelihood.level(j) if j in likelihood.modulations else None
        steady = likelihood.steadied_in_band(j, self.present.waveform + 0j * psd)
        self.present = self.present._replace(steady=steady)
        spectrum = likelihood.spectrum(j, likelihood.conditional(j)[0])
        self.candidates = find_candidates(spectrum, self.reference, self.prior)
        loud = self.candidates[self.candidates[:, LOG_SNR] > np.log(snr)][: 4 * CANDIDATES]

        self._prepare(likelihood, self.present.places, rng)
        data = spectrum.coefficients + self.present.steady
        found = self._sweep(data, self.reference, rng, 0, loud, snr)
        self._move_to(likelihood, self._sweep(data, self.reference, rng, moves * len(found.places)))
        self.prior.admitted[:] = admitted(spectrum, self.prior, self.present.places)
        return len(self.present.places) > before

    def start(self, likelihood: Likelihood, rng: Generator) -> Self:
        own = copy(self)
        own.prior = narrowed(self.prior, self.present.places)
        possible = [allowed(own.prior, place) for place in self.present.places]
        own._prepare(likelihood, self.present.places[possible], rng)  # noqa: SLF001
        return own

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        (j,) = self.terms
        if likelihood.is_steady(j):
            noise, psd = likelihood.conditional(j)
            data = noise + self.present.steady
            self._move_to(
                likelihood, self._sweep(data, likelihood.counts[j] / psd, rng, self.moves)
            )
        else:
            self._corrected_sweep(likelihood, rng)

    def tune(self, likelihood: Likelihood) -> None:
        """Make as many moves as the budget allows. Where that is few, wait longer between them."""
        self.anchor = self.present
        if not self.history:
            return
        count, overhead, each = np.mean(self.history, axis=0)
        self.history = []
        budget = SWEEP_WORK + BIN_WORK * self.reference.size
        if count < 0.5:
            self.moves = QUIET_MOVES
            self.sweeps = QUIET_SWEEPS
        else:
            self.sweeps = max(FEWEST_SWEEPS, int(overhead / (OVERHEAD_SHARE * budget)))
            self.moves = 1 + int(self.sweeps * min(MOVES_EACH * count, budget / (each + 1)))

    def draw(self) -> dict[str, Any]:
        time, frequency, quality = _shapes(self.present.places)
        return {
            "time": Row(time * self.grid.duration),
            "frequency": Row(frequency / self.grid.duration),
            "quality": Row(quality),
            "amplitude": Row(self.present.amplitudes),
        }

    def averaged(self) -> Mapping[str, Any]:
        return {"steady": self.present.steady}

    def is_exhausted(self, draws: Draws, iterations: int) -> bool:
        """Where the wavelets have run out the model is wrong, and more draws would not mend it.

        And dozens of them make each iteration so slow that the usual cap would take too long.
        """
        slow = draws["time"].lengths.mean() * iterations > MOST_WAVELET_ITERATIONS
        return bool(slow or Wavelets(self.name, draws).crowded)

    def parts(self, draws: Draws) -> dict[int, Part]:
        return {self.terms[0]: Wavelets(self.name, draws)}

    def _prepare(self, likelihood: Likelihood, places: Array, rng: Generator) -> None:
        """Set up the kernel's proposals and its working space, with these wavelets."""
        self.grid = likelihood.terms[self.terms[0]].spectrum
        self.births = births_around(self.prior, places, self.candidates)
        self._refill(places, rng.random(), len(places))
        self.anchor = None
        self.history = []

    def _refill(self, places: Array, offset: float, slots: int) -> None:
        self.fit = Regression.of(places, offset, self.grid.first_bin, self.reference, slots)

    def _sweep(
        self,
        data: Array,
        weights: Array,
        rng: Generator,
        moves: int,
        candidates: Array = NOWHERE,
        snr: float = 0.0,
    ) -> Sum:
        """Run the kernel on steady data that hold the wavelets, and return where it ends."""
        now = self.fit.scalars[0]
        needed = min(now.count + moves + len(candidates), self.prior.most) + 1
        if needed > self.fit.order.size:
            self._refill(self.fit.in_use(), now.offset, needed + SPARE_SLOTS)
        amplitudes = np.empty(needed, complex)
        steady = np.zeros_like(data)
        proposals = self.births, np.ascontiguousarray(candidates), float(snr), moves, rng
        overhead = sweep(self.fit, self.prior, *proposals, data, weights, amplitudes, steady)
        now = self.fit.scalars[0]
        self.history.append((now.count, overhead, (now.work - overhead) / max(moves, 1)))

        places = self.fit.in_use()
        amplitudes = amplitudes[: now.count]
        if self.level is None:
            return Sum(places, amplitudes, steady, steady)
        amplitudes *= self.level.take((places[:, TIME] * self.level.size).astype(int), mode="clip")
        waveform = synthesise(*_shapes(places), amplitudes, self.grid.band.stop)[self.grid.band]
        return Sum(places, amplitudes, waveform, steady)

    def _corrected_sweep(self, likelihood: Likelihood, rng: Generator) -> None:
        """The sweep is reversible under the approximation L̃, so its ratio is L′ L̃ / (L L̃′)."""
        (j,) = self.terms
        old = self.present
        anchor = self.anchor or old
        anchored = likelihood.copy()
        anchored.subtract(j, np.subtract(anchor.waveform, old.waveform), self.grid.band)
        noise, psd = anchored.conditional(j)
        # The envelope and the PSD trade a common factor, which the pilot's level does not follow.
        own = 1 if self.level is None else self.level
        factor = np.exp(np.mean(np.log(likelihood.level(j) / own)))
        data = factor * noise + anchor.steady
        weights = likelihood.counts[j] / (factor**2 * psd)
        new = self._sweep(data, weights, rng, self.moves)

        group = likelihood.group_of(j)
        change = np.outer(np.equal(group, j), new.waveform - old.waveform)
        exact = Gaussian(likelihood, group).gain(self.grid.from_zero(change))
        approximate = weights @ (np.abs(data - old.steady) ** 2 - np.abs(data - new.steady) ** 2)
        if self.anchor is None or accept(rng, exact - approximate):
            self._move_to(likelihood, new)
        else:
            self._refill(old.places, self.fit.scalars[0].offset, self.fit.order.size)
        self.anchor = self.anchor or new

    def _move_to(self, likelihood: Likelihood, new: Sum) -> None:
        likelihood.subtract(
            *self.terms, np.subtract(new.waveform, self.present.waveform), self.grid.band
        )
        self.present = new


def _shapes(places: Array) -> tuple[Array, Array, Array]:
    """Return the wavelets' times, frequencies and qualities, in the units of `wavelet`."""
    time, log_frequency, log_quality, _ = places.T
    return time.copy(), np.exp(log_frequency), np.exp(log_quality)
