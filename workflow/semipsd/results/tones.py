"""Tones, read off one segment's draws."""

from typing import Any

import numpy as np

from semipsd.components.tones.part import TonesPart
from semipsd.core import intervals
from semipsd.posterior.noise import NoisePosterior
from semipsd.results.curves import of_angle


def tones_of(posterior: NoisePosterior) -> list[dict[str, Any]]:
    """The draws have each phase at the segment's middle, and it is given at the start."""
    tones = posterior.part(TonesPart)
    if tones is None:
        return []
    grid = posterior.spectrum
    cycles, amplitude = tones.sinusoids
    quantiles = {
        "frequency": intervals.quantiles(cycles * grid.sample_rate, intervals.USUAL),
        "amplitude": intervals.quantiles(np.abs(amplitude), intervals.USUAL),
        "phase": of_angle(amplitude * np.exp(-1j * np.pi * cycles * (grid.n - 1)), intervals.USUAL),
    }
    return [
        {name: float(values[0, k]) for name, values in quantiles.items()}
        | {f"{name}_interval": values[1:, k].tolist() for name, values in quantiles.items()}
        for k in range(cycles.shape[1])
    ]
