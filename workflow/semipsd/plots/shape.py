"""A shape over its PSD, a ratio of two curves, and many PSDs together."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from semipsd.core.arrays import Array
from semipsd.core.units import frequency_unit, psd_unit
from semipsd.plots.axes import extremes
from semipsd.plots.style import BLUE, GREY, ORANGE, draw_estimate, literal

MOST_NAMED = 10  # curves, in a legend
MOST_TICKS = 80  # names along an axis


def _plain_ticks(axis: Axis) -> None:
    """Write plain numbers along a logarithmic axis, if it is short."""
    low, high = axis.get_view_interval()
    if high < 200 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def _label_psd(axes: Axes, time_unit: str, unit: str) -> None:
    axes.set(xscale="log", yscale="log", xlabel=f"Frequency ({frequency_unit(time_unit)})")
    axes.set_ylabel(f"One-sided PSD ({literal(psd_unit(unit, time_unit))})")
    axes.autoscale()
    _plain_ticks(axes.xaxis)


def draw_shape(
    axes: Axes,
    data: tuple[Array, Array],
    psd: Array,
    shape: Sequence[Array],
    peaks: Sequence[float],
    title: str,
    time_unit: str,
    unit: str,
) -> None:
    """Draw the periodogram, the PSD, and the shape's frequencies, median and band's two ends."""
    frequency = shape[0]
    shown = extremes(data[1])
    axes.plot(
        data[0][shown], data[1][shown], color=GREY, linewidth=0.4, label="Periodogram", zorder=1
    )
    shown = extremes(psd)
    axes.plot(frequency[shown], psd[shown], color="black", linewidth=0.6, label="PSD", zorder=3)
    median, lower, upper = (curve[shown] for curve in shape[1:])
    draw_estimate(axes, frequency[shown], median, lower, upper, "Shape", linestyle="-")
    if peaks:
        beside = frequency.searchsorted(peaks) + np.array([[-1], [0]])
        heights = 2 * psd.take(beside, mode="clip").max(axis=0)
        axes.plot(peaks, heights, "v", color=ORANGE, markersize=4, label="Peaks", zorder=5)
    _label_psd(axes, time_unit, unit)
    axes.set(ylim=(psd.min() / 20, 4 * max(psd.max(), data[1].max())), title=literal(title))
    axes.legend(loc="lower left")


def draw_ratio(
    axes: Axes,
    curves: Sequence[Array],
    spans: Iterable[Sequence[float]],
    meaning: str,
    label: str,
    time_unit: str,
) -> None:
    """Draw the frequencies, the median, its band and any wider band, and shade these spans."""
    half = (curves[0][1] - curves[0][0]) / 2
    frequency, median, lower, upper, *wider = (curve[extremes(curves[1])] for curve in curves)
    draw_estimate(axes, frequency, median, lower, upper, "Median", linestyle="-", linewidth=0.8)
    for number, end in enumerate(wider):
        name = None if number else "90% band for the whole curve"
        axes.plot(frequency, end, ":", color=BLUE, linewidth=0.8, label=name)
    for number, (low, high) in enumerate(spans):
        name = None if number else meaning
        axes.axvspan(low - half, high + half, color=ORANGE, alpha=0.2, linewidth=0, label=name)
    axes.axhline(1, color="black", linewidth=0.6)
    axes.set(xscale="log", yscale="log", ylabel=label)
    axes.set_xlabel(f"Frequency ({frequency_unit(time_unit)})")
    _plain_ticks(axes.xaxis)
    _plain_ticks(axes.yaxis)
    axes.legend(ncols=2, fontsize=7)


def draw_psds(
    axes: Axes, medians: Mapping[str, tuple[Array, Array]], time_unit: str, unit: str
) -> None:
    """Draw each one's frequencies and median. A few are named, and many are coloured in order."""
    curves = [np.column_stack(curve)[extremes(curve[1])] for curve in medians.values()]
    names = [*map(literal, medians)]
    if len(curves) <= MOST_NAMED:
        lines = [axes.plot(*curve.T, linewidth=0.8)[0] for curve in curves]
        axes.legend(lines, names)
    else:
        collection = LineCollection(curves, array=range(len(curves)), linewidths=0.5, alpha=0.7)
        axes.add_collection(collection)
        ticks = np.linspace(0, len(curves) - 1, MOST_NAMED).round().astype(int)
        bar = axes.figure.colorbar(collection, cax=axes.inset_axes((1.01, 0, 0.02, 1)))
        bar.set_ticks(ticks.tolist(), labels=[names[tick] for tick in ticks])
    _label_psd(axes, time_unit, unit)
    axes.set_title(f"The median PSDs of {len(curves):,} series")


def draw_intervals(
    axes: Axes, names: Sequence[str], estimates: Array, is_loose: Array, label: str
) -> None:
    """Draw a parameter's median and 90% interval in each series. Those that are loose are grey."""
    places = np.arange(len(names))
    for chosen, colour in ((~is_loose, BLUE), (is_loose, GREY)):
        median, lower, upper = estimates[chosen].T
        axes.vlines(places[chosen], lower, upper, color=colour, linewidth=1)
        axes.plot(places[chosen], median, "o", color=colour, markersize=2.5)
    step = -(-len(names) // MOST_TICKS)
    axes.set_xticks(places[::step], [*map(literal, names[::step])], rotation=90, fontsize=6)
    axes.set(ylabel=literal(label), xlim=(-1, len(names)))
    if np.any(~is_loose):
        low, high = np.nanmin(estimates[~is_loose]), np.nanmax(estimates[~is_loose])
        axes.set_ylim(low - 0.1 * (high - low), high + 0.1 * (high - low))
