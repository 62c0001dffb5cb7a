"""What each detector saw of a signal, and where on the sky it came from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from semipsd.core.arrays import Array
from semipsd.plots.axes import time_label
from semipsd.plots.style import BLUE, GREY, PINK, draw_estimate, literal


class Seen(NamedTuple):
    """Whitened series of one detector, close to the signal."""

    name: str
    time: Array  # from the origin
    data: Array
    residual: Array  # less the signal and any glitches
    signal: Array  # (3, sample): its median and its 90% band


class Sky(NamedTuple):
    cells: Array  # (cell, 2): right ascension and declination
    levels: Array  # of the smallest credible region that holds each
    title: str


def draw_detectors(
    figure: Figure | SubFigure, detectors: Sequence[Seen], origin: float, title: str
) -> None:
    """A row for each detector, with the signal over the data, and the residual beside it."""
    panels = figure.subplots(len(detectors), 2, sharex=True, sharey="row", squeeze=False)
    for (left, right), seen in zip(panels, detectors, strict=True):
        time = 1e3 * seen.time
        left.plot(time, seen.data, color=GREY, linewidth=0.8, label="Data", zorder=1)
        draw_estimate(left, time, *seen.signal, linestyle="-", linewidth=1)
        left.set(ylabel=f"{literal(seen.name)}, whitened (σ)", xlim=time[[0, -1]])
        right.plot(time, seen.residual, color=GREY, linewidth=0.8)
    panels[0, 0].set_title(literal(title), loc="left")
    panels[0, 1].set_title("Less the signal and any glitches", loc="left")
    for axes in panels[-1]:
        axes.set_xlabel(time_label(origin, "ms"))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def draw_network(
    figure: Figure, detectors: Sequence[Seen], origin: float, title: str, sky: Sky | None
) -> None:
    height = 1 + 1.7 * len(detectors)
    figure.set_size_inches(8, height + 3.2 * bool(sky))
    if sky is None:
        draw_detectors(figure, detectors, origin, title)
        return
    upper, lower = figure.subfigures(2, squeeze=False, height_ratios=[height, 3.2])[:, 0]
    draw_detectors(upper, detectors, origin, title)
    _draw_sky(lower.add_subplot(projection="mollweide"), sky)


def _draw_sky(axes: Axes, sky: Sky) -> None:
    """As astronomers draw it: right ascension grows to the left, and 12 h is in the middle."""
    for level, colour in ((0.9, PINK), (0.5, BLUE)):
        right_ascension, declination = sky.cells[sky.levels <= level].T
        points = np.pi - right_ascension, declination
        axes.plot(*points, "s", color=colour, markersize=1.1, markeredgewidth=0, rasterized=True)
        axes.fill([], [], color=colour, label=f"{level:.0%}")
    hours = np.arange(4, 24, 4)
    axes.set_xticks(np.pi - hours * np.pi / 12, [f"{hour} h" for hour in hours])
    axes.set_yticks(np.radians([-60, -30, 0, 30, 60]), ["−60°", "−30°", "0°", "30°", "60°"])
    axes.grid(color=GREY, linewidth=0.4)
    axes.set_title(sky.title)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
