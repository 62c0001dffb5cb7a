"""The spline model: a smooth continuum, times a gain at each bin for lines and notches."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.rows import Rows
from semipsd.core.spectra import Spectrum, interpolate_psd
from semipsd.sampler.noise import LONGEST_RUN, Line
from semipsd.sampler.spline import kernel
from semipsd.sampler.spline.chain import Prior, SplineChain
from semipsd.sampler.spline.continuum import knots_of
from semipsd.sampler.spline.knots import KNEES, best_knee, gather_knots, spread_knots
from semipsd.sampler.spline.levels import LOG_GAINS, MARK
from semipsd.sampler.spline.lines import LEAST_GAIN, find_lines
from semipsd.sampler.spline.moves import MOVES
from semipsd.sampler.spline.resonances import Resonance, find_resonances, total_gain


@dataclass(frozen=True)
class Spline:
    name: ClassVar[str] = "spline"
    moves: ClassVar[tuple[str, ...]] = MOVES
    sweep: ClassVar[int] = LONGEST_RUN
    fewest_draws: ClassVar[int] = 2000

    position: Array  # of each bin, in knot intervals
    unit: Array  # the prior's centre: a constant, or a reference curve
    log_gains: Array = field(default_factory=LOG_GAINS.copy)
    # Where the first bin begins and how wide each is, in the bins of the chain that drew the marks.
    edge: float = 0.0
    stride: float = 1.0
    # Rows of a `Resonance`'s fields, in these bins. `unit` has their gains.
    resonances: Array = field(default_factory=lambda: np.empty((0, 3)))
    prior: Prior | None = None  # only sampling needs it

    @classmethod
    def of(
        cls, spectrum: Spectrum, reference: Array, known_lines: Array, own: int | None = None
    ) -> "Spline":
        """From Fourier bin `own` up, the spectrum is the noise's alone, so can shape the prior."""
        bins, size = spectrum.bins, spectrum.bins.size
        power = spectrum.power / reference
        first = size if own is None else max(own - bins[0], 0)
        knee = best_knee(power[first:], bins[first:]) if bins[0] == 1 else KNEES[0]
        position = spread_knots(bins, knee)
        found = find_resonances(power, position, spectrum.weight, first)
        rate = 0.1 / position[-1] ** 3
        position, leeway = gather_knots(position, found)
        gain = total_gain(found, size)
        unit = reference * gain * np.exp(np.mean(np.log(power / gain + 1e-300)))

        # Each line that the user lists is about as likely there as not.
        listed = np.zeros(size, np.float32)
        for centre in known_lines * spectrum.duration:
            near = np.abs(bins - centre) <= max(1.5, 0.002 * centre)
            listed[near] = 0.5 / max(near.sum(), 2)
        prior = Prior(listed, leeway, 0.5, rate)
        return cls(position, unit, resonances=np.reshape(found, (-1, 3)), prior=prior)

    def seen_at(self, own: Spectrum, other: Spectrum) -> "Spline":
        """For showing draws that were made on one spectrum's bins at those of a shorter one."""
        stride, at = own.n / other.n, other.frequency
        edge = (other.first_bin - 0.5) * stride + 0.5 - own.first_bin
        moved = (self.resonances + np.array([0.5 - edge - stride / 2, 0, 0])) / stride
        smooth = self.unit / total_gain(self.resonances, self.unit.size)
        unit = interpolate_psd(own.frequency, smooth, at) * total_gain(moved, at.size)
        position = np.interp(at, own.frequency, self.position)
        return Spline(position, unit, self.log_gains, edge, stride, moved)

    def start(self, power: Array, weight: float, rng: Generator) -> SplineChain:
        assert self.prior is not None
        return SplineChain(self.position, self.unit, self.prior, power, weight, rng)

    def psd(self, draws: Rows, low: int, high: int) -> Array:
        position, edge = np.array(self.position[low:high]), float(self.edge + low * self.stride)
        knots, gain = knots_of(position), np.exp(self.log_gains)
        psd = kernel.spectra(
            draws.values, draws.marks, draws.bounds, gain, position, knots, edge, float(self.stride)
        )
        psd *= self.unit[low:high]
        return psd

    def probes(self, draws: Rows) -> Array | None:
        return None

    def lines(self, draws: Rows) -> list[Line]:
        moved = (
            line._replace(
                place=(line.place + 0.5 - self.edge) / self.stride - 0.5,
                half_width=line.half_width / self.stride,
            )
            for line in find_lines(draws, self.log_gains)
        )
        inside = [line for line in moved if -0.5 < line.place < self.unit.size - 0.5]
        peaks = (self._peak(Resonance(*row), draws) for row in self.resonances)
        return sorted(inside + [peak for peak in peaks if peak.probability > 0.5])

    def _peak(self, resonance: Resonance, draws: Rows) -> Line:
        """Its place and width are the first fit's. The draws correct its height."""
        place, pole, zero = resonance
        bins = np.clip(np.round([place - zero, place, place + zero]), 0, self.unit.size - 1)
        low, centre, high = (self.psd(draws, at, at + 1) / self.unit[at] for at in bins.astype(int))
        gain = (zero / pole) ** 2 * centre / np.sqrt(low * high)
        return Line(place, pole, float(np.median(gain)) - 1, float(np.mean(gain > LEAST_GAIN)))

    def traces(self, draws: Rows) -> dict[str, Array]:
        begins = np.diff(draws.marks // MARK, prepend=-2) != 1
        runs = np.diff(np.r_[0, np.cumsum(begins)][draws.bounds])
        return {"lines": runs.astype(float), "roughness": draws.values[:, 1] ** -0.5}

    def saturation(self, draws: Rows) -> str | None:
        highest = np.count_nonzero(draws.marks % MARK == self.log_gains.argmax())
        if highest > 0.5 * len(draws):
            return (
                f"A line stands over {np.exp(self.log_gains.max()):.0e} times the continuum, "
                "which is the most that the model can follow: subtract that tone."
            )
        return None
