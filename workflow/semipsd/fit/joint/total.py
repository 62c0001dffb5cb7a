"""The PSD that a fit reports, where an envelope or tones hold some of the power."""

from dataclasses import dataclass

import numpy as np

from semipsd.components.envelope.component import Envelope
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.spectra import Spectrum
from semipsd.noise.model import Line, NoiseCurves

ENVELOPE_DRAWS = 200  # that are kept: each may have thousands of blocks


@dataclass(frozen=True)
class Levels:
    """An envelope's posterior."""

    logs: Array  # (draw, block), of the level over its root mean square
    block: int  # samples
    divided: bool  # whether the noise model saw the steady series
    shape_changes: bool = False  # whether some frequencies go their own way


@dataclass(frozen=True)
class Total:
    """A noise model's curves, times the envelope's mean square, plus the power of the tones.

    Beside the noise model's own, a draw has that `mean_square`, and the `tone_frequency` and the
    complex `tone_amplitude` as `Tones` gives them. A tone's power A² / 2 is shared by the two bins
    around it, so the PSD still sums to the variance.
    """

    noise: NoiseCurves
    places: Array  # of the tones, in bins from the band's first
    duration: float
    levels: Levels | None

    @property
    def name(self) -> str:
        return self.noise.name

    @property
    def fewest_draws(self) -> int:
        return self.noise.fewest_draws

    def continuum(self, draws: Draws, low: int, high: int) -> Array:
        """The PSD without the tones."""
        return self.noise.psd(draws, low, high) * draws["mean_square"][:, None]

    def psd(self, draws: Draws, low: int, high: int) -> Array:
        psd = self.continuum(draws, low, high)
        shares = np.maximum(1 - np.abs(self.places[:, None] - np.arange(low, high)), 0)
        return psd + self._tone_heights(draws) @ shares if shares.any() else psd

    def probes(self, draws: Draws) -> Array | None:
        return self.noise.probes(draws)

    def lines(self, draws: Draws) -> list[Line]:
        """A tone is one bin wide, and has the half-width of a Lorentzian of that area."""
        tones = [
            Line(place, 1 / np.pi, float(np.median(heights / self._under(draws, place))), 1.0)
            for place, heights in zip(self.places, self._tone_heights(draws).T, strict=True)
        ]
        others = self.noise.lines(draws)
        apart = [line for line in others if np.all(np.abs(self.places - line.place) > 1)]
        return sorted(tones + apart)

    def traces(self, draws: Draws) -> dict[str, Array]:
        return self.noise.traces(draws)

    def saturation(self, draws: Draws) -> str | None:
        return self.noise.saturation(draws)

    def _tone_heights(self, draws: Draws) -> Array:
        return np.abs(draws["tone_amplitude"]) ** 2 / 2 * self.duration

    def _under(self, draws: Draws, place: float) -> Array:
        return self.continuum(draws, round(place), round(place) + 1)[:, 0]


def with_the_rest(
    noise: NoiseCurves,
    draws: Draws,
    grid: Spectrum,
    envelope: tuple[Envelope, Draws] | None,
    tones: Draws | None = None,
) -> tuple[Total, Draws]:
    """A noise model's curves and draws, joined by those of an envelope and of tones."""
    levels, mean_square = None, np.ones(len(draws))
    if envelope:
        component, drawn = envelope
        kept, divided = drawn.thinned(ENVELOPE_DRAWS), component.described is None
        logs = kept["log_level"] - np.log(kept["mean_square"])[:, None] / 2
        rounded = logs.astype(np.float32).astype(float)  # half the size on disk
        levels = Levels(rounded, component.block, divided, component.shape_changes)
        mean_square = drawn["mean_square"] if divided else mean_square
    none = np.empty((len(draws), 0))
    frequency, amplitude = (tones["frequency"], tones["amplitude"]) if tones else (none, none + 0j)
    places = np.median(frequency, axis=0) * grid.n - grid.first_bin
    more = {"mean_square": mean_square, "tone_frequency": frequency, "tone_amplitude": amplitude}
    total = Total(noise, places.clip(0, grid.bins.size - 1), grid.duration, levels)
    return total, Draws(draws.variables | more)
