"""The posterior of some parameters: each by itself, and each pair."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.plots.style import BLUE, literal

PANEL = 1.7  # inches
LARGEST = 14
BINS = 30
SHOWN = (0.002, 0.998)  # the quantiles that a panel spans


def draw_corner(figure: Figure, parameters: Mapping[str, Array]) -> Axes:
    """Draw it, and return empty axes that lie across the top."""
    count = len(parameters)
    side = np.clip(PANEL * count, 2.5, LARGEST)
    figure.set_size_inches(max(side + 0.8, 5.5), side + 3)
    rows = figure.add_gridspec(2, height_ratios=[2.2, side])
    grid = rows[1].subgridspec(count, count)
    draws = [np.ravel(each) for each in parameters.values()]
    spans = [_span(each) for each in draws]
    names = [*map(literal, parameters)]
    for row, column in np.argwhere(np.tri(count)).tolist():
        axes = figure.add_subplot(grid[row, column])
        if row == column:
            _draw_histogram(axes, draws[row], spans[row])
        else:
            axes.plot(draws[column], draws[row], ".", color=BLUE, markersize=2, alpha=0.3)
            axes.set(ylim=spans[row], ylabel="" if column else names[row])
            axes.yaxis.set_major_locator(MaxNLocator(4))
        is_last = row == count - 1
        axes.set(xlim=spans[column], xlabel=names[column] if is_last else "")
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.tick_params(labelbottom=is_last, labelleft=row > column == 0)
    return figure.add_subplot(rows[0])


def _span(draws: Array) -> tuple[float, float]:
    low, high = np.quantile(draws, SHOWN)
    margin = 0.05 * (high - low or abs(low) or 1)
    return low - margin, high + margin


def _draw_histogram(axes: Axes, draws: Array, span: tuple[float, float]) -> None:
    """The lines mark the 90% interval, which the title gives with the median."""
    _, lower, upper = intervals.describe(draws).values()
    axes.hist(draws, BINS, range=span, color=BLUE)
    for end in (lower, upper):
        axes.axvline(end, color="black", linestyle=":", linewidth=0.8)
    axes.set_title(intervals.in_words(draws).replace("-", "−"), fontsize=8)
    axes.set_yticks([])
