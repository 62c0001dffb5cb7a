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
from semipsd.sampler.spline.levels import LOG_GAINS, MARK
from semipsd.sampler.spline.lines import find_lines
from semipsd.sampler.spline.moves import MOVES

KNEE = 3.0  # bins: a PSD is even in frequency, so power laws must flatten towards zero
KNOTS = 5.0  # intervals, times the cube root of the number of bins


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
    prior: Prior | None = None  # only sampling needs it

    @classmethod
    def of(cls, spectrum: Spectrum, reference: Array, known_lines: Array) -> "Spline":
        bins, size = spectrum.bins, spectrum.bins.size
        knots = int(KNOTS * np.cbrt(size))
        # Half the knots go by log frequency, for walls and power laws, and half by frequency.
        log = np.log(np.hypot(bins, KNEE) / np.hypot(bins[0], KNEE))
        position = (log / log[-1] + np.linspace(0, 1, size)) / 2 * knots * (1 - 1e-12)
        unit = reference * np.exp(np.mean(np.log(spectrum.power / reference + 1e-300)))

        # Each line that the user lists is about as likely there as not.
        listed = np.zeros(size, np.float32)
        for centre in known_lines * spectrum.duration:
            near = np.abs(bins - centre) <= max(1.5, 0.002 * centre)
            listed[near] = 0.5 / max(near.sum(), 2)
        return cls(position, unit, prior=Prior(listed, 0.5, 0.1 / knots**3))

    def seen_at(self, own: Spectrum, other: Spectrum) -> "Spline":
        """For showing draws that were made on one spectrum's bins at those of a shorter one."""
        stride, at = own.n / other.n, other.frequency
        unit = interpolate_psd(own.frequency, self.unit, at)
        edge = (other.first_bin - 0.5) * stride + 0.5 - own.first_bin
        return Spline(
            np.interp(at, own.frequency, self.position), unit, self.log_gains, edge, stride
        )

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
        return [line for line in moved if -0.5 < line.place < self.unit.size - 0.5]

    def traces(self, draws: Rows) -> dict[str, Array]:
        begins = np.diff(draws.marks // MARK, prepend=-2) != 1
        runs = np.diff(np.r_[0, np.cumsum(begins)][draws.bounds])
        return {"lines": runs.astype(float), "roughness": draws.values[:, 1] ** -0.5}

    def saturation(self, draws: Rows) -> str | None:
        highest = np.count_nonzero(self.log_gains[draws.marks % MARK] == self.log_gains.max())
        if highest > 0.5 * len(draws):
            return (
                f"A line stands over {np.exp(self.log_gains.max()):.0e} times the continuum, "
                "which is the most that the model can follow: subtract that tone."
            )
        return None
