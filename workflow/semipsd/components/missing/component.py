"""Missing samples as unknowns with a flat prior. Given the PSD, they are Gaussian.

Unknown samples after the end let the series's two ends meet, which removes leakage without a
taper: the periodic embedding of Guinness (2019, Biometrika 106, 267).
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component, ComponentChain
from semipsd.components.missing.circulant import Solution, Solver
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.spectra import squared_modulus, white_coefficients
from semipsd.likelihood.gaussian import Group, move
from semipsd.likelihood.likelihood import State

FRESH_STEPS = 2  # what a solve is taken to need with a new preconditioner, until one is seen
OVERRELAXATION = 0.5
# For the time between draws. Costs are in sweeps of the noise model: of a draw, and of a step of
# its solver, in a band of fewer or more bins than LONG.
DRAW_COSTS, STEP_COSTS, LONG = (6, 3), (0.3, 0.7), 5000
FIRST_PART, PARTS, LEAST_SHARE = 16, 12, 0.01  # the band is judged in parts of growing width
# A bin with next to no power and a notch there hold each other until the next draw. So the
# longest wait lies in this range, and grows by a sweep for each so many bins.
LONGEST_WAIT, BINS_PER_SWEEP = (5, 20), 10_000


@dataclass(eq=False)
class MissingSamples(Component):
    """Those of a `Group` of terms. Its draws are too many to keep.

    It averages term j's `samples j`, and whether they were `solved`.
    """

    terms: tuple[int, ...]

    def pilot(self, state: State, rng: Generator) -> None:
        impute(state, self.terms, rng, renew=True)

    def start(self, state: State, rng: Generator) -> "MissingChain":
        return MissingChain(self.terms, rng)


class MissingChain(ComponentChain):
    def __init__(self, terms: tuple[int, ...], rng: Generator) -> None:
        self.terms, self.rng, self.sweeps = terms, rng, 1
        self.fresh_steps, self.wasted = FRESH_STEPS, 0  # and the steps beyond those, since then
        # Since the last tuning: the draws, the solver's steps, and the sum of `impute`'s changes.
        self.draws, self.steps, self.change = 0, 0, np.zeros(1)

    def update(self, state: State) -> Draws:
        """The preconditioner is renewed once its age would waste as much time as that takes."""
        terms = self.terms
        renew = terms not in state.solvers or self.wasted + 1 >= state.solvers[terms].cost
        solution, change = impute(state, terms, self.rng, OVERRELAXATION, renew)
        if renew:
            self.fresh_steps, self.wasted = solution.steps, 0
        self.wasted += max(solution.steps - self.fresh_steps, 0)
        self.draws, self.steps = self.draws + 1, self.steps + solution.steps
        self.change = self.change + change
        samples = {f"samples {j}": state.imputed[j].copy() for j in terms}
        self.averaged = {**samples, "solved": solution.converged}
        return Draws({})

    def tune(self, state: State) -> None:
        if self.draws:
            self.sweeps = self._best_wait()
        self.draws, self.steps, self.change = 0, 0, np.zeros(1)

    def _best_wait(self) -> int:
        """Sweeps of the noise model between draws: many if those cost much, and change little."""
        size, alpha = self.change.shape[-1], OVERRELAXATION
        edges = np.geomspace(min(FIRST_PART, size - 1), size, PARTS)[:-1]
        firsts = np.unique(np.r_[0, edges].astype(int))
        changes = np.add.reduceat(self.change / self.draws, firsts, 1) / np.diff(
            firsts, append=size
        )
        # Of the power, this share is the missing samples' where that is most.
        share = np.clip(changes.max() / (2 * (1 + alpha)), LEAST_SHARE, 1)
        cost = DRAW_COSTS[size >= LONG] + self.steps / self.draws * STEP_COSTS[size >= LONG]
        cost *= (1 - alpha) ** 0.5  # the slowest part needs several draws
        longest = np.clip(max(cost / 2, size / BINS_PER_SWEEP), *LONGEST_WAIT)
        return int(np.clip(np.sqrt(3 * cost / share) * (1 - share), 1, longest))


def impute(
    state: State,
    terms: tuple[int, ...],
    rng: Generator | None,
    overrelaxation: float = 0.0,
    renew: bool = False,
) -> tuple[Solution, Array]:
    """Draw the missing samples. Without a generator, set them to their conditional mean.

    With the series's precision Q, its residual x, and the missing samples m, the step is

        Q_mm⁻¹ (−(1 + α) Q x + √(1 − α²) Q^½ z)_m,    z ~ N(0, I).

    Solving for a perturbed target gives an exact draw (Papandreou and Yuille 2010). With α > 0 it
    lands beyond the mean, which is as exact and mixes faster (Adler 1981, Phys. Rev. D 23, 2901).
    Returns the step, and the power that it has in each term and bin of the band, over the PSD.
    """
    group, band = Group(state, terms), state.bands[terms[0]]
    n, precision = group.n, group.n * group.weights
    if terms not in state.solvers:
        state.solvers[terms] = Solver(n, group.missing, group.precision())
    elif renew:
        state.solvers[terms] = state.solvers[terms].renewed(group.precision())
    target = -(1 + overrelaxation) * precision * group.residual
    if rng:
        white = [white_coefficients(n, rng) for _ in terms]
        target += np.sqrt(precision * n / 2 * (1 - overrelaxation**2)) * white
    solution = state.solvers[terms].solve(group.times, group.pull(target), group.level)
    before = np.array([*map(state.noise, terms)])
    move(state, terms, -group.coefficients(solution.values), solution.values)
    power = squared_modulus([*map(state.noise, terms)] - before)
    return solution, power * group.weights[:, band] / [state.terms[j].counts[band] for j in terms]
