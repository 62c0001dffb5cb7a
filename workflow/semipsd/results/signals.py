"""A signal's waveforms, read off the draws of a basis's coefficients or of shared wavelets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semipsd.components.transients.wavelet import half_duration
from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.core.basis import delay, place
from semipsd.core.draws import Draws, Ragged, evenly_spaced
from semipsd.core.errors import InputError
from semipsd.core.seeds import stream
from semipsd.fit.signal.posterior import BurstPosterior, SignalPosterior
from semipsd.results.goodness import Goodness
from semipsd.results.source import infer_parameters
from semipsd.results.transients import REACH, SegmentTransients, draws_for

# Values, and draws, behind an interval.
WAVEFORM_BUDGET = 2**23
WAVEFORM_DRAWS = (200, 4000)

Waveforms = tuple[intervals.Curves, int, int]  # with their numbers of points and of draws


@dataclass
class BasisSignal:
    known: SignalPosterior

    @property
    def label(self) -> str:
        return self.known.basis.label

    @property
    def description(self) -> str:
        basis = self.known.basis
        vectors = "vectors and their remainder" if basis.remainder else "vectors"
        return f"{basis.leading} {vectors} from {basis.label}"

    @property
    def knows_detectors(self) -> bool:
        return self.known.responses is not None

    @property
    def has_remainder(self) -> bool:
        return bool(self.known.basis.remainder)

    @property
    def snr(self) -> Array:
        return np.sqrt(np.maximum(self.known.by_chain("snr") ** 2 - self.known.snr_excess, 0))

    @property
    def coefficients(self) -> Array:
        return self.known.by_chain("coefficients")[..., : self.known.basis.leading]

    @property
    def time(self) -> Array:
        basis = self.known.basis
        samples = np.arange(basis.vectors.shape[1])
        return self.known.arrival + basis.start + samples / basis.sample_rate

    def parameters(self) -> dict[str, Array]:
        known = self.known
        rng = stream(known.noise[0].schedule.seed, "source")
        found = infer_parameters(known.basis, known.gram, self.coefficients, rng)
        ranges = known.ranges.items()
        return found | {name: found[name].clip(low, high) for name, (low, high) in ranges}

    def waveforms(self) -> Waveforms:
        return self._waveforms(self.known.basis.vectors)

    def cross_waveforms(self) -> Waveforms | None:
        return None if self.known.cross is None else self._waveforms(self.known.cross)

    def in_detector(self, index: int, start: float, samples: int) -> Array:
        """Return draws of what this detector saw, at so many samples from this time."""
        known = self.known
        if known.responses is None:
            raise InputError("this fit was stored without its detectors' responses: fit again")
        plus, cross, lag = known.responses[index]
        vectors = plus * known.basis.vectors + (0 if known.cross is None else cross * known.cross)
        curves, points, count = self._waveforms(vectors)
        rows = curves(0, points)[evenly_spaced(count, min(count, draws_for(samples)))]
        offset = known.arrival - start + known.basis.start + lag
        return place(rows, offset * known.basis.sample_rate, samples)

    def _waveforms(self, vectors: Array) -> Waveforms:
        known = self.known
        points = vectors.shape[1]
        draws = known.draws.thinned(int(np.clip(WAVEFORM_BUDGET // points, *WAVEFORM_DRAWS)))
        unseen = len(draws), len(vectors) - draws["coefficients"].shape[1]
        rng = stream(known.noise[0].schedule.seed, "remainder")
        from_prior = draws["scale"][:, None] * rng.standard_normal(unseen)
        coefficients = np.hstack([draws["coefficients"], from_prior])
        if not known.window:
            return lambda low, high: coefficients @ vectors[:, low:high], points, len(draws)
        moved = delay(coefficients @ vectors, draws["shift"] * known.basis.sample_rate)
        return lambda low, high: moved[:, low:high], points, len(draws)


@dataclass
class BurstSignal:
    """Its size and phase are known only as detectors see them, so its waveform is the first's."""

    known: BurstPosterior
    label = "wavelets"
    has_remainder = False
    knows_detectors = True

    @property
    def description(self) -> str:
        return f"no model, but {self.known.draws['time'].lengths.mean():.1f} wavelets on average"

    @property
    def snr(self) -> Array:
        return self.known.by_chain("snr")

    @property
    def coefficients(self) -> Array:
        return np.empty((*self.snr.shape, 0))

    @property
    def time(self) -> Array:
        grid = self.known.noise[0].spectrum
        return grid.start + np.arange(self._near.start, self._near.stop) / grid.sample_rate

    def parameters(self) -> dict[str, Array]:
        return {}

    def waveforms(self) -> Waveforms:
        rows = self._seen_by(0)[:, self._near]
        return lambda low, high: rows[:, low:high], rows.shape[1], len(rows)

    def cross_waveforms(self) -> None:
        return None

    def in_detector(self, index: int, start: float, samples: int) -> Array:
        """Return draws of what this detector saw, at its own samples."""
        return self._seen_by(index)

    @cached_property
    def _near(self) -> slice:
        """The first detector's samples in the window, and as far as most wavelets reach from it."""
        known = self.known
        grid = known.noise[0].spectrum
        taus = half_duration(known.draws["frequency"].values, known.draws["quality"].values)
        reach = known.window + REACH * np.quantile(np.r_[0, taus], 0.99)
        ends = (known.arrival - grid.start + np.array([-reach, reach])) * grid.sample_rate
        return slice(*np.add(ends, [0, 2]).astype(int).clip(0, grid.n))

    def _seen_by(self, index: int) -> Array:
        """A lag and a factor turn each wavelet into one of that detector's own."""
        draws = self.known.draws
        time = draws["time"]
        factors = draws["factors"][time.owners, draws["waveform"].values, index]
        own = {
            "time": Ragged(time.values + draws["lags"][time.owners, index], time.bounds),
            "amplitude": Ragged(factors * draws["amplitude"].values, time.bounds),
        }
        check = Goodness.of(self.known.noise[index])
        return SegmentTransients(Draws(draws.variables | own), check).draws(whitened=False)
