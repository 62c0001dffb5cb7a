"""A list of spectral lines, from draws in which their number and order vary."""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum
from semipsd.sampler.noise import NoiseModel

NEAR = 2.0  # bins: closer lines in different draws count as the same line


def find_lines(model: NoiseModel, draws: Array, spectrum: Spectrum) -> list[dict[str, float]]:
    """Take the most crowded place, with all lines near it, for as long as half the draws agree."""
    if not hasattr(model, "lines"):
        return []
    rows, found = model.lines(draws), []
    rows = rows[np.argsort(rows[:, 1])]
    while len(rows):
        draw, place, height, width = rows.T
        reach = np.maximum(NEAR, width)
        crowd = np.searchsorted(place, place + NEAR) - np.searchsorted(place, place - NEAR)
        centre = np.argmax(crowd)
        near = np.abs(place - place[centre]) <= np.maximum(reach, reach[centre])
        if crowd[centre] < len(draws) / 10:
            break
        if (probability := np.unique(draw[near]).size / len(draws)) > 0.5:
            line = {
                "frequency": (spectrum.first_bin + np.median(place[near])) / spectrum.duration,
                "half_width": np.median(width[near]) / spectrum.duration,
                "height": np.median(height[near]),
                "probability": probability,
            }
            found.append({name: float(value) for name, value in line.items()})
        rows = rows[~near]
    return sorted(found, key=lambda line: line["frequency"])
