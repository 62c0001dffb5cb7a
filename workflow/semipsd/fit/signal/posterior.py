"""What the fit of a signal leaves."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.basis import Basis
from semipsd.core.draws import Draws
from semipsd.core.stored import stored
from semipsd.kernels.diagnostics import Diagnostics, diagnose
from semipsd.posterior.noise import NoisePosterior
from semipsd.posterior.tree import Posterior


@stored("signal")
@dataclass(eq=False)
class SignalPosterior(Posterior):
    """The draws are those of the `Signal` component.

    They have no coefficients for the basis's last vectors if the data do not see them. Those follow
    their prior, which is normal with the draw's scale.
    """

    draws: Draws
    basis: Basis  # on the first detector's sample times
    cross: Array | None  # the same for the cross polarisation
    arrival: float
    window: float
    noise: list[NoisePosterior]  # by detector, then by segment
    detectors: list[str]
    snr_excess: float  # what a flat prior adds to the squared SNR
    ranges: dict[str, list[float]]  # of the source parameters
    warnings: list[str]  # about the options, the catalogue and the model
    # The rest are found once the chains have ended.
    gram: Array = field(default_factory=lambda: np.empty((0, 0)))  # of the basis, under the noise
    log_bayes_factor: float | None = None  # of signal against noise, under a proper prior
    log_coherence_odds: float | None = None
    log_coherence_odds_error: float | None = None
    statistics: Array | None = None  # of the search: at the event, then in the background

    @property
    def terms(self) -> dict[str, NoisePosterior]:
        count = len(self.noise) // len(self.detectors)
        ends = [f", segment {number + 1}" for number in range(count)] if count > 1 else [""]
        names = [name + end for name in self.detectors for end in ends]
        if len({*names}) < len(names):
            names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
        return dict(zip(names, self.noise, strict=True))

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """The diagnostics of each coefficient, and of the arrival time if it is sought."""
        values = self.draws["coefficients"].T
        if self.window:
            values = np.vstack([values, self.draws["shift"]])
        return diagnose(values.reshape(len(values), self.noise[0].schedule.chains, -1))

    def evidence(self) -> Iterator[Diagnostics]:
        yield self.diagnostics
        yield from super().evidence()

    def by_chain(self, name: str) -> Array:
        """Return a variable's draws, with the shape (chain, draw, ...)."""
        return self.noise[0].by_chain(self.draws[name])
