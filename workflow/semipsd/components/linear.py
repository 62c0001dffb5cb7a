"""Linear components that hold each other, and their draw in one block.

A slope in red noise differs from the noise's own drift only by that one's prior, and both run into
the pad. Coupled channels pin each other's trends. Drawn in turns, such parts would hardly move.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.core.arrays import Array
from semipsd.kernels.jit import kernel
from semipsd.likelihood.gaussian import Gaussian
from semipsd.likelihood.likelihood import Group, Likelihood

DEPENDENT = 1e-7  # the share of a column that the others leave, below which it has no posterior
RENEWAL = 4  # The columns are carried through the gaps anew at every such tuning.


class Linear(Component):
    """A component that explains a sum of columns, each times a coefficient with a normal prior."""

    coefficients: Array
    draws_itself: bool = False  # If so, it needs a block only beside another linear component.

    @property
    def joins(self) -> bool:
        """It joins a block if its columns are fixed, and are few enough."""
        return True

    @property
    @abstractmethod
    def precisions(self) -> Array:
        """The precisions of the coefficients' priors, which are zero where a prior is flat."""

    @abstractmethod
    def columns(self, likelihood: Likelihood, j: int) -> Array:
        """Return its columns in term j, with the shape (column, bin), from zero to Nyquist."""

    def shift(self, likelihood: Likelihood, step: Array) -> None:
        """Add this step to the coefficients. The likelihood has it already."""
        self.coefficients = self.coefficients + step


class Follower(Component):
    """A linear component of one group, with a flat prior and too many coefficients for a block.

    Whenever a column moves, it moves along by its conditional mean. Under its flat prior that is
    only a change of variables.
    """

    @abstractmethod
    def follow(self, likelihood: Likelihood, column: Array) -> tuple[Array, Array]:
        """Return its step for each unit of this column, and what that step explains."""

    @abstractmethod
    def shift(self, step: Array) -> None:
        """Add this step to the coefficients. The likelihood has it already."""


def with_blocks(components: Sequence[Component], likelihood: Likelihood) -> list[Component]:
    """Return the components, with a block after each set of linear ones that share some terms."""
    linked: list[tuple[set[Group], list[Linear]]] = []
    for component in components:
        if isinstance(component, Linear) and component.joins:
            groups = {likelihood.group_of(j) for j in component.terms}
            members: list[Linear] = []
            for other in [pair for pair in linked if pair[0] & groups]:
                linked.remove(other)
                groups |= other[0]
                members += other[1]
            linked.append((groups, [*members, component]))

    steps = [*components]
    for groups, members in linked:
        followers = [c for c in components if isinstance(c, Follower) and c.terms in groups]
        if followers or len(members) > 1 or not members[0].draws_itself:
            block = LinearBlock(sorted(groups), members, followers)
            steps.insert(steps.index(members[-1]) + 1, block)
    return steps


@dataclass(frozen=True)
class Design:
    """A block's columns within one group of terms."""

    terms: Group
    places: Array  # of those columns, among all the block's
    columns: Array  # (column, term, bin), with what the followers explain
    steps: dict[Follower, Array]  # (column, the follower's coefficient)


