"""The spline model: a smooth continuum, times a gain at each bin for lines and notches."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.spectra import Spectrum, interpolate_psd
from semipsd.core.stored import stored
from semipsd.noise.model import LONGEST_RUN, Line
from semipsd.noise.spline import kernel
from semipsd.noise.spline.chain import SplineChain, SplinePrior
from semipsd.noise.spline.continuum import knots_of
from semipsd.noise.spline.levels import CODE, LOG_GAINS, survival
from semipsd.noise.spline.lines import LEAST_GAIN, find_lines
from semipsd.noise.spline.moves import MOVES
from semipsd.noise.spline.resonances import (
    Resonance,
    apply_errors,
    draw_errors,
    sharp_peaks,
    total_gain,
)

# The Gamma prior on φ is vague. Its rate is divided by the cube of the number of intervals, which
# makes the implied bend over the whole band the same for any number.
SMOOTHING_SHAPE = 0.5
SMOOTHING_RATE = 0.1
# How far a listed line may lie from the frequency given.
LISTED_BINS = 1.5
LISTED_SHARE = 0.002
NEVER = 1e-12  # the chance of a line where there must be none


@stored("spline", without=("prior", "nulls"))
@dataclass(frozen=True)
class Spline:
    """S = baseline × exp(B c) × g. A draw has `onset`, `precision`, `coefficients` and `gains`."""

    name: ClassVar[str] = "spline"
    moves: ClassVar[tuple[str, ...]] = MOVES
    sweep: ClassVar[int] = LONGEST_RUN
    fewest_draws: ClassVar[int] = 2000

    position: Array  # of each bin, in knot intervals
    baseline: Array  # the prior's centre: a constant or a reference curve, times the resonances
    log_gains: Array = field(default_factory=LOG_GAINS.copy)
    # Where the first bin begins and how wide each is, in the bins of the chain that drew the gains.
    edge: float = 0.0
    stride: float = 1.0
    # Draws of a `Resonance`'s fields, in these bins. `baseline` has their gains.
    resonances: Array = field(default_factory=lambda: np.empty((0, 3)))
    prior: SplinePrior | None = None  # only sampling needs it
    nulls: tuple[float, ...] = ()  # the frequencies of a stop band's, among those resonances

    @staticmethod
    def prior_on(
        spectrum: Spectrum,
        known_lines: Array,
        taken: Array,
        extra_variance: Array,
        intervals: float,
    ) -> SplinePrior:
        """Return the prior on these bins, of which the `taken` ones have no lines."""
        listed = listed_onsets(spectrum, known_lines)
        listed[taken], lasting = NEVER, np.where(taken, NEVER, survival(spectrum.bins))
        rate = SMOOTHING_RATE / intervals**3
        return SplinePrior(listed, lasting, extra_variance, SMOOTHING_SHAPE, rate)

    def on_grid(self, own: Spectrum, other: Spectrum) -> "Spline":
        """Return the model that shows draws from one spectrum's bins at those of a shorter one."""
        stride = own.n / other.n
        at = other.frequency
        edge = (other.first_bin - 0.5) * stride + 0.5 - own.first_bin
        moved = (self.resonances + np.array([0.5 - edge - stride / 2, 0, 0])) / stride
        smooth = self.baseline / total_gain(self.resonances, self.baseline.size)
        baseline = interpolate_psd(own.frequency, smooth, at) * total_gain(moved, at.size)
        position = np.interp(at, own.frequency, self.position)
        return Spline(position, baseline, self.log_gains, edge, stride, moved)

    def start(self, periodogram: Array, counts: Array, rng: Generator) -> SplineChain:
        assert self.prior is not None
        return SplineChain(self.position, self.baseline, self.prior, periodogram, counts, rng)

    def psd(self, draws: Draws, low: int, high: int) -> Array:
        position = np.array(self.position[low:high])
        edge = float(self.edge + low * self.stride)
        codes = draws["gains"]
        grid = (position, knots_of(position), edge, float(self.stride))
        gains = np.exp(self.log_gains)
        psd = kernel.spectra(draws["coefficients"], codes.values, codes.bounds, gains, *grid)
        psd *= self.baseline[low:high]
        if "peak_errors" in draws.variables:
            apply_errors(psd, low, sharp_peaks(self.resonances), draws["peak_errors"])
        return psd

    def with_peak_errors(self, draws: Draws, rng: Generator) -> Draws:
        """Add to a finished chain's draws the errors of the sharp peaks, which it held fixed."""
        peaks = sharp_peaks(self.resonances)
        if not peaks:
            return draws
        return Draws(draws.variables | {"peak_errors": draw_errors(peaks, len(draws), rng)})

    def probes(self, draws: Draws) -> Array | None:
        return None

    def lines(self, draws: Draws) -> list[Line]:
        moved = (
            line._replace(
                place=(line.place + 0.5 - self.edge) / self.stride - 0.5,
                half_width=line.half_width / self.stride,
            )
            for line in find_lines(draws["gains"], self.log_gains)
        )
        inside = [line for line in moved if -0.5 < line.place < self.baseline.size - 0.5]
        peaks = (self._peak(Resonance(*row), draws) for row in self.resonances if row[1] < row[2])
        return sorted(inside + [peak for peak in peaks if peak.probability > 0.5])

    def _peak(self, resonance: Resonance, draws: Draws) -> Line:
        """Return a resonance as a line, with the pilot's place and width, and the draws' height."""
        place, pole, zero = resonance
        bins = np.clip(np.round([place - zero, place, place + zero]), 0, self.baseline.size - 1)
        low, centre, high = (
            self.psd(draws, at, at + 1) / self.baseline[at] for at in bins.astype(int)
        )
        gain = (zero / pole) ** 2 * centre / np.sqrt(low * high)
        return Line(place, pole, float(np.median(gain)) - 1, float(np.mean(gain > LEAST_GAIN)))

    def traces(self, draws: Draws) -> dict[str, Array]:
        begins = np.diff(draws["gains"].values // CODE, prepend=-2) != 1
        runs = np.diff(np.r_[0, np.cumsum(begins)][draws["gains"].bounds])
        return {"lines": runs.astype(float), "roughness": draws["precision"] ** -0.5}

    def saturation(self, draws: Draws) -> str | None:
        highest = np.count_nonzero(draws["gains"].values % CODE == self.log_gains.argmax())
        if highest > 0.5 * len(draws):
            return (
                f"A line stands over {np.exp(self.log_gains.max()):.0e} times the continuum, "
                "which is the most that the model can follow: subtract that tone."
            )
        return None


def listed_onsets(spectrum: Spectrum, known_lines: Array) -> Array:
    """The chance of a line at each bin, which makes each listed one about as likely as not."""
    listed = np.zeros(spectrum.bins.size, np.float32)
    for centre in known_lines * spectrum.duration:
        near = np.abs(spectrum.bins - centre) <= max(LISTED_BINS, LISTED_SHARE * centre)
        listed[near] = 0.5 / max(near.sum(), 2)
    return listed
