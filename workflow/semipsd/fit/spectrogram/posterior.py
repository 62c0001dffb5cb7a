"""What the fit of a spectrogram leaves."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.seeds import stream
from semipsd.core.settings import Schedule
from semipsd.core.stored import stored
from semipsd.kernels.diagnostics import Diagnostics, diagnose
from semipsd.noise.surface.autoregression import Autoregression
from semipsd.noise.surface.frames import Frames
from semipsd.posterior.noise import NoisePosterior
from semipsd.posterior.tree import Posterior

# At which an autoregression is shown.
GLIDE_TIMES = 129
GLIDE_BANDS = 193
WIDEST = 40.0  # of a log surface. In a gap, the prior's tails would overflow single precision
NEGLIGIBLE = 0.01  # in the log PSD. Added as noise, it breaks the ties among draws of no change


@stored("surface")
@dataclass(eq=False)
class SurfacePosterior(Posterior):
    """The PSD is a steady reference, times exp η."""

    average: NoisePosterior  # the PSD's mean over time
    reference: Array | None  # on its frequencies. None stands for its own draws
    autoregression: Autoregression | None  # that multiplies the reference
    first: int  # the sample at which the frames begin, after any taper
    frames: Frames
    known: Array  # the share of each frame that lies outside the gaps
    time: Array  # (frame, function): the wavelets of η
    frequency: Array  # (band, function)
    draws: Draws
    acceptance: dict[str, float]
    schedule: Schedule

    @property
    def terms(self) -> dict[str, NoisePosterior]:
        return self.average.terms

    def evidence(self) -> Iterator[Diagnostics]:
        """The average has had its own run."""
        yield self.diagnostics

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """The diagnostics of η at each probe."""
        logs = self.draws["probes"].T
        logs = logs + NEGLIGIBLE * stream(0, "ties").standard_normal(logs.shape)
        return diagnose(logs.reshape(len(logs), self.schedule.chains, -1))

    @cached_property
    def times(self) -> Array:
        """The times of `surfaces`, in samples from the `first`."""
        more: Any = (
            np.linspace(0, self.frames.n - 1, GLIDE_TIMES).round() if self.autoregression else []
        )
        return np.union1d(self.frames.times.round(), more)

    @property
    def bands(self) -> Array:
        """The frequencies of `surfaces`, in cycles a sample."""
        return np.linspace(0, 0.5, GLIDE_BANDS) if self.autoregression else self.frames.frequencies

    @cached_property
    def mean(self) -> Array:
        """(frame, band): of η alone, on the frames' own bands."""
        shape = (self.time.shape[1], self.frequency.shape[1])
        draws = self.draws
        sums = np.bincount(draws["indices"].values, draws["coefficients"].values, np.prod(shape))
        return self.time @ sums.reshape(shape) @ self.frequency.T / len(draws)

    def surfaces(self, draws: Draws) -> Array:
        """(draw, time, band): the log PSD over the steady reference, in single precision."""
        frames = self.frames
        rng = stream(self.schedule.seed, "autoregression")
        time = np.array([np.interp(self.times, frames.times, u) for u in self.time.T])
        frequency = np.array(
            [np.interp(self.bands, frames.frequencies, v) for v in self.frequency.T]
        )
        out = np.empty((len(draws), self.times.size, self.bands.size), np.float32)
        sparse = zip(draws["indices"].rows(), draws["coefficients"].rows(), strict=True)
        for each, (places, values) in zip(out, sparse, strict=True):
            c = np.zeros((len(time), len(frequency)))
            c.ravel()[places] = values
            each[:] = time.T @ c @ frequency
            if self.autoregression:
                each += self.autoregression.log_psd(self.times, self.bands, rng)
        return out.clip(-WIDEST, WIDEST, out)
