"""The look that all figures share."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from semipsd.core.files import replacing

BLUE, ORANGE, PINK, GREY = "#1f4fd1", "#e07b00", "#f9b4c8", "#b5b5b5"


def styled() -> AbstractContextManager:
    return matplotlib.style.context(Path(__file__).with_name("paper.mplstyle"))


def save_figure(draw: Callable[[Figure], object], *paths: str | PathLike) -> None:
    with styled():
        figure = Figure()
        draw(figure)
        for path in paths:
            undated = {"CreationDate": None} if Path(path).suffix == ".pdf" else None
            with replacing(path) as temporary:
                figure.savefig(temporary, metadata=undated)


def literal(text: str) -> str:
    """A user's text, which matplotlib must not take for mathematics."""
    return text.replace("$", r"\$")


def draw_estimate(
    axes: Axes,
    x: Any,
    centre: Any,
    lower: Any,
    upper: Any,
    label: str = "Posterior median",
    **line: Any,
) -> None:
    axes.fill_between(x, lower, upper, color=PINK, linewidth=0, label="90% band", zorder=2)
    axes.plot(x, centre, **{"color": BLUE, "linestyle": "--", "label": label, "zorder": 4, **line})


def draw_truth(axes: Axes, x: Any, truth: Any, label: str = "Truth") -> None:
    axes.plot(x, truth, color="black", linewidth=0.8, label=label, zorder=3)
