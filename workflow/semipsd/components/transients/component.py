"""The transients' pilot fit, and their step in the chain."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.components.transients.moves import sweep
from semipsd.components.transients.part import Wavelets, are_crowded
from semipsd.components.transients.prior import LOG_SNR, TIME, WaveletPrior, allowed, shortened
from semipsd.components.transients.regression import Regression
from semipsd.components.transients.search import (
    CANDIDATES,
    admitted,
    births_around,
    find_candidates,
    robust_psd,
    with_lines,
)
from semipsd.components.transients.wavelet import synthesise
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws, Row
from semipsd.core.seeds import stream
from semipsd.kernels.variates import accept
from semipsd.likelihood.gaussian import Gaussian
from semipsd.likelihood.likelihood import Likelihood
from semipsd.likelihood.modulation import Modulation
from semipsd.posterior.part import Part

NOWHERE = np.empty((0, LOG_SNR + 1))
PURSUIT_SNR = 5.5  # about the loudest wavelet that Gaussian noise gives. The moves judge the rest
# In a round of the pilot, and for each wavelet after a search.
SEARCHES = 3
PILOT_MOVES = 20
# For each sweep of the noise model, each wavelet gets so many moves. Their multiplications are
# held to so many and so many more for each bin, which takes about twice that sweep's time.
MOVES_EACH = 14
SWEEP_WORK = 2_000_000
BIN_WORK = 200
# Between updates, which each begin with new inner products.
FEWEST_SWEEPS = 2
OVERHEAD_SHARE = 0.2
# Where there is seldom any wavelet.
QUIET_MOVES = 12
QUIET_SWEEPS = 4
SPARE_SLOTS = 8
MOST_VISITED = 400
STEP_SHARES = (1, 1 / 4, 1 / 16)
SHORTEST_LEVEL = 65  # samples. The level passes under shorter excursions, which may be the wavelets
MEAN_DRAWS = 100
MOST_WAVELET_ITERATIONS = 1_000_000  # their mean number times the iterations


class Sum(NamedTuple):
    """Some wavelets, with their sum."""

    places: Array = NOWHERE
    amplitudes: Array = np.empty(0, complex)
    steady: Array | float = 0.0  # their sum, in the band
    waveform: Array | float = 0.0  # what that explains of the data, from zero to Nyquist

    def times(self, factor: complex) -> "Sum":
        return Sum(self.places, *(np.multiply(factor, each) for each in self[1:]))

    def rows(self, duration: float) -> dict[str, Row]:
        """Return the wavelets as a draw has them, for a term of this duration."""
        time, frequency, quality = _shapes(self.places)
        return {
            "time": Row(time * duration),
            "frequency": Row(frequency / duration),
            "quality": Row(quality),
            "amplitude": Row(self.amplitudes),
        }


@dataclass(eq=False)
class Transients(Component):
    """A draw has each wavelet's `time`, `frequency`, `quality` and complex `amplitude`.

    Times are from the segment's start, and amplitudes are in the unit of its Fourier coefficients.
    It averages the `steady` waveform, in the band.

    Under an envelope the wavelets belong to the steady series, and take the pilot's `level`. As the
    envelope moves on, the kernel's independent frequencies are an approximation. It is given the
    exact gradient at an `anchor`, which is fixed after burn-in, and the exact likelihood accepts or
    rejects its sweep.
    """

    name = "transients"

    terms: tuple[int]
    prior: WaveletPrior
    reference: Array = field(default_factory=lambda: np.empty(0))  # the pilot's weights
    level: Modulation | None = None
    candidates: Array = field(default_factory=NOWHERE.copy)
    hints: Array = field(default_factory=NOWHERE.copy)  # where other fits had wavelets
    present: Sum = field(default_factory=Sum)
    moves: int = QUIET_MOVES
    fewest_moves: int = 1
    sweeps: int = 1
    anchor: Sum = field(default_factory=Sum)
    # Far out in a tail, a sweep would seldom be accepted. So after a tuning, any gain will do once.
    is_settling: bool = False
    # For each sweep since the last tuning: the wavelets, its overhead, and a move's work.
    history: list[tuple[int, float, float]] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return not len(self.present.places)

    @property
    def _budget(self) -> int:
        return SWEEP_WORK + BIN_WORK * self.reference.size

    def pilot(self, likelihood: Likelihood, rng: Generator) -> None:
        """Pursue wavelets under a PSD that is robust in time, and let the moves thin them out."""
        self._follow_envelope(likelihood)
        noise, psd = self._conditional(likelihood, self.present)
        psd = robust_psd(likelihood.spectrum(*self.terms, noise), with_lines(noise, psd))
        for _ in range(SEARCHES):
            if not self._pursue(likelihood, rng, psd, PURSUIT_SNR, PILOT_MOVES):
                break

    def pursue(self, likelihood: Likelihood, rng: Generator, snr: float) -> bool:
        """Search once for wavelets over this SNR, and return whether there are now more of them."""
        self._follow_envelope(likelihood)
        return self._pursue(likelihood, rng, self._conditional(likelihood, self.present)[1], snr, 0)

    def _pursue(
        self, likelihood: Likelihood, rng: Generator, psd: Array, snr: float, moves: int
    ) -> bool:
        (j,) = self.terms
        before = len(self.present.places)
        self.reference = likelihood.terms[j].band_counts / psd
        spectrum = likelihood.spectrum(j, self._conditional(likelihood, self.present)[0])
        self.candidates = find_candidates(spectrum, self.reference, self.prior)
        loud = self.candidates[self.candidates[:, LOG_SNR] > np.log(snr)][: 4 * CANDIDATES]

        # Under an envelope the kernel can overshoot, with no correction here. It then holds back.
        for share in STEP_SHARES:
            self._prepare(likelihood, self.present.places, rng)
            problem = share * spectrum.coefficients + self.present.steady, self.reference / share
            found = self._sweep(*problem, rng, 0, loud, snr)
            found = self._sweep(*problem, rng, moves * len(found.places))
            if likelihood.is_steady(j) or self._gain(likelihood, found) > -(
                snr**2 / 2 + 2 * before
            ):
                self._move_to(likelihood, found)
                break
        self.prior.admitted[:] = admitted(spectrum, self.prior, self.present.places)
        return len(self.present.places) > before

    def start(self, likelihood: Likelihood, rng: Generator) -> Self:
        """Wavelets that were allowed to be longer in the pilot are shortened."""
        own = copy(self)
        places = shortened(self.prior, self.present.places)
        possible = [allowed(self.prior, place) for place in places]
        places = places[possible]
        own._prepare(likelihood, places, rng)  # noqa: SLF001
        own._move_to(likelihood, own.sum_of(places, self.present.amplitudes[possible]))  # noqa: SLF001
        own.anchor = own.present
        return own

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        (j,) = self.terms
        if likelihood.is_steady(j):
            noise, psd = likelihood.conditional(j)
            data = noise + self.present.steady
            self._move_to(
                likelihood,
                self._sweep(data, likelihood.terms[j].band_counts / psd, rng, self.moves),
            )
        else:
            self._corrected_sweep(likelihood, rng)

    def restore(self, wavelets: Sum) -> None:
        """Go back to these wavelets, without telling the likelihood."""
        self._refill(wavelets.places, self.fit.scalars[0].offset, self.fit.order.size)
        self.present = wavelets

    def tune(self, likelihood: Likelihood) -> None:
        """Make as many moves as the budget allows. Where that is few, wait longer between them."""
        self.anchor = self.present
        self.is_settling = True
        if not self.history:
            return
        count, overhead, each = np.mean(self.history, axis=0)
        self.history = []
        budget = self._budget
        if count < 0.5:
            self.moves = QUIET_MOVES
            self.sweeps = QUIET_SWEEPS
        else:
            self.sweeps = max(FEWEST_SWEEPS, int(overhead / (OVERHEAD_SHARE * budget)))
            self.moves = 1 + int(self.sweeps * min(MOVES_EACH * count, budget / (each + 1)))
        self.moves = max(self.moves, self.fewest_moves)

    def adapt(self, draws: Draws) -> None:
        self.aim_at(*(draws[name].values for name in ("time", "frequency", "quality")))

    def aim_at(self, time: Array, frequency: Array, quality: Array) -> None:
        """Aim the births at some of these wavelets too, which are in the units of a draw.

        Narrow ones are favoured: they cost least, and move the PSD most.
        """
        duration = self.grid.duration
        shapes = time / duration, np.log(frequency * duration), np.log(quality), 0 * time
        visited = np.column_stack(shapes)
        chosen = np.argsort(stream(0).exponential(size=time.size) * frequency / quality)
        chosen = chosen[:MOST_VISITED]
        self.births = births_around(self.prior, self.started_at, self.candidates, visited[chosen])

    def draw(self) -> dict[str, Any]:
        return self.present.rows(self.grid.duration)

    def averaged(self) -> Mapping[str, Any]:
        return {"steady": self.present.steady}

    def mean_within(self, draws: Draws, span: Array) -> Array:
        """Return the mean steady waveform, over some draws, of the wavelets in this span."""
        draws = draws.thinned(MEAN_DRAWS)
        time, frequency, quality, amplitude = (each.values for each in draws.variables.values())
        time = time / self.grid.duration
        own = (span[0] <= time) & (time <= span[1])
        shapes = time[own], frequency[own] * self.grid.duration, quality[own]
        return synthesise(*shapes, amplitude[own] / len(draws), self.grid.band.stop)[self.grid.band]

    def places_within(self, span: Array) -> Array:
        time = self.present.places[:, TIME]
        return self.present.places[(span[0] <= time) & (time <= span[1])]

    def is_exhausted(self, draws: Draws, iterations: int) -> bool:
        return are_exhausted(draws["time"].lengths, iterations)

    def parts(self, draws: Draws) -> dict[int, Part]:
        if not self.level:
            return {self.terms[0]: Wavelets(self.name, draws)}
        # A result's PSD is at the average level, so its wavelets are too.
        size = np.sqrt(np.mean(self.level.level**2))
        amplitude = replace(draws["amplitude"], values=size * draws["amplitude"].values)
        level = replace(self.level, level=self.level.level / size)
        scaled = Draws(draws.variables | {"amplitude": amplitude})
        return {self.terms[0]: Wavelets(self.name, scaled, level)}

    def _follow_envelope(self, likelihood: Likelihood) -> None:
        """Take its present level, and keep the wavelets' own sizes about as they are."""
        (j,) = self.terms
        if not self.level and j not in likelihood.modulations:
            return
        from scipy.ndimage import median_filter  # It is slow to import.

        self.grid = likelihood.terms[j].spectrum
        samples = self._samples(likelihood, self.present)
        amplitudes = self.present.amplitudes * (self.level.level[samples] if self.level else 1)
        self.level = likelihood.modulations.get(j)
        if self.level:
            self.level = replace(self.level, level=median_filter(self.level.level, SHORTEST_LEVEL))
            amplitudes /= self.level.level[samples]
        self._move_to(likelihood, self.sum_of(self.present.places, amplitudes))

    def _prepare(self, likelihood: Likelihood, places: Array, rng: Generator) -> None:
        """Set up the kernel's proposals and its working space, with these wavelets."""
        self.grid = likelihood.terms[self.terms[0]].spectrum
        self.started_at = np.vstack([places, self.hints])
        self.births = births_around(self.prior, self.started_at, self.candidates)
        self._refill(places, rng.random(), len(places))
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
        self.work = 1 + now.work / (self._budget / 2)
        self.history.append((now.count, overhead, (now.work - overhead) / max(moves, 1)))

        return Sum(self.fit.in_use(), amplitudes[: now.count], steady, self._observed(steady))

    def sum_of(self, places: Array, amplitudes: Array) -> Sum:
        steady = synthesise(*_shapes(places), amplitudes, self.grid.band.stop)[self.grid.band]
        return Sum(places, amplitudes, steady, self._observed(steady))

    def _observed(self, steady: Array) -> Array:
        whole = self.grid.from_zero(steady)
        return self.level.inverse().apply(whole) if self.level else whole

    def _samples(self, likelihood: Likelihood, wavelets: Sum) -> Array:
        n = likelihood.terms[self.terms[0]].spectrum.n
        return (wavelets.places[:, TIME] * n).astype(int) % n

    def _conditional(self, likelihood: Likelihood, around: Sum) -> tuple[Array, Array]:
        """Return the noise and the PSD for the kernel, whose gradient is then the exact one.

        The PSD takes the envelopes' ratios at the times of these wavelets.
        """
        (j,) = self.terms
        if likelihood.is_steady(j):
            return likelihood.conditional(j)
        samples = self._samples(likelihood, around)
        ratios = (self.level.level if self.level else 1) / likelihood.level(j)
        psd = likelihood.conditional(j, samples)[1]
        psd = psd / np.mean((ratios[samples] if samples.size else ratios) ** 2)
        group = likelihood.group_of(j)
        gaussian = Gaussian(likelihood, group)
        gradient = gaussian.adjoint(gaussian.weights * gaussian.innovations)[group.index(j)]
        if self.level:
            gradient = self.level.inverse().adjoint(gradient)
        return gradient[likelihood.bands[j]] * psd / likelihood.terms[j].band_counts, psd

    def _gain(self, likelihood: Likelihood, new: Sum) -> float:
        """Return what the exact log likelihood would gain from these wavelets."""
        (j,) = self.terms
        group = likelihood.group_of(j)
        change = np.outer(np.equal(group, j), new.waveform - self.present.waveform)
        return Gaussian(likelihood, group).gain(change)

    def _corrected_sweep(self, likelihood: Likelihood, rng: Generator) -> None:
        """Sweep under the approximation L̃, and accept that with the ratio L′ L̃ / (L L̃′)."""
        (j,) = self.terms
        old = self.present
        anchor = self.anchor
        anchored = likelihood.copy()
        anchored.subtract(j, np.subtract(anchor.waveform, old.waveform))
        noise, psd = self._conditional(anchored, anchor)
        data = noise + anchor.steady
        weights = likelihood.terms[j].band_counts / psd
        new = self._sweep(data, weights, rng, self.moves)

        exact = self._gain(likelihood, new)
        approximate = weights @ (np.abs(data - old.steady) ** 2 - np.abs(data - new.steady) ** 2)
        if accept(rng, exact - approximate) or (self.is_settling and exact > 0):
            self._move_to(likelihood, new)
        else:
            self.restore(old)
        self.is_settling = False

    def _move_to(self, likelihood: Likelihood, new: Sum) -> None:
        likelihood.subtract(*self.terms, np.subtract(new.waveform, self.present.waveform))
        self.present = new


def are_exhausted(counts: Array, iterations: int) -> bool:
    """Return whether wavelets have run out, which more draws would not mend.

    And dozens of them make each iteration so slow that the usual cap would take too long.
    """
    return bool(counts.mean() * iterations > MOST_WAVELET_ITERATIONS or are_crowded(counts))


def _shapes(places: Array) -> tuple[Array, Array, Array]:
    """Return the wavelets' times, frequencies and qualities, in the units of `wavelet`."""
    time, log_frequency, log_quality, _ = places.T
    return time.copy(), np.exp(log_frequency), np.exp(log_quality)
