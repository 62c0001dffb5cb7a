"""Missing samples as unknowns with a flat prior. Given the PSD, they are Gaussian.

Unknown samples after the end let the series's two ends meet, which removes leakage without a
taper: the periodic embedding of Guinness (2019, Biometrika 106, 267).
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import fft

from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.spectra import squared_modulus, white_coefficients
from semipsd.sampler.component import Component, ComponentChain
from semipsd.sampler.missing.circulant import Solution, Solver
from semipsd.sampler.state import State

FRESH_STEPS = 2  # what a solve is taken to need with a new preconditioner, until one is seen
OVERRELAXATION = (0.5, 0.95)  # the least and the most
TIGHTEST = 0.005  # the quantile of the bins that sets it: a few, such as a line's, do not count
# For the time between draws. Costs are in sweeps of the noise model: of a draw, and of a step of
# its solver in a band of fewer or more bins than LONG.
DRAW_COST, STEP_COSTS, LONG = 3, (0.3, 0.7), 5000
FIRST_PART, PARTS, LEAST_SHARE = 16, 12, 0.01  # the band is judged in parts of growing width
# A bin with next to no power and a notch there hold each other until the next draw. So the
# longest wait lies in this range, and grows by a sweep for each so many bins.
LONGEST_WAIT, BINS_PER_SWEEP = (5, 20), 10_000


@dataclass(eq=False)
class MissingSamples(Component):
    """Its draws are too many to keep. It averages the `samples`, and whether they were `solved`."""

    term: int

    def pilot(self, state: State, rng: Generator) -> None:
        impute(state, self.term, rng, renew=True)

    def start(self, state: State, rng: Generator) -> "MissingChain":
        return MissingChain(self.term, state, rng)


class MissingChain(ComponentChain):
    # Since the last tuning: the draws, the solver's steps, and the sum of `impute`'s changes.
    draws: int
    steps: int
    change: Array

    def __init__(self, term: int, state: State, rng: Generator) -> None:
        self.term, self.rng, self.sweeps = term, rng, 1
        self.fresh_steps, self.wasted = FRESH_STEPS, 0  # and the steps beyond those, since then
        self._restart(state)

    def update(self, state: State) -> Draws:
        """The preconditioner is renewed once its age has wasted as much time as that takes."""
        j = self.term
        renew = j not in state.solvers or self.wasted >= state.solvers[j].cost
        solution, change = impute(state, j, self.rng, self.overrelaxation, renew)
        if renew:
            self.fresh_steps, self.wasted = solution.steps, 0
        self.wasted += max(solution.steps - self.fresh_steps, 0)
        self.draws, self.steps = self.draws + 1, self.steps + solution.steps
        self.change += change
        self.averaged = {"samples": state.imputed[j].copy(), "solved": solution.converged}
        return Draws({})

    def tune(self, state: State) -> None:
        if self.draws:
            self.sweeps = self._best_wait()
        self._restart(state)

    def _restart(self, state: State) -> None:
        """Channels that predict each other also pin each other, and need more overrelaxation."""
        coupled = {source for _, source in state.transfers}
        shares: list = [state.conditional(j)[1] / state.psds[j] for j in coupled]
        root = np.quantile(np.min(shares or [1], axis=0), TIGHTEST) ** 0.5
        self.overrelaxation = float(np.clip((1 - root) / (1 + root), *OVERRELAXATION))
        self.draws, self.steps, self.change = 0, 0, np.zeros(state.counts[self.term].size)

    def _best_wait(self) -> int:
        """Sweeps of the noise model between draws: many if those cost much, and change little."""
        size, alpha = self.change.size, self.overrelaxation
        edges = np.geomspace(min(FIRST_PART, size - 1), size, PARTS)[:-1]
        firsts = np.unique(np.r_[0, edges].astype(int))
        changes = np.add.reduceat(self.change, firsts) / np.diff(firsts, append=size) / self.draws
        # Of the power, this share is the missing samples' where that is most.
        share = np.clip(changes.max() / (2 * (1 + alpha)), LEAST_SHARE, 1)
        cost = DRAW_COST + self.steps / self.draws * STEP_COSTS[size >= LONG]
        cost *= (1 - alpha) ** 0.5  # the slowest part needs several draws
        longest = np.clip(max(cost / 2, size / BINS_PER_SWEEP), *LONGEST_WAIT)
        return int(np.clip(np.sqrt(3 * cost / share) * (1 - share), 1, longest))


def impute(
    state: State, j: int, rng: Generator | None, overrelaxation: float = 0.0, renew: bool = False
) -> tuple[Solution, Array]:
    """Draw the missing samples. Without a generator, set them to their conditional mean.

    With the series's precision Q, its residual x, and the missing samples m, the step is

        Q_mm⁻¹ (−(1 + α) Q x + √(1 − α²) Q^½ z)_m,    z ~ N(0, I).

    Solving for a perturbed target gives an exact draw (Papandreou and Yuille 2010). With α > 0 it
    lands beyond the mean, which is as exact and mixes faster (Adler 1981, Phys. Rev. D 23, 2901).
    Returns the step, and the power that it has at each frequency of the band, over the PSD.
    """
    term, band, (x, weights) = state.terms[j], state.bands[j], state.gaussian(j)
    n, before = term.spectrum.n, state.residual(j).copy()
    precision = n * weights
    if renew or j not in state.solvers:
        state.solvers[j] = Solver(n, term.missing, precision)
    target = -(1 + overrelaxation) * precision * x
    if rng:
        target += np.sqrt(precision * n / 2 * (1 - overrelaxation**2)) * white_coefficients(n, rng)
    target, step = fft.irfft(state.pulled_back(j, target), n)[term.missing], np.zeros(n)
    solution = state.solvers[j].solve(precision, target, state.modulations.get(j))
    step[term.missing] = solution.values
    state.imputed[j] += solution.values
    state.subtract_observed(j, -fft.rfft(step))
    change = state.residual(j) - before
    return solution, squared_modulus(change) * (weights / term.counts)[band]
