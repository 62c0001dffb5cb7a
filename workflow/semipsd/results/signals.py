"""A signal's waveforms, read off the draws of a basis's coefficients or of shared wavelets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semipsd.components.transients.wavelet import half_duration
from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.core.basis import delay, place
from semipsd.core.draws import Draws, Ragged
from semipsd.core.errors import InputError
from semipsd.core.seeds import stream
from semipsd.fit.signal.posterior import (
    BurstPosterior,
    FunctionPosterior,
    NetworkPosterior,
    SignalPosterior,
)
from semipsd.posterior.noise import NoisePosterior
from semipsd.results.goodness import Goodness
from semipsd.results.source import infer_parameters
from semipsd.results.transients import REACH, SegmentTransients, draws_for

# Values, and draws, behind an interval.
WAVEFORM_BUDGET = 2**23
WAVEFORM_DRAWS = (200, 4000)
STRAY = 0.002  # the share of a catalogue's wavelets that may lie beyond each end of its waveform
MOSTLY = 0.5  # of the squared SNR
NOT_HELD = (
    "The catalogue does not hold this signal: shared wavelets take {:.0%} of it. The coefficients, "
    "the arrival and any source parameters describe only the rest."
)
# In a prior's quantiles: the widest 90% interval that can press against an end, and how near that
# its median must come, over its width. Half a normal has 0.35, and one cut a deviation out 0.47.
NARROW = 0.4
TOUCHING = 0.42
PRESSES = (
    "The posterior of {} presses against the end of its prior, at {:.6g}: widen that, if you can."
)

Waveforms = tuple[intervals.Curves, int, int]  # with their numbers of points and of draws
PLUS, CROSS = np.eye(2, 3)  # as the responses of detectors that see just those, with no delay


def signal_of(known: NetworkPosterior) -> "BasisSignal | BurstSignal":
    if isinstance(known, BurstPosterior):
        return BurstSignal(known)
    if isinstance(known, FunctionPosterior):
        return FunctionSignal(known)
    assert isinstance(known, SignalPosterior)
    return CompletedSignal(known) if known.wavelets else BasisSignal(known)


@dataclass
class BasisSignal:
    """With a free sky its size and sign are known only as detectors see them, as for wavelets."""

    known: SignalPosterior
    wavelet_share = None

    @property
    def label(self) -> str:
        return self.known.basis.label

    @property
    def description(self) -> str:
        basis = self.known.basis
        vectors = "vectors and their remainder" if basis.remainder else "vectors"
        return f"{basis.leading} {vectors} from {basis.label}"

    @property
    def is_free(self) -> bool:
        return "responses" in self.known.draws.variables

    @property
    def knows_detectors(self) -> bool:
        return self.is_free or self.known.responses is not None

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
        """With a free sky, each draw takes the sign that is more like the catalogue's mean."""
        known = self.known
        coefficients = self.coefficients
        if self.is_free and known.basis.members is not None:
            likeness = coefficients @ known.gram @ known.basis.members.mean(axis=0)
            coefficients = coefficients * np.sign(likeness)[..., None]
        rng = stream(known.noise[0].schedule.seed, "source")
        found = infer_parameters(known.basis, known.gram, coefficients, rng)
        ranges = known.ranges.items()
        return found | {name: found[name].clip(low, high) for name, (low, high) in ranges}

    def waveforms(self) -> Waveforms:
        return self._waveforms(0 if self.is_free else PLUS)

    def cross_waveforms(self) -> Waveforms | None:
        return None if self.known.cross is None or self.is_free else self._waveforms(CROSS)

    def in_detector(self, index: int, start: float, samples: int) -> Array:
        """Return draws of what this detector saw, at so many samples from this time."""
        if not self.knows_detectors:
            raise InputError("this fit was stored without its detectors' responses: fit again")
        fixed = self.known.responses
        return self._placed(index if fixed is None else fixed[index], start, samples)

    def doubts(self) -> list[str]:
        return []

    @property
    def _on_the_basis(self) -> Draws:
        return self.known.draws

    def _placed(self, seen_by: int | Array, start: float, samples: int) -> Array:
        known = self.known
        curves, points, _ = self._waveforms(seen_by, draws_for(samples))
        lag = seen_by[2] if isinstance(seen_by, np.ndarray) else 0.0
        offset = known.arrival - start + known.basis.start + lag
        return place(curves(0, points), offset * known.basis.sample_rate, samples)

    def _waveforms(self, seen_by: int | Array, count: int = 0) -> Waveforms:
        """They are `seen_by` a detector of a free sky, or by responses, without the delay."""
        known = self.known
        basis = known.basis
        points = basis.vectors.shape[1]
        count = count or int(np.clip(WAVEFORM_BUDGET // points, *WAVEFORM_DRAWS))
        draws = self._on_the_basis.thinned(count)
        unseen = len(draws), len(basis.vectors) - draws["coefficients"].shape[1]
        rng = stream(known.noise[0].schedule.seed, "remainder")
        from_prior = draws["scale"][:, None] * rng.standard_normal(unseen)
        coefficients = np.hstack([draws["coefficients"], from_prior])
        shifts = draws["shift"]
        if isinstance(seen_by, np.ndarray):
            plus, cross, _ = seen_by
        else:
            plus, cross, lags = draws["responses"][:, seen_by].T[..., None]
            shifts = shifts + lags[:, 0]

        def curves(low: int, high: int) -> Array:
            rows = plus * coefficients @ basis.vectors[:, low:high]
            if known.cross is not None:
                rows += cross * coefficients @ known.cross[:, low:high]
            return rows

        if not known.window:
            return curves, points, len(draws)
        return _of_rows(delay(curves(0, points), shifts * basis.sample_rate))


@dataclass
class FunctionSignal(BasisSignal):
    known: FunctionPosterior

    @property
    def description(self) -> str:
        return f"{self.label}({', '.join(self.known.ranges)})"

    @property
    def coefficients(self) -> Array:
        return self.known.by_chain("coefficients")

    def parameters(self) -> dict[str, Array]:
        draws = np.moveaxis(self.known.by_chain("parameters"), -1, 0)
        return dict(zip(self.known.ranges, draws, strict=True))

    def doubts(self) -> list[str]:
        """Warn of each posterior that is narrow, and that piles up at an end of its prior."""
        doubts = []
        for point, (name, ends) in zip(
            self.known.draws["point"].T, self.known.ranges.items(), strict=True
        ):
            median, lower, upper = intervals.describe(point).values()
            for end, gap in zip(ends, (median, 1 - median), strict=True):
                if np.isfinite(end) and gap < TOUCHING * (upper - lower) and upper - lower < NARROW:
                    doubts.append(PRESSES.format(name, end))
        return doubts

    @property
    def _on_the_basis(self) -> Draws:
        return self.known.waveforms


@dataclass
class CompletedSignal(BasisSignal):
    """A catalogue's part, and the shared wavelets that take what it leaves."""

    @property
    def description(self) -> str:
        return (
            f"{super().description}, and {self._wavelets['count'].mean():.1f} wavelets on average"
        )

    @property
    def wavelet_share(self) -> Array:  # type: ignore[override]
        """The share of the squared SNR that is the wavelets'."""
        return np.minimum((self._wavelets["snr"] / self.snr.ravel()) ** 2, 1)

    def doubts(self) -> list[str]:
        share = np.median(self.wavelet_share)
        return [NOT_HELD.format(share)] if share > MOSTLY else []

    @property
    def time(self) -> Array:
        return _times(self.known.noise[0])[self._near]

    def waveforms(self) -> Waveforms:
        return _of_rows(self._in_first() if self.is_free else self._polarisation(PLUS))

    def cross_waveforms(self) -> Waveforms | None:
        responses = self.known.responses
        is_seen = responses is not None and responses[:, 1].any()
        return _of_rows(self._polarisation(CROSS)) if is_seen else None

    def in_detector(self, index: int, start: float, samples: int) -> Array:
        own = super().in_detector(index, start, samples)
        return own + _seen_by(self._wavelets, self.known.noise[index], index)

    @property
    def _wavelets(self) -> Draws:
        assert self.known.wavelets
        return self.known.wavelets

    @cached_property
    def _near(self) -> slice:
        """The first detector's samples that the catalogue's part spans, or most wavelets."""
        wavelets = self._wavelets
        noise = self.known.noise[0]
        centres = wavelets["time"].values + wavelets["lags"][wavelets["time"].owners, 0]
        reach = REACH * half_duration(wavelets["frequency"].values, wavelets["quality"].values)
        own = super().time[[0, -1]] - noise.spectrum.start
        first, last = np.quantile(np.r_[own, centres - reach, centres + reach], [STRAY, 1 - STRAY])
        return _between(noise, min(first, own[0]), max(last, own[1]))

    def _in_first(self) -> Array:
        grid = self.known.noise[0].spectrum
        return self.in_detector(0, grid.start, grid.n)[:, self._near]

    def _polarisation(self, which: Array) -> Array:
        """The wavelets' h₊ and h× are the least that give what the detectors saw of them."""
        known = self.known
        assert known.responses is not None
        wavelets = self._wavelets
        factors = wavelets["factors"] @ (which[:2] @ np.linalg.pinv(known.responses[:, :2]))
        lags = wavelets["lags"][:, :1] - known.responses[0, 2]
        alone = Draws(wavelets.variables | {"factors": factors[..., None], "lags": lags})
        grid = known.noise[0].spectrum
        rows = self._placed(which, grid.start, grid.n) + _seen_by(alone, known.noise[0], 0)
        return rows[:, self._near]


@dataclass
class BurstSignal:
    """Its size and phase are known only as detectors see them, so its waveform is the first's."""

    known: BurstPosterior
    label = "wavelets"
    has_remainder = False
    knows_detectors = True
    wavelet_share = None

    @property
    def description(self) -> str:
        return f"no model, but {self.known.draws['count'].mean():.1f} wavelets on average"

    @property
    def snr(self) -> Array:
        return self.known.by_chain("snr")

    @property
    def coefficients(self) -> Array:
        return np.empty((*self.snr.shape, 0))

    @property
    def time(self) -> Array:
        return _times(self.known.noise[0])[self._near]

    def parameters(self) -> dict[str, Array]:
        return {}

    def waveforms(self) -> Waveforms:
        return self._in_first

    def cross_waveforms(self) -> None:
        return None

    def doubts(self) -> list[str]:
        return []

    def in_detector(self, index: int, start: float, samples: int) -> Array:
        """Return draws of what this detector saw, at its own samples."""
        return _seen_by(self.known.draws, self.known.noise[index], index)

    @cached_property
    def _in_first(self) -> Waveforms:
        return _of_rows(_seen_by(self.known.draws, self.known.noise[0], 0)[:, self._near])

    @cached_property
    def _near(self) -> slice:
        """The first detector's samples in the window, and as far as most wavelets reach from it."""
        known = self.known
        taus = half_duration(known.draws["frequency"].values, known.draws["quality"].values)
        reach = known.window + REACH * np.quantile(np.r_[0, taus], 0.99)
        centre = known.arrival - known.noise[0].spectrum.start
        return _between(known.noise[0], centre - reach, centre + reach)


def _seen_by(wavelets: Draws, noise: NoisePosterior, index: int) -> Array:
    """A lag and a factor turn each shared wavelet into one of that detector's own."""
    time = wavelets["time"]
    factors = wavelets["factors"][time.owners, wavelets["waveform"].values, index]
    own = {
        "time": Ragged(time.values + wavelets["lags"][time.owners, index], time.bounds),
        "amplitude": Ragged(factors * wavelets["amplitude"].values, time.bounds),
    }
    transients = SegmentTransients(Draws(wavelets.variables | own), Goodness.of(noise))
    return transients.draws(whitened=False)


def _of_rows(rows: Array) -> Waveforms:
    return lambda low, high: rows[:, low:high], rows.shape[1], len(rows)


def _times(noise: NoisePosterior) -> Array:
    grid = noise.spectrum
    return grid.start + np.arange(grid.n) / grid.sample_rate


def _between(noise: NoisePosterior, first: float, last: float) -> slice:
    """Return the samples that span these times from the segment's start."""
    ends = np.array([first, last]) * noise.spectrum.sample_rate + [0, 2]
    return slice(*ends.astype(int).clip(0, noise.spectrum.n))
