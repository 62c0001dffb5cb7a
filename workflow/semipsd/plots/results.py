"""Plots of a user's results, in Hz and seconds."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from semipsd.arrays import Array
from semipsd.plots.style import BLUE, GREY, ORANGE, draw_estimate, literal
from semipsd.timing import time_span

if TYPE_CHECKING:
    from semipsd.posterior.psd import PSDFit
    from semipsd.posterior.reconstruction import Reconstruction
    from semipsd.posterior.segments import SegmentedFit

MOST_POINTS = 20_000


def extremes(values: Array) -> Array:
    """Indices that keep a long curve's outline: the lowest and highest of each group of points."""
    size = -(-2 * values.size // MOST_POINTS)
    if size <= 2:
        return np.arange(values.size)
    edges = np.unique(np.geomspace(1, values.size + 1, MOST_POINTS // 2).astype(int)) - 1
    groups = zip(edges, np.split(values, edges[1:-1]), strict=False)
    return np.unique(
        [(low + part.argmin(), low + part.argmax()) for low, part in groups if part.size]
    )


def frequency_scale(frequency: Array) -> str:
    return "log" if frequency.size > 500 and frequency[-1] > 20 * frequency[0] else "linear"


def time_label(origin: float, unit: str = "s") -> str:
    return f"Time from {origin:.14g} ({unit})" if origin else f"Time ({unit})"


def close_up(time: Array, signal: Array) -> tuple[float, float]:
    """A span that shows the loud part of a signal, and a little around it."""
    first, last = time[np.flatnonzero(np.abs(signal) >= 0.35 * np.abs(signal).max())[[0, -1]]]
    margin = max(0.3 * (last - first), 0.015, 16 * (time[1] - time[0]))
    return max(first - margin, time[0]), min(last + 2 * margin, time[-1])


def draw_psd(axes: Axes, fit: "PSDFit") -> None:
    frequency, power, (lower, upper) = fit.frequency, fit._spectrum.power, fit.interval()
    stretch = f"{time_span(fit._spectrum.duration, fit._time_unit)} from {fit._spectrum.start:.14g}"
    shown = extremes(power)
    axes.plot(
        frequency[shown], power[shown], color=GREY, linewidth=0.4, label="Periodogram", zorder=1
    )
    shown = extremes(fit.median)
    draw_estimate(
        axes,
        frequency[shown],
        fit.median[shown],
        lower[shown],
        upper[shown],
        linestyle="-",
        linewidth=0.7,
    )
    axes.set(
        xscale=frequency_scale(frequency),
        yscale="log",
        ylim=(lower.min() / 20, 4 * max(upper.max(), power.max())),
        xlabel=f"Frequency ({fit._frequency_unit})",
        ylabel="One-sided PSD "
        + ("(per Hz)" if fit._time_unit == "s" else f"(× {fit._time_unit})"),
        title=f"{fit._model.name.capitalize()} model, {stretch}",
    )
    axes.legend(loc="lower left" if frequency.size > 500 else "upper right")


def draw_map(axes: Axes, edges: Array, frequency: Array, values: Array, label: str) -> None:
    """`values` has a row for each segment."""
    step = frequency[1] - frequency[0]
    bounds = np.r_[frequency - step / 2, frequency[-1] + step / 2]
    if frequency.size > 4000:  # more rows than pixels: show the highest of each group
        groups = np.unique(np.geomspace(1, frequency.size, 2000).astype(int)) - 1
        values, bounds = (
            np.maximum.reduceat(values, groups, axis=1),
            np.r_[bounds[groups], bounds[-1]],
        )
    mesh = axes.pcolormesh(edges, bounds, values.T, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=label, pad=0.02)


def draw_segments(axes: Axes, fit: "SegmentedFit") -> None:
    first, edges = fit.segments[0], fit.edges - fit.edges[0]
    draw_map(
        axes, edges, fit.frequency, np.log10(fit.median), r"$\log_{10}$ median PSD (one-sided)"
    )
    for time, chance in zip(edges[1:-1], fit.change_probability, strict=True):
        if chance > 0.5:
            axes.axvline(time, color="white", linestyle="--")
            axes.text(
                time, 0.97, f"P(change) = {chance:.2f} ", color="white", fontsize=8, rotation=90,
                ha="right", va="top", transform=axes.get_xaxis_transform(),
            )  # fmt: skip
    verdict = fit._verdict()
    axes.set(
        yscale=frequency_scale(fit.frequency),
        xlabel=time_label(fit.edges[0], first._time_unit),
        ylabel=f"Frequency ({first._frequency_unit})",
        title=verdict[0].upper() + verdict[1:],
    )


def draw_goodness(figure: Figure, fits: Sequence["PSDFit"]) -> None:
    """Of one stretch, or of consecutive segments together."""
    figure.set_size_inches(7.5, 4.6)
    axes = figure.subplot_mosaic([["normal", "frequency"], ["time", "time"]], width_ratios=[1, 2])
    checks, origin = [fit._goodness for fit in fits], fits[0]._spectrum.start
    parts = np.concatenate([check.coefficients.view(float) for check in checks])
    grid = np.linspace(-6, 6, 61)
    axes["normal"].hist(parts, grid.tolist(), density=True, color=GREY, log=True, label="Whitened")
    axes["normal"].plot(
        grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), color=BLUE, label="N(0, 1)"
    )
    axes["normal"].set(
        ylim=(0.5 / parts.size, 1),
        xlabel="Fourier coefficient",
        ylabel="Density",
        title=f"Variance {parts.var():.3f}",
    )
    axes["normal"].legend(loc="lower center")

    for check in checks:
        size, spectrum = (
            np.abs(check.coefficients.view(float)).reshape(-1, 2).max(axis=1),
            check.spectrum,
        )
        shown = extremes(size)
        axes["frequency"].plot(
            spectrum.frequency[shown], size[shown], ".", color=BLUE, markersize=1.5
        )
        stride = -(-spectrum.n // MOST_POINTS)
        starts = np.arange(0, spectrum.n, stride)
        outline = np.column_stack(
            [f.reduceat(check.series, starts) for f in (np.minimum, np.maximum)]
        )
        time = spectrum.start - origin + starts.repeat(2) / spectrum.sample_rate
        axes["time"].plot(time, outline.ravel(), color=BLUE, linewidth=0.4)
    limit: dict[str, Any] = {"color": ORANGE, "linestyle": "--", "linewidth": 0.8}
    axes["frequency"].axhline(checks[0].threshold, label="Outlier threshold", **limit)
    axes["frequency"].set(
        xscale=frequency_scale(fits[0].frequency),
        xlabel=f"Frequency ({fits[0]._frequency_unit})",
        ylabel="|Whitened coefficient|",
    )
    axes["frequency"].legend(loc="upper left")
    for sign in (-1, 1):
        axes["time"].axhline(sign * checks[0].threshold, **limit)
    axes["time"].set(xlabel=time_label(origin, fits[0]._time_unit), ylabel="Whitened series (σ)")


def draw_reconstruction(figure: Figure, fit: "Reconstruction") -> None:
    frame, origin = fit.to_dataframe(), round(float(np.median(fit.arrival_time)), 4)
    prefixes = ["", "cross_"] if fit._cross is not None else [""]
    rows = len(prefixes) + bool(fit._window)
    figure.set_size_inches(5.5, 1.2 + 2 * rows)
    panels = figure.subplots(rows, squeeze=False)[:, 0]
    time = frame["time"].to_numpy() - origin
    low, high = close_up(time, fit.median)
    inside = (time >= low) & (time <= high)
    for axes, prefix in zip(panels, prefixes, strict=False):
        curves = (frame[prefix + name][inside] for name in ("median", "lower", "upper"))
        draw_estimate(axes, 1e3 * time[inside], *curves, linestyle="-")
        axes.set(xlabel=time_label(origin, "ms"), ylabel="Signal" + (" (cross)" if prefix else ""))
    panels[0].set_title(
        literal(f"Basis: {fit._basis.label}. SNR {np.median(fit.snr):.1f}"), loc="right"
    )
    panels[0].legend()
    if fit._window:
        panels[-1].hist(1e3 * (fit.arrival_time.ravel() - origin), 80, density=True, color=BLUE)
        panels[-1].set(xlabel=f"Arrival time from {origin:.14g} (ms)", ylabel="Density (per ms)")
