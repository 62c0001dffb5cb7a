"""Transients: the time-frequency plane before and after, and their whitened waveform."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from semipsd.core.arrays import Array
from semipsd.core.units import frequency_unit
from semipsd.plots.axes import extremes, time_label
from semipsd.plots.style import GREY, draw_estimate

FAINTEST, LOUDEST = 2, (6, 30)  # the colours' range of SNR: from the noise's, to within these
MARGINS = {"left": 0.09, "right": 0.9, "bottom": 0.08, "top": 0.95, "hspace": 0.25}


class CloseUp(NamedTuple):
    """Of a span of time around some transients."""

    origin: float
    time: Array  # of each sample, from the origin
    data: Array  # whitened
    waveform: Array  # (3, sample): its median and its 90% band, whitened
    frequency: Array
    before: Array  # (frequency, time): a wavelet's SNR, at even times over the span
    after: Array
    title: str


def draw_transients(figure: Figure, views: Sequence[CloseUp], unit: str) -> None:
    """A column for each view."""
    figure.set_size_inches(3.5 + 4 * len(views), 6.5)
    figure.set_layout_engine("none")  # finding the margins takes longer than drawing
    panels = figure.subplots(3, len(views), sharex="col", squeeze=False, gridspec_kw=MARGINS)
    norm = LogNorm(FAINTEST, np.clip(max(view.before.max() for view in views), *LOUDEST))
    for (before, after, series), view in zip(panels.T, views, strict=True):
        time = np.linspace(view.time[0], view.time[-1], view.before.shape[1])
        for axes, snr, title in ((before, view.before, view.title), (after, view.after, "Cleaned")):
            mesh = axes.pcolormesh(
                time, view.frequency, snr.clip(FAINTEST), norm=norm, rasterized=True
            )
            axes.set(yscale="log", title=title, ylabel=f"Frequency ({frequency_unit(unit)})")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set(major_formatter="{x:g}", minor_formatter="")
        shown = extremes(view.data)
        series.plot(view.time[shown], view.data[shown], color=GREY, linewidth=0.5, label="Data")
        shown = extremes(view.waveform[0])
        draw_estimate(
            series, view.time[shown], *view.waveform[:, shown], linestyle="-", linewidth=0.8
        )
        series.set(xlabel=time_label(view.origin, unit), ylabel="Whitened (σ)", xlim=time[[0, -1]])
    panels[2, 0].legend(loc="upper left")
    scale = figure.add_axes((0.915, 0.39, 0.015, 0.56))
    figure.colorbar(
        mesh, scale, label="A wavelet's SNR", ticks=[2, 3, 5, 10, 20], format="{x:g}"
    ).minorticks_off()
