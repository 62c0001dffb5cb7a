"""A signal with no model: wavelets that the detectors share (Cornish and Littenberg 2015).

Detector d sees Σ_m c_md s_m(f) exp(−2πi f τ_d). Each waveform s is a sum of wavelets, and the
factors c and the lags τ follow from the view, as in `components/sky.py`. Given all the rest, the
likelihood of one waveform is that of a single term, whose data are the coherent sum

    Σ_d c̄_d W_d y_d exp(2πi f τ_d) / W,    with the weights W = Σ_d |c_d|² W_d.

So it is drawn by the kernel of one detector's transients, and has their prior. The second waveform,
for what is not elliptically polarised, has wavelets that are never louder than the first's. In the
chains, each also has the remainder of `remainder.py`.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator
from scipy.special import i0e

from semipsd.components.component import Component
from semipsd.components.sky import Correlations, wander
from semipsd.components.transients.component import PURSUIT_SNR, Transients, are_exhausted
from semipsd.components.transients.detectors import Detectors
from semipsd.components.transients.remainder import Remainder, with_neighbours
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws, Row
from semipsd.core.spectra import energy_points, squared_modulus
from semipsd.kernels.variates import accept
from semipsd.likelihood.likelihood import Likelihood
from semipsd.posterior.part import Part

FIRST_VIEW = np.array([1.0, 0, 0, 0, 0])
# Moves of the view in an update: as usual, with no wavelets, and to find it in the first place.
SKY_MOVES = 600
IDLE_MOVES = 40
SEARCH_MOVES = 20_000
SEARCHES = 2
CHAIN_MOVES = 300  # of its wavelets. A PSD converges with far fewer, but a waveform does not.
PROBES = 6  # times at which the waveform's convergence is judged
LOUD = 2 * PURSUIT_SNR  # Such a signal is in every draw, and has a remainder.
FAINTEST = 1e-30  # of the greatest weight, for bins that no detector has


class View(NamedTuple):
    """How the detectors see the waveforms."""

    values: Array  # the direction and the polarisation
    factors: Array  # (waveform, detector)
    lags: Array  # in seconds after the reference detector
    phases: Array  # (detector, bin): exp(−2πi f lag)

    def of(self, waveforms: Array) -> Array:
        """Return what each detector sees of these."""
        return (self.factors.T @ waveforms) * self.phases


class Burst(Component):
    """It has one term in each detector, and the likelihood must be diagonal.

    A draw has the `view`, its `factors` and `lags`, and the wavelets' rows, as `Transients` has
    them, with the `waveform` that each belongs to. It also has their `count` without the
    remainders, their `snr` in the network, the `centre` of their energy in time, and some whitened
    samples as `probes`.

    It averages what the terms have `seen`, end to end.
    """

    name = "burst"

    def __init__(self, detectors: Detectors, wavelets: Sequence[Transients]) -> None:
        """Each waveform has its `wavelets`. At first the reference detector alone sees them."""
        self.detectors = detectors
        self.terms = tuple(range(len(detectors.bands)))
        self.wavelets = [*wavelets]
        self.in_use = len(wavelets)  # The other waveforms stay empty.
        self.remainders: list[Remainder] = []  # of each waveform, or of none
        self.seen = np.zeros_like(detectors.to_terms)  # what has been subtracted so far
        self.weights = np.zeros(self.seen.shape)
        self.probes = np.empty((0, detectors.frequency.size))
        alone = np.eye(len(self.terms))[[detectors.network.reference] * len(wavelets)]
        self.view = self._view_at(FIRST_VIEW, alone, np.zeros(len(self.terms)))

    @property
    def is_empty(self) -> bool:
        return all(each.is_empty for each in self.wavelets)

    @property
    def waveforms(self) -> Array:
        """The sums of the wavelets, with the shape (waveform, bin)."""
        waveforms = np.zeros((len(self.wavelets), self.seen.shape[1]), complex)
        for m, each in self._sums():
            waveforms[m] += each.present.steady
        return waveforms

    def search(self, likelihood: Likelihood, rng: Generator) -> None:
        """Pursue wavelets and seek the view, in turns."""
        data = self._gathered(likelihood)
        for _ in range(SEARCHES):
            self._pursue(0, data, rng)
            self.view = self._wandered(self._correlations(data), SEARCH_MOVES, rng)[0]
        for m in range(self.in_use):
            self._pursue(m, data, rng)
        for each in self.wavelets[1:]:
            each.reference = self.wavelets[0].reference  # All have one prior.
        self._record(likelihood)

    def copy(self) -> Self:
        """Return one that stays as this is now. It must be started before it is updated."""
        own = copy(self)
        own.wavelets = [copy(each) for each in self.wavelets]
        own.remainders = [copy(each) for each in self.remainders]
        return own

    def place_in(self, likelihood: Likelihood) -> None:
        """Subtract it from another likelihood, whose chains are to start from here."""
        self.in_use = len(self.wavelets)
        self.wavelets[0].fewest_moves = CHAIN_MOVES
        self.probes = self._probes()
        if self.draw()["snr"] > LOUD:
            first = self.wavelets[0]
            places = with_neighbours(first)
            counts = (len(first.present.places), 0)[: len(self.wavelets)]
            self.remainders = [Remainder(places, first, without) for without in counts]
        self.seen = np.zeros_like(self.seen)
        self._record(likelihood)

    def pilot(self, likelihood: Likelihood, rng: Generator) -> None:
        """Hold still. It would take any glitch that the pilot has yet to remove."""

    def start(self, likelihood: Likelihood, rng: Generator) -> Self:
        own = self.copy()
        data = own._gathered(likelihood)  # noqa: SLF001
        for m, each in enumerate(self.wavelets):
            own.wavelets[m] = each.start(own._coherent(m, data), rng)  # noqa: SLF001
        own._record(likelihood)  # noqa: SLF001
        return own

    def tune(self, likelihood: Likelihood) -> None:
        for each in self.wavelets:
            each.tune(likelihood)
        self.sweeps = self.wavelets[0].sweeps

    def adapt(self, draws: Draws) -> None:
        """Each draw lists the remainders' wavelets last. Those are never born."""
        owners = draws["time"].owners
        is_own = np.arange(owners.size) - draws["time"].bounds[owners] < draws["count"][owners]
        for m, each in enumerate(self.wavelets):
            chosen = is_own & (draws["waveform"].values == m)
            each.aim_at(*(draws[name].values[chosen] for name in ("time", "frequency", "quality")))

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        data = self._gathered(likelihood)
        if self.detectors.network.is_free or len(self.wavelets) > 1:
            self._move_view(data, rng)
        for m, each in enumerate(self.wavelets[: self.in_use]):
            if m == 0 or not self.is_empty:
                with self._kept_in_order(each):
                    each.update(self._coherent(m, data), rng)
        for m, remainder in enumerate(self.remainders):
            remainder.update(self._coherent(m, data), rng)
        self._record(likelihood)

    def draw(self) -> dict[str, Any]:
        owners, sums = zip(*self._sums(), strict=True)
        each = [own.present.rows(self.detectors.grid.duration) for own in sums]
        rows = {name: Row(np.concatenate([own[name].values for own in each])) for name in each[0]}
        counts = [own["time"].values.size for own in each]
        white = self.seen * self.view.phases.conj() * np.sqrt(2 * self.weights)
        turns = -np.angle(np.vdot(white[:, :-1], white[:, 1:])) / (2 * np.pi)  # the group delay
        return rows | {
            "waveform": Row(np.repeat(owners, counts)),
            "count": sum(len(own.present.places) for own in self.wavelets),
            "view": self.view.values,
            "factors": self.view.factors * self.detectors.gains,
            "lags": self.view.lags + self.detectors.offsets,
            "snr": np.linalg.norm(white),
            "centre": turns % 1 * self.detectors.grid.duration,
            "probes": (self.probes @ self.seen[self.detectors.network.reference]).real,
        }

    def averaged(self) -> Mapping[str, Any]:
        return {"seen": np.concatenate(self.detectors.in_terms(self.seen))}

    def is_exhausted(self, draws: Draws, iterations: int) -> bool:
        return are_exhausted(draws["count"], iterations)

    def parts(self, draws: Draws) -> dict[int, Part]:
        """Return none: its draws belong to the posterior of the whole network."""
        return {}

    def _sums(self) -> list[tuple[int, Transients | Remainder]]:
        """Return all that holds a sum of wavelets, with the waveform that it belongs to."""
        return [*enumerate(self.wavelets), *enumerate(self.remainders)]

    def _gathered(self, likelihood: Likelihood) -> Array:
        """Renew the weights, and return the data with the signal left in."""
        self.weights = self.detectors.weights(likelihood)
        return self.detectors.noise(likelihood) + self.seen

    def _record(self, likelihood: Likelihood) -> None:
        seen = self.view.of(self.waveforms)
        for j, change in enumerate(self.detectors.in_terms(seen - self.seen)):
            likelihood.subtract(j, change, likelihood.bands[j])
        self.seen = seen

    def _coherent(self, m: int, data: Array) -> Likelihood:
        """Return the likelihood of waveform m given the other, as its wavelets would see it."""
        factors = self.view.factors[m]
        noises = (data - self.view.of(self.waveforms)) * self.view.phases.conj()
        weights = squared_modulus(factors) @ self.weights
        weights = np.maximum(weights, FAINTEST * weights.max())
        noise = factors.conj() @ (self.weights * noises) / weights
        term = replace(self.detectors.whole, coefficients=self.detectors.grid.from_zero(noise))
        likelihood = Likelihood([term])
        likelihood.psds = [1 / weights]
        return likelihood

    def _pursue(self, m: int, data: Array, rng: Generator) -> None:
        with self._kept_in_order(self.wavelets[m]):
            self.wavelets[m].pursue(self._coherent(m, data), rng, PURSUIT_SNR)

    @contextmanager
    def _kept_in_order(self, wavelets: Transients) -> Iterator[None]:
        """Reject a change to these wavelets that leaves the second waveform the louder."""
        before = wavelets.present
        yield
        if not all(each.is_empty for each in self.wavelets[1:]):
            powers = (np.abs(each.present.steady) ** 2 for each in self.wavelets)
            first, second = (np.sum(self.wavelets[0].reference * power) for power in powers)
            if second > first:
                wavelets.restore(before)

    def _move_view(self, data: Array, rng: Generator) -> None:
        """Let the kernel propose a view, draw the waveforms' common phase, and correct exactly.

        Given the view, that phase has a von Mises distribution of concentration κ = 2 |⟨h, y⟩|.
        The proposal's density is then L̃ / (I₀(κ) exp(−κ)), with the interpolated likelihood L̃.
        """
        known = self._correlations(data)
        if not len(known.gram):
            self.view = self._wandered(known, IDLE_MOVES, rng)[0]
            return

        def log_weight(seen: Array, overlap: complex, square: float) -> float:
            exact = -float(np.vdot(self.weights, squared_modulus(data - seen)))
            return exact - (2 * overlap.real - square) + np.log(i0e(2 * abs(overlap)))

        before = log_weight(self.seen, *self._wandered(known, 0, rng)[1:])
        view, overlap, square = self._wandered(known, SKY_MOVES, rng)
        turn = np.exp(1j * rng.vonmises(np.angle(overlap), 2 * abs(overlap)))
        after = log_weight(view.of(turn * self.waveforms), overlap / turn, square)
        if accept(rng, after - before):
            self.view = view
            for _, each in self._sums():
                each.present = each.present.times(turn)

    def _correlations(self, data: Array) -> Correlations:
        count = max((m + 1 for m, each in self._sums() if len(each.present.places)), default=0)
        return self.detectors.correlations(self.waveforms[:count], data, self.weights)

    def _wandered(
        self, known: Correlations, moves: int, rng: Generator
    ) -> tuple[View, complex, float]:
        """Return the view after so many moves, with its ⟨h, y⟩ and ⟨h, h⟩."""
        network = self.detectors.network
        values, factors, lags, *products = wander(network, known, self.view.values, moves, rng)
        view = self._view_at(values, factors, lags) if moves else self.view
        return view, complex(products[0]), products[1].real

    def _view_at(self, values: Array, factors: Array, lags: Array) -> View:
        return View(values, factors[: len(self.wavelets)], lags, self.detectors.phases(lags))

    def _probes(self) -> Array:
        """Return rows that give the whitened waveform at times that share its energy evenly."""
        grid = self.detectors.grid
        reference = self.detectors.network.reference
        root = np.sqrt(self.weights[reference])
        white = np.fft.irfft(grid.from_zero(root * self.seen[reference]), grid.n)
        samples = energy_points(white**2, (np.arange(PROBES) + 0.5) / PROBES)
        return root * self.detectors.phases(-samples / grid.sample_rate)
