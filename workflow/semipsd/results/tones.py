"""Tones, read off one segment's draws."""

from typing import Any

import numpy as np

from semipsd.core import intervals
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.fit.joint.total import Total
from semipsd.results.curves import of_angle


def tones_of(posterior: NoisePosterior) -> list[dict[str, Any]]:
    """The draws have each phase at the segment's middle, and it is given at the start."""
    if not isinstance(posterior.model, Total) or not posterior.model.places.size:
        return []
    grid, draws = posterior.spectrum, posterior.draws
    cycles, amplitude = draws["tone_frequency"], draws["tone_amplitude"]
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
