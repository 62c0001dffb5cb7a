"""The coupling's step in the chain."""

from collections.abc import Sequence
from copy import copy, deepcopy
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.components.coupling import kernel
from semipsd.components.coupling.model import Regression
from semipsd.components.coupling.modulated import ModulatedSweep
from semipsd.components.coupling.proposals import CELLS
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.likelihood.likelihood import Likelihood
from semipsd.posterior.part import Part

PILOT_SWEEPS = 4  # in each round, for the paths' sizes to follow the PSD


class Coupling(Component):
    """The regression of one term on some others. A draw has `splines`, `lines` and `fractions`.

    The kernel sees the fractions less their centres, and in units of their scales. At a high
    coherence, the whole of them would leave its evidences nothing but rounding.
    """

    name = "coupling"

    def __init__(
        self, term: int, sources: Sequence[int], regression: Regression, rows: int = 1
    ) -> None:
        self.terms = (term, *sources)
        self.regression = regression
        self.rows = rows  # of pooled epochs' coefficients. The regression is `repeated` for each
        self.own: kernel.RegressionState | None = None
        self.modulated: ModulatedSweep | None = None  # which serves under an envelope
        self.visited: list[Array] = []  # the quantiles, since the last tuning

    def pilot(self, likelihood: Likelihood, rng: Generator) -> None:
        self.modulated = None
        for _ in range(PILOT_SWEEPS):
            self.update(likelihood, rng)

    def start(self, likelihood: Likelihood, rng: Generator) -> Self:
        other = copy(self)
        other.own = deepcopy(self.own) or self.regression.start(rng)
        other.visited = []
        if self.terms[0] in likelihood.modulations:
            other.modulated = ModulatedSweep(likelihood, self.terms, self.regression)
            other.modulated.tune(likelihood, other.own)
        return other

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        k, *sources = self.terms
        self.own = self.own or self.regression.start(rng)
        if k in likelihood.modulations:
            self.modulated = self.modulated or ModulatedSweep(
                likelihood, self.terms, self.regression
            )
            self.own = self.modulated(likelihood, self.own, rng)
        else:
            kernel.sweep(self.own, *self._problem(likelihood), rng)
            likelihood.couple(k, sources, self._transfers(self.own))
        self.visited.append(self.own.quantiles.copy())

    def tune(self, likelihood: Likelihood) -> None:
        assert self.own is not None
        for quantiles in self.visited:
            self.own.visits[np.arange(len(quantiles)), *(quantiles * CELLS).astype(int).T] += 1
        self.visited = []
        if self.modulated:
            self.modulated.tune(likelihood, self.own)

    def draw(self) -> dict[str, Any]:
        assert self.own is not None
        fractions = self._fractions(self.own)
        return {"splines": self.own.splines, "lines": self.own.lines, "fractions": fractions}

    def parts(self, draws: Draws) -> dict[int, Part]:
        """Return none: its draws belong to the posterior of all the channels."""
        return {}

    def _fractions(self, own: kernel.RegressionState) -> Array:
        fractions = self.regression.fractions
        return fractions.centres + fractions.scales * own.fractions

    def _transfers(self, own: kernel.RegressionState) -> Array:
        fractions = self.regression.fractions
        by_source = fractions.sources == np.arange(len(own.transfer))[:, None]
        transfers = own.transfer + (by_source * self._fractions(own)) @ fractions.shapes
        return transfers[:, :: self.rows]

    def _problem(self, likelihood: Likelihood) -> tuple[Array, Array, Array]:
        """Return the kernel's data, its columns and their Gram matrix."""
        k, *sources = self.terms
        data = np.array([likelihood.residual(j) for j in (*sources, k)])
        data *= np.sqrt(likelihood.counts[k] / likelihood.psds[k])
        if data.ndim == 3:
            data = np.ascontiguousarray(data[:, : self.rows].swapaxes(1, 2).reshape(len(data), -1))
        fractions = self.regression.fractions
        columns = data[fractions.sources]
        columns *= fractions.shapes
        data[-1] -= fractions.centres @ columns
        columns *= fractions.scales[:, None]
        return data, columns, columns.conj() @ columns.T
