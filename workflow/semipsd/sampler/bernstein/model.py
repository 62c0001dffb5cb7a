"""The Bernstein model, and the set-up and tuning of its chains."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.rows import Rows
from semipsd.core.spectra import Spectrum
from semipsd.sampler.bernstein import kernel, steps
from semipsd.sampler.bernstein.polynomial import mixtures
from semipsd.sampler.bernstein.state import NODES, SCALARS, SLOTS, State
from semipsd.sampler.blocks import make_blocks
from semipsd.sampler.noise import LONGEST_RUN, Line, acceptance

FEWEST_BLOCKS = 16
# A chain that needs more draws than this for an independent one makes several runs for each draw.
SLOW, AIM, MOST_RUNS = 18, 8, 24
JUDGED, BATCH = 1000, 100  # the fewest draws that tell, and how many are averaged
CUT = 0.03  # an atom is heavy above this share of the smallest change that the data can see


@dataclass(frozen=True)
class Bernstein:
    name: ClassVar[str] = "bernstein"
    moves: ClassVar[tuple[str, ...]] = steps.MOVES
    sweep: ClassVar[int] = 3 * LONGEST_RUN
    fewest_draws: ClassVar[int] = 400

    omega: Array  # the bins' frequencies, with the band mapped onto (0, 1)
    unit: Array  # the PSD that the mixture multiplies: a constant, or a reference curve
    sticks: int  # the paper's L
    k_max: int = 50
    degree_prior: str = "k2"
    tau_shape: float = 0.001
    tau_scale: float = 0.001
    # For validation only: a fixed number of blocks, and no exact correction.
    blocks: int = 0
    correct: bool = True

    @classmethod
    def of(cls, spectrum: Spectrum, reference: Array, k_max: int, degree_prior: str) -> "Bernstein":
        bins = spectrum.bins
        low, high = bins[0] - 1, min(bins[-1] + 1, spectrum.n / 2)
        # In this unit the data are the paper's, standardised: the prior on τ is not scale-free.
        unit = 2 * np.pi * np.mean(spectrum.power / reference) * reference
        sticks = max(20, int(np.ceil(np.cbrt(spectrum.n) - 1e-9)))
        return cls((bins - low) / (high - low), unit, sticks, k_max, degree_prior)

    @property
    def width(self) -> int:
        return 1 + 2 * (self.sticks + 1)

    @property
    def proposals(self) -> int:
        """Proposals in an iteration: as many as the paper makes."""
        return 2 * self.sticks + 2

    @property
    def log_degree_prior(self) -> Array:
        """Indexed by the degree, so its first entry is unused."""
        k = np.arange(self.k_max + 1.0)
        return -0.01 * k * (k if self.degree_prior == "k2" else np.log(np.maximum(k, 1)))

    def start(self, power: Array, weight: float, rng: Generator) -> "BernsteinChain":
        return BernsteinChain(self, power / self.unit, weight, rng)

    def psd(self, draws: Rows, low: int, high: int) -> Array:
        psd = mixtures(draws.values, np.array(self.omega[low:high]))
        psd *= self.unit[low:high]
        return psd

    def probes(self, draws: Rows) -> Array | None:
        """A polynomial is fixed by as many points as its degree."""
        places = np.sin(np.linspace(0, np.pi / 2, int(draws.values[:, 0].max()) + 4)) ** 2
        return np.unique(np.round(places * (self.omega.size - 1)).astype(int))

    def lines(self, draws: Rows) -> list[Line]:
        return []

    def traces(self, draws: Rows) -> dict[str, Array]:
        return {"k": draws.values[:, 0], "tau": draws.values[:, 1 : self.sticks + 2].sum(axis=-1)}

    def saturation(self, draws: Rows) -> str | None:
        share = np.mean(draws.values[:, 0] == self.k_max)
        if share > 0.05:
            return (
                f"The degree sat at k_max = {self.k_max} in {share:.0%} of the draws: raise k_max."
            )
        return None


class BernsteinChain:
    def __init__(self, model: Bernstein, power: Array, weight: float, rng: Generator) -> None:
        self.model, self.rng = model, rng
        self.tally = np.zeros((len(model.moves), 2), np.int64)

        # Start with atoms spread over the band, each carrying the power around it.
        size = model.sticks + 1
        atoms = (np.arange(size) + rng.uniform(0.01, 0.99, size)) / size
        running = np.interp(np.linspace(0, 1, size + 1), model.omega, np.cumsum(power))
        weights = np.diff(running) / power.size + 1e-6 * power.mean()
        lightest_first = np.argsort(weights)
        self.weights, self.atoms = weights[lightest_first], atoms[lightest_first]
        degree = min(model.k_max, int(rng.integers(size // 2, size)))
        self.mixture = mixtures(np.r_[degree, self.weights, self.atoms][None], model.omega)[0]
        self.dice = rng.integers(2**64, size=1, dtype=np.uint64)

        self.scalars, self.runs = np.zeros(1, SCALARS), 1
        now = self.scalars[0]
        now.degree, now.rate, now.weight = degree, 1 / self.weights[0], weight
        now.refit = True
        now.tau_shape, now.tau_scale = model.tau_shape, model.tau_scale
        now.precision = min(1.0, 6 / np.sqrt(1 + weight * power.size))
        self._set_cut()
        self._set_blocks(model.blocks or FEWEST_BLOCKS)

    @property
    def psd(self) -> Array:
        return self.mixture * self.model.unit

    def update(self, power: Array, iterations: int, count: int) -> Rows:
        model, draws = self.model, np.empty((count, self.model.width))
        kernel.advance(
            self.state,
            self.rng,
            model.omega,
            power / model.unit,
            self.mixture,
            iterations * model.proposals,
            self.runs,
            model.correct,
            draws,
            self.tally,
        )
        return Rows.of(draws)

    def tune(self) -> None:
        accepted, plain = acceptance(self.tally)[[steps.RUN, steps.DEGREE]]
        self.scalars[0].refit = plain < 0.12
        if not self.model.blocks:
            if accepted < 0.8:
                self._set_blocks(min(2 * self.blocks, 32 * FEWEST_BLOCKS))
            elif accepted > 0.98 and self.blocks > FEWEST_BLOCKS:
                self._set_blocks(self.blocks // 2)
        self._set_cut()

    def learn(self, draws: Rows, chains: int) -> None:
        """Where the degree's modes are far apart, cross between them by more runs on the blocks."""
        omega = self.model.omega
        if len(draws) >= JUDGED * chains:
            probes = omega[(omega.size * np.linspace(0, 1, 16, endpoint=False) ** 2).astype(int)]
            logs = np.log(mixtures(draws.values[len(draws) % BATCH :], probes))
            means = logs.reshape(-1, BATCH, probes.size).mean(axis=1)
            share = min(np.max(means.var(axis=0) / logs.var(axis=0)), 0.9)
            slowness = BATCH * share / (1 - share)
            if slowness > (SLOW if self.runs == 1 else AIM):
                affordable = max(1, MOST_RUNS * min(1, 2048 / omega.size))  # each is corrected
                self.runs = int(min(np.ceil(self.runs * slowness / AIM), affordable))

    def _set_cut(self) -> None:
        self.scalars[0].cut = CUT * self.scalars[0].precision * self.mixture.min()

    def _set_blocks(self, count: int) -> None:
        """Beta densities are equally wide in arcsin √ω, so blocks narrow towards both ends."""
        model, size = self.model, self.model.omega.size
        self.blocks = count
        edges = size * np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2
        blocks = make_blocks(edges if 2 * count < size else np.r_[0:size:2, size], NODES)
        nodes, atoms = blocks.node.size, model.sticks + 1
        rows = np.zeros((atoms + 1, nodes), np.float32)
        self.state = State(
            scalars=self.scalars,
            weights=self.weights,
            atoms=self.atoms,
            order=np.zeros(atoms, np.uint64),
            log_degree_prior=model.log_degree_prior,
            blocks=blocks,
            omega=np.interp(blocks.node, np.arange(size), model.omega),
            basis=np.empty((SLOTS, model.k_max, nodes)),  # only the pages in use take memory
            slot_degree=np.zeros(SLOTS, np.int64),
            psd=np.empty(nodes),
            trial=np.empty(nodes),
            scale=np.empty(nodes),
            bins=blocks.bins.astype(np.float32),
            ratio=np.empty(nodes, np.float32),
            rows=rows,
            parted=rows.reshape(atoms + 1, -1, NODES),
            spare=np.empty((2, nodes)),
            factor=np.empty((atoms + 1, atoms)),
            change=np.empty((2, atoms)),
            dice=self.dice,
        )
