"""The data, whitened by the fit."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from semipsd.core.arrays import Array
from semipsd.core.comparison import Comparison
from semipsd.core.spectra import Spectrum
from semipsd.core.units import frequency_unit
from semipsd.plots.axes import MOST_POINTS, extremes, frequency_scale, time_label
from semipsd.plots.style import BLUE, GREY, ORANGE

COLUMNS = 1500  # of pixels. A longer series is drawn as the range within each
LEAST_REACH = 12.0  # of the axis of the octaves' ratios
MARGINS = {"left": 0.08, "right": 0.98, "bottom": 0.09, "top": 0.95, "wspace": 0.2, "hspace": 0.27}


class Whitened(NamedTuple):
    spectrum: Spectrum
    coefficients: Array
    series: Array
    threshold: float  # for outliers


def draw_goodness(
    figure: Figure, checks: Sequence[Whitened], audits: Sequence[Comparison], unit: str
) -> None:
    """Draw the checks of one stretch, or of consecutive segments together."""
    figure.set_size_inches(7.5, 4.6)
    figure.set_layout_engine("none")  # finding the margins takes longer than drawing
    panels: Any = [["normal", "frequency"], ["octaves" if audits else "time", "time"]]
    axes = figure.subplot_mosaic(panels, width_ratios=[1, 2], gridspec_kw=MARGINS)
    if audits:
        draw_audits(axes["octaves"], audits, unit)
    origin = checks[0].spectrum.start
    parts = np.concatenate([check.coefficients.view(float) for check in checks])
    grid = np.linspace(-6, 6, 61)
    density = np.histogram(parts, grid)[0] / (parts.size * (grid[1] - grid[0]))
    axes["normal"].stairs(density, grid, fill=True, color=GREY, label="Whitened")
    axes["normal"].plot(
        grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), color=BLUE, label="N(0, 1)"
    )
    axes["normal"].set(
        yscale="log",
        ylim=(0.5 / parts.size, 1),
        xlabel="Fourier coefficient",
        ylabel="Density",
        title=f"Variance {parts.var():.3f}",
    )
    axes["normal"].minorticks_off()
    axes["normal"].legend(loc="lower center")

    for check in checks:
        size, spectrum = (
            np.abs(check.coefficients.view(float)).reshape(-1, 2).max(axis=1),
            check.spectrum,
        )
        shown = np.union1d(extremes(size), np.arange(0, size.size, 1 + size.size // MOST_POINTS))
        axes["frequency"].plot(
            spectrum.frequency[shown], size[shown], ".", color=BLUE, markersize=1.5
        )
        stride = -(-check.series.size * len(checks) // COLUMNS)
        starts = np.arange(0, check.series.size, stride)
        low, high = (f.reduceat(check.series, starts) for f in (np.minimum, np.maximum))
        time = spectrum.start - origin + starts / spectrum.sample_rate
        axes["time"].fill_between(time, low, high, color=BLUE, linewidth=0.4)
    limit: dict[str, Any] = {"color": ORANGE, "linestyle": "--", "linewidth": 0.8}
    axes["frequency"].axhline(checks[0].threshold, label="Outlier threshold", **limit)
    axes["frequency"].set(
        xscale=frequency_scale(checks[0].spectrum.frequency),
        xlabel=f"Frequency ({frequency_unit(unit)})",
        ylabel="|Whitened coefficient|",
    )
    axes["frequency"].legend(loc="upper left")
    for sign in (-1, 1):
        axes["time"].axhline(sign * checks[0].threshold, **limit)
    axes["time"].set(xlabel=time_label(origin, unit), ylabel="Whitened series (σ)")


def draw_audits(axes: Axes, audits: Sequence[Comparison], unit: str) -> None:
    """Draw the fit's power over the data's in each octave, within the range that passes."""
    first = audits[0]
    edges = np.r_[first.low, first.high[-1]]
    reach = max(LEAST_REACH, *(np.exp(np.abs(np.log(each.ratio)).max()) ** 1.3 for each in audits))
    axes.stairs(first.most.clip(max=reach), edges, baseline=first.least, fill=True, color="0.9")
    for each in audits:
        colours = np.where(each.shortfalls > 1, ORANGE, BLUE).tolist()
        axes.hlines(each.ratio, each.low, each.high, colours)
    axes.set(
        xscale="log",
        yscale="log",
        ylim=(1 / reach, reach),
        xlabel=f"Frequency ({frequency_unit(unit)})",
        ylabel="Power: fit / data",
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.minorticks_off()


def draw_pooled_goodness(
    figure: Figure,
    frequency: Array,
    scores: Array,
    threshold: float,
    levels: Array,
    audits: Sequence[Comparison],
    unit: str,
) -> None:
    """`scores` are the mean periodogram's departures from the fit, and `levels` the epochs'."""
    figure.set_size_inches(7.5, 4.6)
    panels: Any = [["scores", "scores"], ["octaves" if audits else "levels", "levels"]]
    axes = figure.subplot_mosaic(panels, width_ratios=[1, 2])
    if audits:
        draw_audits(axes["octaves"], audits, unit)
    above, below = axes["scores"], axes["levels"]
    shown = np.union1d(extremes(scores), np.arange(0, scores.size, 1 + scores.size // MOST_POINTS))
    above.plot(frequency[shown], scores[shown], ".", color=BLUE, markersize=1.5)
    for sign, label in ((1, "Outlier threshold"), (-1, None)):
        above.axhline(sign * threshold, color=ORANGE, linestyle="--", linewidth=0.8, label=label)
    above.set(
        xscale=frequency_scale(frequency),
        xlabel=f"Frequency ({frequency_unit(unit)})",
        ylabel="Mean periodogram − fit (σ)",
        ymargin=0.25,
    )
    above.legend(loc="upper left")
    below.stairs(levels, np.linspace(0, 100, levels.size + 1), baseline=None, color=BLUE)
    below.axhline(1, color=GREY, linewidth=0.6, zorder=1)
    below.set(xlabel="The epochs, in order (%)", ylabel="Whitened power / its mean", ymargin=0.1)
