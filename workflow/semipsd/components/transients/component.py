"""The transients' pilot fit, and their step in the chain."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component, ComponentChain
from semipsd.components.transients.moves import sweep
from semipsd.components.transients.prior import LOG_SNR, MOST_WAVELETS, WaveletPrior, allowed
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
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws, Ragged
from semipsd.likelihood.likelihood import State

NOWHERE = np.empty((0, LOG_SNR + 1))
PURSUIT_SNR = 5.5  # about the loudest wavelet that Gaussian noise gives. The moves judge the rest
SEARCHES, PILOT_MOVES = 3, 20  # in a round of the pilot, and for each wavelet after a search
# For each sweep of the noise model, each wavelet gets so many moves. Their multiplications are
# held to so many and so many more for each bin, which takes about twice that sweep's time.
MOVES_EACH, SWEEP_WORK, BIN_WORK = 6, 2_000_000, 200
FEWEST_SWEEPS, OVERHEAD_SHARE = 2, 0.2  # between updates, which each begin with new inner products
QUIET_MOVES, QUIET_SWEEPS = 12, 4  # where there is seldom any wavelet
SPARE_SLOTS = 8
CROWDED = 0.1  # the share of draws at the limit from which it shapes the posterior


def crowded(draws: Draws | None) -> bool:
    """Whether the number of wavelets presses against its limit."""
    return draws is not None and np.mean(draws["time"].lengths == MOST_WAVELETS) > CROWDED


@dataclass(eq=False)
class Transients(Component):
    """A draw has each wavelet's `time`, `frequency`, `quality` and complex `amplitude`.

    Times are from the segment's start, and amplitudes are in the unit of its Fourier coefficients.
    It averages the `waveform`, in the band.
    """

    term: int
    prior: WaveletPrior
    # What the pilot leaves: its weights, which scale the prior, and where the chains begin.
    reference: Array = field(default_factory=lambda: np.empty(0))
    places: Array = field(default_factory=NOWHERE.copy)
    candidates: Array = field(default_factory=NOWHERE.copy)
    waveform: Array | float = 0.0

    def pilot(self, state: State, rng: Generator) -> None:
        """Pursue wavelets under a PSD that is robust in time, and let the moves thin them out."""
        noise, psd = state.conditional(self.term)
        psd = robust_psd(state.spectrum(self.term, noise), with_lines(noise, psd))
        for _ in range(SEARCHES):
            if not self.pursue(state, rng, psd, PURSUIT_SNR, PILOT_MOVES):
                break

    def pursue(self, state: State, rng: Generator, psd: Array, snr: float, moves: int = 0) -> bool:
        """Search once for wavelets over this SNR. Returns whether there are now more of them."""
        j, before = self.term, len(self.places)
        self.reference = state.counts[j] / psd
        spectrum = state.spectrum(j, state.conditional(j)[0])
        self.candidates = find_candidates(spectrum, self.reference, self.prior)
        loud = self.candidates[self.candidates[:, LOG_SNR] > np.log(snr)][: 4 * CANDIDATES]
        chain = TransientChain(self, self.prior, self.places, state, rng)
        chain.move(state, psd, 0, loud, snr)
        chain.move(state, psd, moves * len(chain.places))
        self.places, self.waveform = chain.places, chain.waveform
        self.prior.admitted[:] = admitted(spectrum, self.prior, self.places)
        return len(self.places) > before

    def start(self, state: State, rng: Generator) -> "TransientChain":
        prior = narrowed(self.prior, self.places)
        places = self.places[[allowed(prior, place) for place in self.places]]
        return TransientChain(self, prior, places, state, rng)


class TransientChain(ComponentChain):
    def __init__(
        self,
        transients: Transients,
        prior: WaveletPrior,
        places: Array,
        state: State,
        rng: Generator,
    ) -> None:
        self.term, self.prior, self.rng = transients.term, prior, rng
        self.births = births_around(prior, places, transients.candidates)
        self.spectrum, self.waveform = state.terms[self.term].spectrum, transients.waveform
        grid = self.spectrum.first_bin, transients.reference
        self.fit = Regression.of(places, rng.random(), *grid, len(places))
        self.moves, self.sweeps = QUIET_MOVES, 1
        # For each update since the last tuning: the wavelets, its overhead, and a move's work.
        self.history: list[tuple[int, float, float]] = []

    @property
    def places(self) -> Array:
        return self.fit.places[self.fit.order[: self.fit.scalars[0].count]]

    def update(self, state: State) -> Draws:
        amplitudes = self.move(state, state.conditional(self.term)[1], self.moves)
        (time, *logs, _), duration = self.places.T, self.spectrum.duration
        frequency, quality = np.exp(logs)
        self.averaged = {"waveform": self.waveform}
        rows = {
            "time": time * duration,
            "frequency": frequency / duration,
            "quality": quality,
            "amplitude": amplitudes,
        }
        bounds = np.array([0, time.size])
        return Draws({name: Ragged(row, bounds) for name, row in rows.items()})

    def move(
        self, state: State, psd: Array, moves: int, candidates: Array = NOWHERE, snr: float = 0.0
    ) -> Array:
        """Run the kernel, subtract the new waveform, and return its amplitudes."""
        j, now = self.term, self.fit.scalars[0]
        needed = min(now.count + moves + len(candidates), self.prior.most) + 1
        if needed > self.fit.order.size:
            grid = self.spectrum.first_bin, self.fit.reference
            self.fit = Regression.of(self.places, now.offset, *grid, needed + SPARE_SLOTS)
        data, weights = state.conditional(j)[0] + self.waveform, state.counts[j] / psd
        amplitudes, waveform = np.empty(needed, complex), np.zeros_like(data)
        proposals = self.births, np.ascontiguousarray(candidates), float(snr), moves, self.rng
        overhead = sweep(self.fit, self.prior, *proposals, data, weights, amplitudes, waveform)
        state.subtract(j, waveform - self.waveform, state.bands[j])
        self.waveform, now = waveform, self.fit.scalars[0]
        self.history.append((now.count, overhead, (now.work - overhead) / max(moves, 1)))
        return amplitudes[: now.count]

    def tune(self, state: State) -> None:
        """Make as many moves as the budget allows. Where that is few, wait longer between them."""
        if not self.history:
            return
        (count, overhead, each), self.history = np.mean(self.history, axis=0), []
        budget = SWEEP_WORK + BIN_WORK * state.counts[self.term].size
        if count < 0.5:
            self.moves, self.sweeps = QUIET_MOVES, QUIET_SWEEPS
        else:
            self.sweeps = max(FEWEST_SWEEPS, int(overhead / (OVERHEAD_SHARE * budget)))
            self.moves = 1 + int(self.sweeps * min(MOVES_EACH * count, budget / (each + 1)))
