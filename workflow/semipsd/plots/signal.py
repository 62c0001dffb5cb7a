"""A reconstructed waveform, and its arrival time."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from semipsd.core.arrays import Array
from semipsd.plots.axes import time_label
from semipsd.plots.style import BLUE, ORANGE, draw_estimate, literal

SLOW = 0.02  # seconds between samples


class Picture(NamedTuple):
    time: Array
    plus: Array  # rows of the median and the band's two ends
    cross: Array | None
    arrivals: Array
    title: str
    statistics: Array | None  # of a search: at the event, then in the background
    unit: str  # of the values, if it is known

    @property
    def origin(self) -> float:
        return round(float(np.median(self.arrivals)), 4)

    @property
    def time_unit(self) -> tuple[str, float]:
        """Its name, and how many of it make a second."""
        return ("ms", 1e3) if self.time[1] - self.time[0] < SLOW else ("s", 1.0)


def draw_reconstruction(figure: Figure, waveform: Picture, with_arrival: bool) -> None:
    searched, origin = waveform.statistics is not None, waveform.origin
    rows = 1 + (waveform.cross is not None) + with_arrival + searched
    figure.set_size_inches(5.5, 1.2 + 2 * rows)
    panels = figure.subplots(rows, squeeze=False)[:, 0]
    draw_waveform(panels[0], waveform)
    if waveform.cross is not None:
        _draw_band(panels[1], waveform, waveform.cross, "Signal (cross)")
    if with_arrival:
        axes = panels[-1 - searched]
        unit, factor = waveform.time_unit
        axes.hist(factor * (waveform.arrivals.ravel() - origin), 80, density=True, color=BLUE)
        axes.set(xlabel=f"Arrival time from {origin:.14g} ({unit})", ylabel=f"Density (per {unit})")
    if waveform.statistics is not None:
        _draw_background(panels[-1], waveform.statistics)


def _draw_background(axes: Axes, statistics: Array) -> None:
    event, others = statistics[0], np.sort(statistics[1:])
    shares = np.arange(others.size, 0, -1) / others.size
    axes.step(others, shares, color=BLUE, label=f"{others.size:,} background windows")
    axes.axvline(event, color=ORANGE, label="The event")
    axes.set_xscale("symlog", linthresh=10, linscale=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(
        yscale="log",
        xlabel="Log evidence of a signal",
        ylabel="Share that score as high",
        xmargin=0.05,
    )
    axes.legend(loc="upper center")


def draw_waveform(axes: Axes, waveform: Picture) -> None:
    _draw_band(axes, waveform, waveform.plus, "Signal")
    axes.set_title(literal(waveform.title), loc="right")
    axes.legend()


def _draw_band(axes: Axes, waveform: Picture, band: Array, label: str) -> None:
    time = waveform.time - waveform.origin
    low, high = _close_up(time, waveform.plus[0])
    inside = (time >= low) & (time <= high)
    unit, factor = waveform.time_unit
    draw_estimate(axes, factor * time[inside], *band[:, inside], linestyle="-")
    axes.set(
        xlabel=time_label(waveform.origin, unit),
        ylabel=label + literal(f" ({waveform.unit})") * bool(waveform.unit),
    )


def _close_up(time: Array, signal: Array) -> tuple[float, float]:
    """A span that shows the loud part of a signal, and a little around it."""
    first, last = time[np.flatnonzero(np.abs(signal) >= 0.35 * np.abs(signal).max())[[0, -1]]]
    margin = max(0.3 * (last - first), 0.015, 16 * (time[1] - time[0]))
    return max(first - margin, time[0]), min(last + 2 * margin, time[-1])
