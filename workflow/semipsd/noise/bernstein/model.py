"""The Bernstein polynomial prior of Edwards, Meyer and Christensen (2015), equations 8 to 11."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.spectra import Spectrum
from semipsd.core.stored import stored
from semipsd.noise.bernstein import steps
from semipsd.noise.bernstein.chain import BernsteinChain, BernsteinPrior
from semipsd.noise.bernstein.polynomial import mixtures
from semipsd.noise.model import LONGEST_RUN, Line

# The paper's values.
FEWEST_STICKS = 20
DEGREE_DECAY = 0.01
SATURATED = 0.05  # the share of draws at k_max from which the limit shapes the posterior


@stored("bernstein", without=("tau_shape", "tau_scale", "blocks", "correct"))
@dataclass(frozen=True)
class Bernstein:
    """S = baseline × a mixture of Beta densities. A draw has `degree`, `weights` and `atoms`."""

    name: ClassVar[str] = "bernstein"
    moves: ClassVar[tuple[str, ...]] = steps.MOVES
    sweep: ClassVar[int] = 3 * LONGEST_RUN
    fewest_draws: ClassVar[int] = 400

    omega: Array  # the bins' frequencies, with the band mapped onto (0, 1)
    baseline: Array  # the PSD that the mixture multiplies: a constant, or a reference curve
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
        low = bins[0] - 1
        high = min(bins[-1] + 1, spectrum.n / 2)
        # In this unit the data are the paper's, standardised: the prior on τ is not scale-free.
        baseline = 2 * np.pi * np.mean(spectrum.periodogram / reference) * reference
        sticks = max(FEWEST_STICKS, int(np.ceil(np.cbrt(spectrum.n) - 1e-9)))
        return cls((bins - low) / (high - low), baseline, sticks, k_max, degree_prior)

    @property
    def log_degree_prior(self) -> Array:
        """Indexed by the degree, so its first entry is unused."""
        k = np.arange(self.k_max + 1.0)
        return -DEGREE_DECAY * k * (k if self.degree_prior == "k2" else np.log(np.maximum(k, 1)))

    def start(self, periodogram: Array, counts: Array, rng: Generator) -> BernsteinChain:
        prior = BernsteinPrior(self.sticks, self.log_degree_prior, self.tau_shape, self.tau_scale)
        chain = self.omega, self.baseline, prior, periodogram, counts, rng
        return BernsteinChain(*chain, self.blocks, self.correct)

    def psd(self, draws: Draws, low: int, high: int) -> Array:
        # Arrays of any other layout would make the kernel compile again.
        names = "degree", "weights", "atoms"
        degrees, weights, atoms = (np.ascontiguousarray(draws[name]) for name in names)
        psd = mixtures(degrees, weights, atoms, np.array(self.omega[low:high]))
        psd *= self.baseline[low:high]
        return psd

    def probes(self, draws: Draws) -> Array | None:
        """A polynomial is fixed by as many points as its degree."""
        places = np.sin(np.linspace(0, np.pi / 2, int(draws["degree"].max()) + 4)) ** 2
        return np.unique(np.round(places * (self.omega.size - 1)).astype(int))

    def lines(self, draws: Draws) -> list[Line]:
        return []

    def traces(self, draws: Draws) -> dict[str, Array]:
        return {"k": draws["degree"].astype(float), "tau": draws["weights"].sum(axis=-1)}

    def saturation(self, draws: Draws) -> str | None:
        share = np.mean(draws["degree"] == self.k_max)
        if share > SATURATED:
            return (
                f"The degree sat at k_max = {self.k_max} in {share:.0%} of the draws: raise k_max."
            )
        return None
