"""A Bode plot: a transfer function's gain and phase, and the coherence, over the raw estimates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum, squared_modulus
from semipsd.core.units import frequency_unit
from semipsd.plots.axes import MOST_POINTS, extremes, frequency_scale
from semipsd.plots.csd import draw_phase, short_name
from semipsd.plots.style import GREY, draw_estimate

RAW_BINS = 9  # behind a raw coherence, as that of one bin is always 1
RAW: dict[str, Any] = {
    "color": GREY,
    "marker": ".",
    "markersize": 1.5,
    "linestyle": "",
    "zorder": 1,
}
GAIN_RANGE = 10  # below the least raw gain, as a path that is absent has next to no gain


def draw_bode(
    figure: Figure,
    spectra: Sequence[Spectrum],
    bands: Sequence[Array],
    names: Sequence[str],
    unit: str,
) -> None:
    """From the first of two channels. Each of the three `bands` has a median, and its two ends."""
    (source, response), (gain, phase, coherence) = spectra, bands
    frequency, x = source.frequency, source.coefficients
    y = response.coefficients * np.exp(2j * np.pi * frequency * (source.start - response.start))
    products = x.conj() * y, squared_modulus(x), squared_modulus(y)
    cross, *powers = (
        np.convolve(each, np.ones(RAW_BINS))[RAW_BINS // 2 :][: x.size] for each in products
    )
    sample = np.unique(np.geomspace(1, x.size, 3 * MOST_POINTS).astype(int)) - 1

    figure.set_size_inches(5.6, 5.8)
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=[3, 2, 2])
    raw = np.abs(y / x), np.angle(y / x), np.abs(cross) / powers[0] * np.abs(cross) / powers[1]
    for axes, values in zip((top, middle, bottom), raw, strict=True):
        axes.plot(frequency[sample], values[sample], label="Raw estimate", rasterized=True, **RAW)
    for axes, band in ((top, gain), (bottom, coherence)):
        shown = extremes(band[2])
        draw_estimate(axes, frequency[shown], *band[:, shown], linestyle="-", linewidth=0.7)
    draw_phase(middle, frequency, phase)

    lowest = max(gain[1].min() / 3, raw[0].min() / GAIN_RANGE)
    highest = 3 * max(gain[2].max(), np.median(raw[0]))
    top.set(yscale="log", ylim=(lowest, highest), ylabel="Gain")
    top.set_title("From {} to {}".format(*map(short_name, names)))
    bottom.set(
        xscale=frequency_scale(frequency),
        ylim=(-0.02, 1.02),
        xlabel=f"Frequency ({frequency_unit(unit)})",
        ylabel="Coherence",
    )
    figure.legend(
        *top.get_legend_handles_labels(), loc="outside upper center", ncols=3, markerscale=3
    )
