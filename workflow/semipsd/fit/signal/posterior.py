"""What the fit of a signal leaves."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.basis import Basis
from semipsd.core.draws import Draws
from semipsd.core.sphere import unit_vectors
from semipsd.core.stored import stored
from semipsd.kernels.diagnostics import Diagnostics, diagnose
from semipsd.posterior.noise import NoisePosterior
from semipsd.posterior.tree import Posterior

CANCELLED_SNR = 3  # Wavelets that fit only noise take less than this from a signal.
CANCELLED = (
    "Wavelets cancel {:.0%} of the fitted signal, so a glitch lies under it or its model does not "
    "fit. The SNR and the Bayes factor leave that part out, but the waveform and the cleaned data "
    "hold it."
)


@dataclass(eq=False, kw_only=True)
class NetworkPosterior(Posterior):
    """Any kind of signal. Each of its draws has an `snr`, and a `shift` from the arrival."""

    draws: Draws
    arrival: float
    window: float
    noise: list[NoisePosterior]  # by detector, then by segment
    detectors: list[str]
    warnings: list[str]  # about the options, the catalogue and the model
    # The rest are found once the chains have ended.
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

    @property
    def is_coherent(self) -> bool:
        return self._is_decided and (self.log_coherence_odds or 0) > 0

    @property
    def is_unrelated(self) -> bool:
        return self._is_decided and (self.log_coherence_odds or 0) < 0

    @property
    def _is_decided(self) -> bool:
        return abs(self.log_coherence_odds or 0) > max(1, self.log_coherence_odds_error or 0)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        values = self._judged()
        return diagnose(values.reshape(len(values), self.noise[0].schedule.chains, -1))

    def evidence(self) -> Iterator[Diagnostics]:
        yield self.diagnostics
        yield from super().evidence()

    def by_chain(self, name: str) -> Array:
        """Return a variable's draws, with the shape (chain, draw, ...)."""
        return self.noise[0].by_chain(self.draws[name])

    def discount(self, overlap: float) -> None:
        """Take from the SNR what wavelets g cancel of the signal h, given ⟨g, h⟩.

        What is left is the SNR of a matched filter for h, on the data as they came.
        """
        snr = self.draws["snr"]
        share = min(-overlap / np.mean(snr**2), 1) if overlap < 0 else 0.0
        self.draws = Draws(self.draws.variables | {"snr": snr * (1 - share)})
        if share * np.median(snr) > CANCELLED_SNR:
            self.warnings.append(CANCELLED.format(share))

    def _judged(self) -> Array:
        """Return what the signal's convergence is judged by, as (quantity, draw)."""
        raise NotImplementedError


@stored("signal")
@dataclass(eq=False, kw_only=True)
class SignalPosterior(NetworkPosterior):
    """The draws are those of the `Signal` component.

    They have no coefficients for the basis's last vectors if the data do not see them. Those follow
    their prior, which is normal with the draw's scale. With a free sky they have the `sky`, and
    `responses` of their own. The `snr` includes any wavelets.
    """

    basis: Basis  # on the first detector's sample times
    cross: Array | None  # the same for the cross polarisation
    responses: Array | None  # (detector, 3): F₊, F× and the delay, if known and fixed
    snr_excess: float  # what a flat prior adds to the squared SNR
    ranges: dict[str, list[float]]  # of the source parameters
    gram: Array = field(default_factory=lambda: np.empty((0, 0)))  # of the basis, under the noise
    wavelets: Draws | None = None  # shared ones, as a `BurstPosterior` has them

    def _judged(self) -> Array:
        """Return each coefficient, and any arrival, sky and wavelets that are sought."""
        rows = self._unknowns()
        if self.window:
            rows.append(self.draws["shift"])
        if "sky" in self.draws.variables:
            delays = self.draws["responses"][..., 2].T
            rows += _on_the_sky(self.draws["sky"], delays - delays[0])
        if self.wavelets:
            rows += [self.draws["snr"], *self.wavelets["probes"].T]
        return np.array(rows)

    def _unknowns(self) -> list[Array]:
        return [*self.draws["coefficients"].T]


@stored("function")
@dataclass(eq=False, kw_only=True)
class FunctionPosterior(SignalPosterior):
    """The draws are those of the `FunctionSignal` component, and the `ranges` are the priors'.

    The basis stands in for the function. It has the principal components of some draws' waveforms.
    """

    waveforms: Draws  # those draws, with their coefficients on that basis

    def _unknowns(self) -> list[Array]:
        """The SNR stands for the amplitudes, whose phase follows the arrival."""
        return [*self.draws["point"].T, self.draws["snr"]]


@stored("burst")
@dataclass(eq=False, kw_only=True)
class BurstPosterior(NetworkPosterior):
    """The draws are those of the `Burst` component, with the `sky` if that was sought."""

    @property
    def is_present(self) -> bool:
        """It is present if most draws have a wavelet."""
        return bool(np.mean(self.draws["time"].lengths > 0) > 0.5)

    def _judged(self) -> Array:
        """Return the SNR, the waveform at some times, and any direction with the lags that vary.

        Where there is mostly no signal, the few draws that have one would never do for that. The
        noise is then all that there is to judge.
        """
        if not self.is_present:
            return self.noise[0].log_psd_at(np.array([0])).reshape(1, -1)
        rows = [self.draws["snr"], *self.draws["probes"].T]
        if "sky" in self.draws.variables:
            rows += _on_the_sky(self.draws["sky"], self.draws["lags"].T)
        return np.array(rows)


def _on_the_sky(sky: Array, lags: Array) -> list[Array]:
    """Return the direction's coordinates, and the detectors' lags that vary."""
    return [*unit_vectors(sky).T, *(each for each in lags if np.ptp(each))]
