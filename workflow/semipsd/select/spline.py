"""The spline model's empirical prior: its knots, its resonances, and where lines may be."""

from collections.abc import Iterable

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum
from semipsd.noise.spline.model import Spline
from semipsd.noise.spline.resonances import total_gain
from semipsd.select.knots import (
    KNEES,
    gather_knots,
    knots_on_walls,
    low_bends,
    lowest_law,
    spread_knots,
)
from semipsd.select.peaks.resonances import find_resonances
from semipsd.select.peaks.ripple import find_nulls, in_a_stop_band

TONE_BINS = 1.5  # on each side of a tone, where there is no line


def spline_for(
    spectrum: Spectrum,
    reference: Array,
    known_lines: Array,
    lowest: int = 1,
    tones: Iterable[float] = (),
    ripple: bool = True,
) -> Spline:
    """Return the model that the pilot's residual suggests, from Fourier bin `lowest` up.

    `tones` are the frequencies, in cycles a sample, of those that were taken out of it. `ripple`
    says whether to look for a filter's nulls.
    """
    bins = spectrum.bins
    power = spectrum.periodogram / reference
    first = max(lowest - bins[0], 0)
    knee, exponent = lowest_law(power[first:], bins[first:]) if bins[0] == 1 else (KNEES[0], 0)
    position = spread_knots(bins, knee)
    nulls = find_nulls(power, spectrum.independence) if ripple else []
    lobes = power / total_gain(nulls, bins.size)
    walls = knots_on_walls(lobes, position)
    tapered = spectrum.taper > 0
    found = find_resonances(lobes, position + walls, spectrum.independence, tapered, first)
    intervals = position[-1]
    position, extra_variance = gather_knots(position, walls, found)
    extra_variance += low_bends(position, bins, exponent)
    found = sorted(found + nulls)
    gain = total_gain(found, bins.size)
    baseline = reference * gain * np.exp(np.mean(np.log(power / gain + 1e-300)))

    # Where a tone or the trend has taken all the data, a line would only trade power with it.
    taken = bins < lowest
    for frequency in tones:
        taken |= np.abs(bins - frequency * spectrum.n) < TONE_BINS
    prior = Spline.prior_on(spectrum, known_lines, taken, extra_variance, intervals)
    resonances = np.reshape(found, (-1, 3))
    stopped = in_a_stop_band(nulls, power)
    frequencies = tuple((spectrum.first_bin + null.place) / spectrum.duration for null in stopped)
    return Spline(position, baseline, resonances=resonances, prior=prior, nulls=frequencies)
