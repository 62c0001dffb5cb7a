"""The start of a Bernstein chain, and the tuning of its moves."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.kernels import lanes
from semipsd.kernels.blocks import make_blocks
from semipsd.noise.bernstein import kernel, steps
from semipsd.noise.bernstein.polynomial import mixtures
from semipsd.noise.bernstein.state import SCALARS, SLOTS, State
from semipsd.noise.model import TALLY, acceptance

# Blocks double or halve to keep the exact correction's acceptance rate within this range.
FEWEST_BLOCKS = 16
MOST_BLOCKS = 512
RUN_ACCEPTANCE = (0.8, 0.98)
REFIT_BELOW = 0.12  # the acceptance rate of plain steps in the degree at which refits begin to pay
WEIGHT_SD = 6.0  # over the root of the counts' sum: about how well the data fix a log weight
CUT = 0.03  # an atom is heavy above this share of the smallest change that the data can see
LIGHTEST_START = 1e-6  # of the mean power, so that no weight starts at zero
# A chain whose autocorrelation time is over SLOW draws makes several runs for each, to reach AIM.
# Each run is corrected on every bin, so fewer are affordable in a band of over CHEAP_BINS.
SLOW = 18
AIM = 8
MOST_RUNS = 24
CHEAP_BINS = 2048
# For batch means: the fewest draws, their size, the bins.
JUDGED = 1000
BATCH = 100
PROBES = 16
MOST_SHARE = 0.9  # of the variance between batches, beyond which the estimate says nothing


class BernsteinPrior(NamedTuple):
    sticks: int
    log_degree: Array
    tau_shape: float
    tau_scale: float


class BernsteinChain:
    def __init__(
        self,
        omega: Array,
        baseline: Array,
        prior: BernsteinPrior,
        periodogram: Array,
        counts: Array,
        rng: Generator,
        fixed_blocks: int,
        correct: bool,
    ) -> None:
        self.omega = omega
        self.baseline = baseline
        self.prior = prior
        self.counts = counts
        self.rng = rng
        self.fixed_blocks = fixed_blocks
        self.correct = correct
        self.tally = np.zeros(len(steps.MOVES), TALLY)
        self.effort = 1.0

        # Start with atoms spread over the band, each carrying the power around it.
        size = prior.sticks + 1
        power = periodogram / baseline
        atoms = (np.arange(size) + rng.uniform(0.01, 0.99, size)) / size
        running = np.interp(np.linspace(0, 1, size + 1), omega, np.cumsum(power))
        weights = np.diff(running) / power.size + LIGHTEST_START * power.mean()
        lightest_first = np.argsort(weights)
        self.weights = weights[lightest_first]
        self.atoms = atoms[lightest_first]
        degree = min(prior.log_degree.size - 1, int(rng.integers(size // 2, size)))
        self.mixture = mixtures(np.array([degree]), self.weights[None], self.atoms[None], omega)[0]
        self.counter = rng.integers(2**64, size=1, dtype=np.uint64)

        self.scalars = np.zeros(1, SCALARS)
        self.runs = 1
        now = self.scalars[0]
        now.degree = degree
        now.rate = 1 / self.weights[0]
        now.refit = True
        now.tau_shape = prior.tau_shape
        now.tau_scale = prior.tau_scale
        now.log_weight_sd = min(1.0, WEIGHT_SD / np.sqrt(1 + counts.sum()))
        self._set_cut()
        self._set_blocks(fixed_blocks or FEWEST_BLOCKS)

    @property
    def psd(self) -> Array:
        return self.mixture * self.baseline

    def update(self, periodogram: Array, iterations: int, size: int) -> Draws:
        shape = size, self.atoms.size
        out = kernel.Output(np.empty(size, np.int64), np.empty(shape), np.empty(shape))
        proposals = iterations * (2 * self.prior.sticks + 2)  # as many as the paper makes
        data = self.omega, periodogram / self.baseline, self.counts, self.mixture
        kernel.advance(
            self.state, self.rng, *data, proposals, self.runs, self.correct, out, self.tally
        )
        return Draws(out._asdict())

    def tune(self) -> None:
        accepted, plain = acceptance(self.tally)[[steps.RUN, steps.DEGREE]]
        self.scalars[0].refit = plain < REFIT_BELOW
        if not self.fixed_blocks:
            if accepted < RUN_ACCEPTANCE[0]:
                self._set_blocks(min(2 * self.blocks, MOST_BLOCKS))
            elif accepted > RUN_ACCEPTANCE[1] and self.blocks > FEWEST_BLOCKS:
                self._set_blocks(self.blocks // 2)
        self._set_cut()

    def adapt(self, draws: Draws, chains: int) -> None:
        """Where the degree's modes are far apart, cross between them by more runs on the blocks."""
        if len(draws) < JUDGED * chains:
            return
        size = self.omega.size
        draws = draws.take(slice(len(draws) % BATCH, None))
        probes = self.omega[(size * np.linspace(0, 1, PROBES, endpoint=False) ** 2).astype(int)]
        logs = np.log(mixtures(draws["degree"], draws["weights"], draws["atoms"], probes))
        means = logs.reshape(-1, BATCH, PROBES).mean(axis=1)
        share = min(np.max(means.var(axis=0) / logs.var(axis=0)), MOST_SHARE)
        time = BATCH * share / (1 - share)
        if time > (SLOW if self.runs == 1 else AIM):
            affordable = max(1, MOST_RUNS * min(1, CHEAP_BINS / size))
            self.runs = int(min(np.ceil(self.runs * time / AIM), affordable))

    def _set_cut(self) -> None:
        self.scalars[0].cut = CUT * self.scalars[0].log_weight_sd * self.mixture.min()

    def _set_blocks(self, count: int) -> None:
        """Beta densities are equally wide in arcsin √ω, so blocks narrow towards both ends."""
        self.blocks, size = count, self.omega.size
        edges = size * np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2
        blocks = make_blocks(
            edges if 2 * count < size else np.r_[0:size:2, size], self.counts, lanes.WIDTH
        )
        rows = blocks.node.size // lanes.WIDTH
        atoms = self.atoms.size
        degrees = self.prior.log_degree.size - 1
        self.state = State(
            counter=self.counter,
            scalars=self.scalars,
            weights=self.weights,
            atoms=self.atoms,
            order=np.zeros(atoms, np.uint64),
            log_degree_prior=self.prior.log_degree,
            blocks=blocks,
            omega=np.interp(blocks.node, np.arange(size), self.omega),
            basis=lanes.zeros(SLOTS, degrees, rows),  # only the pages in use take memory
            slot_degree=np.zeros(SLOTS, np.int64),
            psd=lanes.zeros(rows),
            trial=lanes.zeros(rows),
            scale=lanes.zeros(rows),
            counts=lanes.singles(blocks.counts),
            root_counts=np.sqrt(blocks.counts).reshape(rows, -1),
            jacobian=lanes.zeros(atoms + 1, rows, dtype=np.float32),
            refit_psd=lanes.zeros(rows),
            factor=np.empty((atoms + 1, atoms)),
            change=np.empty(atoms),
            saved=np.empty(atoms),
        )
