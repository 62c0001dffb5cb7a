"""A spectral matrix: the PSDs on the diagonal, coherence above it, and phase below."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum
from semipsd.core.units import frequency_unit
from semipsd.plots.axes import extremes, frequency_scale
from semipsd.plots.psd import draw_psd
from semipsd.plots.style import BLUE, ORANGE, PINK, draw_estimate, literal

Bands = Mapping[str, Array]  # rows of the median and the band's ends, by the table's column
VAGUE = np.pi  # a phase whose band is wider is not drawn


def draw_matrix(
    figure: Figure,
    spectra: Sequence[Spectrum],
    bands: Bands,
    names: Sequence[str],
    unit: str,
    value_units: Sequence[str],
) -> None:
    count, frequency, names = len(names), spectra[0].frequency, [*map(short_name, names)]
    figure.set_size_inches(2 + 2.9 * count, 1.2 + 2.1 * count)
    grid = figure.subplots(count, count, sharex=True)
    for i, spectrum in enumerate(spectra):
        axes, residual = grid[i, i], bands[f"residual_{i + 1}"][0]
        draw_psd(
            axes, spectrum, [frequency, *bands[f"psd_{i + 1}"]], names[i], unit, value_units[i]
        )
        shown, label = extremes(residual), "Given the others"
        axes.plot(frequency[shown], residual[shown], color=ORANGE, linewidth=0.7, label=label)
        axes.set_ylim(bottom=min(axes.get_ylim()[0], residual.min() / 3))
        axes.get_legend().remove()
    for i, j in combinations(range(count), 2):
        coherence = bands[f"coherence_{i + 1}_{j + 1}"]
        shown = extremes(coherence[2])
        draw_estimate(
            grid[i, j], frequency[shown], *coherence[:, shown], linestyle="-", linewidth=0.7
        )
        grid[i, j].set(ylim=(-0.02, 1.02), ylabel="Coherence", title=f"{names[i]} and {names[j]}")
        draw_phase(grid[j, i], frequency, bands[f"phase_{i + 1}_{j + 1}"])
        grid[j, i].set(title=f"From {names[i]} to {names[j]}")
    for row, axes in np.ndenumerate(grid):
        axes.set_xlabel(f"Frequency ({frequency_unit(unit)})" if row[0] == count - 1 else "")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)


def draw_coherences(
    axes: Axes, frequency: Array, bands: Bands, names: Sequence[str], unit: str
) -> None:
    for i, j in combinations(range(len(names)), 2):
        median, lower, upper = bands[f"coherence_{i + 1}_{j + 1}"]
        shown, label = (
            extremes(upper),
            f"Channels {short_name(names[i])} and {short_name(names[j])}",
        )
        (line,) = axes.plot(frequency[shown], median[shown], linewidth=0.8, label=label)
        shade = {"color": line.get_color(), "alpha": 0.25, "linewidth": 0}
        axes.fill_between(frequency[shown], lower[shown], upper[shown], **shade)  # type: ignore[arg-type]
    axes.set(
        xscale=frequency_scale(frequency),
        ylim=(-0.02, 1.02),
        xlabel=f"Frequency ({frequency_unit(unit)})",
        ylabel="Coherence, with its 90% band",
    )
    axes.legend(ncols=1 + len(names) // 4)


def draw_phase(axes: Axes, frequency: Array, band: Array) -> None:
    """Each run between wraps is drawn a turn up and down too, so that the band wraps with it."""
    shown = extremes(band[2] - band[1])
    frequency, (median, lower, upper) = frequency[shown], band[:, shown]
    known = upper - lower < VAGUE
    joined = known & (np.abs(np.diff(median, prepend=median[0])) < np.pi)
    for turn in (-2 * np.pi, 0, 2 * np.pi):
        axes.fill_between(
            frequency, lower + turn, upper + turn, joined.tolist(), color=PINK, linewidth=0
        )
    axes.plot(frequency[known], median[known], ".", color=BLUE, markersize=1.2)
    if not known.any():
        axes.text(0.5, 0.5, "No coherence, so no phase", ha="center", transform=axes.transAxes)
    axes.set(ylim=(-np.pi, np.pi), ylabel="Phase (radians)")
    axes.set_yticks([-np.pi, 0, np.pi], ["−π", "0", "π"])


def short_name(name: str) -> str:
    return literal(name if len(name) <= 18 else f"{name[:8]}…{name[-9:]}")
