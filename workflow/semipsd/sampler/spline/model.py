"""The spline model, and the set-up and tuning of its chains."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum
from semipsd.sampler.blocks import make_blocks
from semipsd.sampler.noise import acceptance
from semipsd.sampler.spline import kernel
from semipsd.sampler.spline.continuum import Continuum, design
from semipsd.sampler.spline.lines import Lines

KNEE = 3.0  # bins: a PSD is even in frequency, so power laws must flatten towards zero
MOST_KNOTS = 100
MOST_LINES = 300


@dataclass(frozen=True)
class Spline:
    name: ClassVar[str] = "spline"
    moves: ClassVar[tuple[str, ...]] = kernel.MOVES
    # A cluster of strong lines can be split into lines in several ways, between which chains
    # rarely move. That affects only the cluster's own bins, and more iterations hardly help.
    slow_share: ClassVar[float] = 0.03

    position: Array  # of each bin, in knot intervals
    unit: Array  # the prior's centre: a constant, or a reference curve
    most_lines: int
    line_prior: Array = field(default_factory=lambda: np.empty(0))  # of a line, in each bin
    smoothing_shape: float = 0.5  # of the Gamma prior on the second differences' overall precision
    smoothing_rate: float = 1.0
    level_sd: float = 30.0  # of the first coefficient
    slope_sd: float = 2.0  # of the step to the second

    @classmethod
    def of(cls, spectrum: Spectrum, reference: Array, known_lines: Array) -> "Spline":
        bins, size = spectrum.bins, spectrum.bins.size
        knots = int(min(5 * np.cbrt(size), MOST_KNOTS))
        # Half the knots go by log frequency, for walls and power laws, and half by frequency.
        log = np.log(np.hypot(bins, KNEE) / np.hypot(bins[0], KNEE))
        position = (log / log[-1] + np.linspace(0, 1, size)) / 2 * knots * (1 - 1e-12)
        unit = reference * np.exp(np.mean(np.log(spectrum.power / reference + 1e-300)))

        # Lines that the user lists share half of the prior.
        listed = np.zeros(size)
        for centre in known_lines * spectrum.duration:
            listed += np.abs(bins - centre) <= max(1.5, 0.002 * centre)
        prior = 1 / size + listed / max(listed.sum(), 1)
        most_lines = int(np.clip(size // 10, 4, MOST_LINES))
        return cls(position, unit, most_lines, prior / prior.sum(), 0.5, 0.1 / knots**3)

    @property
    def size(self) -> int:
        """The number of B-splines."""
        return int(self.position[-1]) + 4

    @property
    def width(self) -> int:
        return 2 + self.size + 4 * self.most_lines

    @property
    def widest(self) -> float:
        """The log of a line's largest half-width, in bins. Broader features are the spline's."""
        return float(np.log(max(4, self.position.size / 1000)))

    def start(self, power: Array, weight: float, rng: Generator) -> "SplineChain":
        return SplineChain(self, power / self.unit, weight, rng)

    def psd(self, draws: Array, low: int, high: int) -> Array:
        position = np.array(self.position[low:high])
        psd = kernel.spectra(np.require(draws, float, ["C", "W"]), self.size, position, int(low))
        psd *= self.unit[low:high]
        return psd

    def lines(self, draws: Array) -> Array:
        """Rows of (draw, place in bins, height over the continuum, half-width in bins)."""
        table = draws[:, 2 + self.size :].reshape(len(draws), -1, 4)
        draw, row = np.nonzero(np.arange(self.most_lines) < draws[:, :1])
        return np.column_stack([draw, table[draw, row, 0], np.exp(table[draw, row, 1:3])])

    def traces(self, draws: Array) -> dict[str, Array]:
        return {"lines": draws[..., 0], "roughness": draws[..., 1] ** -0.5}

    def saturation(self, draws: Array) -> str | None:
        if np.mean(draws[..., 0] == self.most_lines) > 0.2:
            return f"All {self.most_lines} lines are in use: fit a narrower band."
        return None


class SplineChain:
    def __init__(self, model: Spline, power: Array, weight: float, rng: Generator) -> None:
        self.model, self.weight, self.rng, self.power = model, float(weight), rng, power
        self.tally = np.zeros((len(model.moves), 2), np.int64)
        self.line_moves = 60
        # A trade costs a pass over all bins. It is in short series that lines span much of them.
        self.trades = min(2048 // power.size, 16)
        size, bins = model.size, np.arange(power.size)
        places = np.linspace(0, size - 3, 2 * (size - 3) + 1)
        blocks = make_blocks(np.searchsorted(model.position, places))
        node_position = np.interp(blocks.node, bins, model.position)
        basis = design(node_position, size)
        information = basis.T * blocks.bins @ basis

        # Start from a curve through the blocks' medians, which lines do not disturb.
        medians = [np.median(block) for block in np.split(power, blocks.edges[1:-1])]
        level = np.repeat(np.log(np.maximum(medians, 1e-30) / np.log(2)), 2)
        level += rng.standard_normal(level.size) / np.sqrt(blocks.bins)
        bend = np.diff(np.eye(size), 2, axis=0)
        start = np.linalg.solve(information + 3 * bend.T @ bend, basis.T * blocks.bins @ level)
        curve = self._curve(start)

        self.continuum = Continuum(
            start,
            np.r_[model.level_sd**-2, model.slope_sd**-2, np.ones(size - 2)],
            np.array([10.0, model.smoothing_shape, model.smoothing_rate, 0.3]),
            model.position,
            curve,
            start.copy(),
            curve.copy(),
            blocks,
            node_position,
            weight
            * np.column_stack([np.r_[np.zeros(d), information.diagonal(d)] for d in range(4)]),
            np.zeros((size, 4)),
            np.zeros((5, size)),
        )
        self.lines = Lines(
            np.zeros((model.most_lines, 4)),
            np.zeros(1, np.int64),
            model.widest,
            model.line_prior.copy(),
            np.zeros(power.size + 1),
            np.zeros(power.size),
            np.ones(power.size),
        )
        self._seed_lines(power / curve)

    @property
    def psd(self) -> Array:
        return self.continuum.curve * self.lines.gain * self.model.unit

    def update(self, power: Array, iterations: int, draws: Array) -> None:
        self.power = power / self.model.unit
        self._advance(draws, iterations * self.line_moves, iterations * self.trades, 2 * iterations)

    def tune(self) -> None:
        part = self.continuum
        accepted = acceptance(self.tally)[kernel.CONTINUUM]
        part.smoothing[3] = min(part.smoothing[3] * np.exp(1.5 * (accepted - 0.75)), 0.8)
        part.anchor[:], part.anchor_curve[:] = part.coefficients, part.curve
        self._aim_births(self.power / part.curve)
        self.line_moves = int(np.clip(8 + 4 * self.lines.number[0], 8, 130))

    def _seed_lines(self, excess: Array) -> None:
        """Lines go in first, or the curve would bend towards the strongest of them.

        A cluster of strong lines tends to be covered by one broad line, which is hard to undo.
        So at first the prior invites many lines there, and the data then prune them.
        """
        strong = np.clip(excess / 30, 1, 1e5)
        moves = int(np.clip(100 * np.sum(strong > 1), 200, 30_000))
        for eagerness in np.linspace(1, 0, 16):
            self.lines.prior[:] = self.model.line_prior * strong**eagerness
            self._aim_births(excess)
            self._advance(np.empty((1, self.model.width)), moves, 0, 0)

    def _advance(self, draws: Array, line_moves: int, trades: int, steps: int) -> None:
        kernel.advance(
            self.continuum,
            self.lines,
            self.rng,
            self.power,
            self.weight,
            line_moves,
            trades,
            steps,
            draws,
            self.tally,
        )

    def _curve(self, coefficients: Array) -> Array:
        draw = np.r_[0.0, 0.0, coefficients, np.zeros(4)]
        return kernel.spectra(draw[None], coefficients.size, self.model.position, 0)[0]

    def _aim_births(self, excess: Array) -> None:
        """Propose most new lines where the periodogram stands out."""
        self.lines.heights[:] = np.log(np.maximum(excess, 2))
        aim = np.minimum(excess, 12) ** 4
        density = 0.2 * self.model.line_prior + 0.8 * aim / aim.sum()
        self.lines.births[1:] = np.cumsum(density) / density.sum()
