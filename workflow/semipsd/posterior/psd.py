"""Draws of the PSD that a fit reports: the noise model's, with what the parts add to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.draws import Draws, evenly_spaced
from semipsd.core.spectra import Spectrum
from semipsd.noise.model import Line, NoiseCurves
from semipsd.posterior.part import Part


@dataclass(frozen=True)
class PSDDraws:
    """The noise model's curves times the parts' gains, plus the power of their sinusoids.

    A sinusoid's power A² / 2 is shared by the two bins around it, so that the PSD still sums to the
    variance.
    """

    grid: Spectrum
    model: NoiseCurves
    draws: Draws
    parts: list[Part]
    places: Array  # of their sinusoids, in bins from the band's first

    @classmethod
    def of(cls, grid: Spectrum, model: NoiseCurves, draws: Draws, parts: list[Part]) -> "PSDDraws":
        """Join a noise model's draws and its parts. A sinusoid goes at its median frequency."""
        parts = [part for part in parts if part.gain is not None or part.sinusoids is not None]
        own = [np.median(part.sinusoids[0], axis=0) for part in parts if part.sinusoids is not None]
        places = np.concatenate([[], *own]) * grid.n - grid.first_bin
        return cls(grid, model, draws, parts, places.clip(0, grid.bins.size - 1))

    def __len__(self) -> int:
        return len(self.draws)

    def take(self, which: Array) -> "PSDDraws":
        """Return only these draws."""
        parts = [part.take(which) for part in self.parts]
        return PSDDraws(self.grid, self.model, self.draws.take(which), parts, self.places)

    def thinned(self, count: int) -> "PSDDraws":
        """Return at most so many draws, evenly spaced."""
        return self if count >= len(self) else self.take(evenly_spaced(len(self), count))

    def continuum(self, low: int, high: int) -> Array:
        """Return each draw without the sinusoids, over the bins from `low` up to `high`."""
        psd = self.model.psd(self.draws, low, high)
        for part in self.parts:
            if part.gain is not None:
                psd *= part.gain[:, None]
        return psd

    def psd(self, low: int, high: int) -> Array:
        """Return each draw, over the bins from `low` up to `high`."""
        psd = self.continuum(low, high)
        shares = shares_of(self.places, low, high)
        return psd + self._heights @ shares if shares.any() else psd

    def lines(self) -> list[Line]:
        """Return the lines. A sinusoid is one bin wide, as is a Lorentzian of half-width 1 / π."""
        lines = self.model.lines(self.draws)
        lines = [line for line in lines if np.all(np.abs(self.places - line.place) > 1)]
        for place, heights in zip(self.places, self._heights.T, strict=True):
            under = self.continuum(round(place), round(place) + 1)[:, 0]
            lines.append(Line(place, 1 / np.pi, float(np.median(heights / under)), 1.0))
        return sorted(lines)

    @cached_property
    def sinusoids(self) -> tuple[Array, Array]:
        """The frequencies and the complex amplitudes, each of shape (draw, sinusoid)."""
        none = np.empty((len(self), 0))
        own = [part.sinusoids for part in self.parts if part.sinusoids is not None]
        frequencies, amplitudes = zip((none, none), *own, strict=True)
        return np.hstack(frequencies), np.hstack(amplitudes)

    @cached_property
    def _heights(self) -> Array:
        return np.abs(self.sinusoids[1]) ** 2 / 2 * self.grid.duration


def shares_of(places: Array, low: int, high: int) -> Array:
    """Return the share of each sinusoid's power that lies in each of these bins."""
    return np.maximum(1 - np.abs(places[:, None] - np.arange(low, high)), 0)