class LinearBlock(Component):
    """The Gibbs step of some linear components' coefficients, with their followers."""

    name = "linear block"

    def __init__(self, groups: list[Group], members: list[Linear], followers: list[Follower]):
        self.groups = groups
        self.members = members
        self.followers = followers
        self.terms = tuple(j for group in groups for j in group)
        self.sweeps = min(member.sweeps for member in members)
        self.designs: list[Design] = []
        self.tunings = 0

    @property
    def moved(self) -> list[Component]:
        return [*self.members]

    def draw(self) -> dict[str, Any]:
        return {}

    def pilot(self, likelihood: Likelihood, rng: Generator) -> None:
        self.designs = []
        self.update(likelihood, rng)

    def tune(self, likelihood: Likelihood) -> None:
        if self.tunings % RENEWAL == 0:
            self.designs = []
        self.tunings += 1

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        self.designs = self.designs or [self._design(likelihood, group) for group in self.groups]
        coefficients = np.concatenate([member.coefficients for member in self.members])
        precisions = np.concatenate([member.precisions for member in self.members])
        step = draw_step(
            *self._regression(likelihood, precisions.size), coefficients, precisions, rng
        )

        for design in self.designs:
            own = step[design.places]
            for j, change in zip(design.terms, (design.columns.T @ own).T, strict=True):
                likelihood.subtract(j, change)
            for follower, steps in design.steps.items():
                follower.shift(own @ steps)
        first = 0
        for member in self.members:
            count = member.coefficients.size
            member.shift(likelihood, step[first : first + count])
            first += count

    def _regression(self, likelihood: Likelihood, count: int) -> tuple[Array, Array]:
        """Return the design matrix and the response of all the groups, one below the other."""
        pairs = [Gaussian(likelihood, d.terms).regression(d.columns) for d in self.designs]
        if len(pairs) == 1:
            return pairs[0]
        matrices = [np.zeros((response.size, count)) for _, response in pairs]
        for matrix, design, (own, _) in zip(matrices, self.designs, pairs, strict=True):
            matrix[:, design.places] = own
        return np.vstack(matrices), np.concatenate([response for _, response in pairs])

    def _design(self, likelihood: Likelihood, group: Group) -> Design:
        bins = likelihood.residuals[group[0]].size
        places = []
        stacks = []
        first = 0
        for member in self.members:
            count = member.coefficients.size
            shared = set(member.terms) & set(group)
            if shared:
                stack = np.zeros((count, len(group), bins), complex)
                for j in shared:
                    stack[:, group.index(j)] = member.columns(likelihood, j)
                places.append(first + np.arange(count))
                stacks.append(stack)
            first += count

        columns = np.concatenate(stacks)
        steps = {}
        for follower in self.followers:
            if follower.terms == group:
                own, explained = zip(
                    *(follower.follow(likelihood, c) for c in columns), strict=True
                )
                steps[follower] = np.array(own)
                columns += explained
        return Design(group, np.concatenate(places), columns, steps)


def draw_step(
    design: Array, residual: Array, coefficients: Array, precisions: Array, rng: Generator
) -> Array:
    """Draw a step in the coefficients from N((XᵀX)⁻¹ Xᵀ r, (XᵀX)⁻¹), by a QR factor.

    Each coefficient's normal prior is one more observation, that it is zero.
    """
    size = len(residual)
    root = np.sqrt(precisions)
    columns = np.empty((root.size + 1, size + root.size))
    columns[:-1, :size], columns[:-1, size:] = design.T, np.diag(root)
    columns[-1, :size], columns[-1, size:] = residual, -root * coefficients
    return perturbed_solution(columns, rng.standard_normal(root.size))


@kernel
def perturbed_solution(columns: Array, noise: Array) -> Array:
    """Return R⁻¹ (Qᵀ r + noise), or zero if X = Q R has dependent columns. It overwrites [X r]ᵀ.

    Modified Gram-Schmidt on [X r] is as stable as Householder's method (Björck 1967, BIT 7, 1).
    """
    count = noise.size
    triangle = np.zeros((count, count + 1))
    step = np.zeros(count)
    for j in range(count):
        column = columns[j]
        explained = 0.0
        for i in range(j):
            explained += triangle[i, j] ** 2
        for k in range(j, count + 1):
            other = columns[k]
            product = 0.0
            for i in range(column.size):
                product += column[i] * other[i]
            if k == j and product <= DEPENDENT**2 * (product + explained):
                return step
            triangle[j, k] = math.sqrt(product) if k == j else product / triangle[j, j]
            share = triangle[j, k] / triangle[j, j]
            for i in range(column.size if k > j else 0):
                other[i] -= share * column[i]
    for j in range(count - 1, -1, -1):
        rest = triangle[j, count] + noise[j]
        for k in range(j + 1, count):
            rest -= triangle[j, k] * step[k]
        step[j] = rest / triangle[j, j]
    return step
