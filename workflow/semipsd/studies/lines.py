"""The spline model on noise with known lines, and on smooth noise."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from semipsd.core.arrays import Array
from semipsd.core.design import design_psd
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.simulate.noise import coloured_noise
from semipsd.studies.common import FMIN, Checks, Rows, draw_boxes, estimate, short_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RATE, DURATION, LINES = 2048.0, 4, 5


def lined_psd(frequency: Array, centres: Array, heights: Array, widths: Array) -> Array:
    """The design curve plus plain Lorentzians, which is not the model's own form."""
    shapes = 1 / (1 + ((frequency[:, None] - centres) / widths) ** 2)
    return design_psd(frequency) + shapes @ (heights * design_psd(centres))


def trial(index: int, seed: int) -> Rows:
    rng, rows = stream(seed), []
    for noise, count in (("smooth", 0), ("with lines", LINES)):
        centres = 50 + 900 * (np.arange(count) + rng.uniform(0.1, 0.9, count)) / LINES
        heights, widths = 10 ** rng.uniform(1.3, 3, count), rng.uniform(1, 3, count) / DURATION

        psd = partial(lined_psd, centres=centres, heights=heights, widths=widths)
        series = Series(coloured_noise(psd, int(RATE * DURATION), RATE, rng, 10), RATE)
        fit: Any = estimate(series, short_fit(seed, iterations=6000, thin=10, fmin=FMIN, taper=0.4))
        near = (
            np.abs(np.subtract.outer([line["frequency"] for line in fit.lines], centres))
            < 4 * widths
        )
        (lower, upper), truth = fit.interval(), psd(fit.frequency)
        rows.append(
            {
                "noise": noise,
                "found": near.any(axis=0).sum() / LINES,
                "invented": np.sum(~near.any(axis=1)),
                "coverage": np.mean((lower <= truth) & (truth <= upper)),
            }
        )
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    means = trials.groupby("noise").mean()
    return [
        ("share of lines found", means["found"]["with lines"], 0.95, 1),
        *(
            (f"lines invented per fit, {noise}", means["invented"][noise], 0, 0.1)
            for noise in means.index
        ),
        *(
            (f"coverage of the 90% band, {noise}", means["coverage"][noise], 0.85, 0.95)
            for noise in means.index
        ),
    ]


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    for axes, value in zip(figure.subplots(1, 3), ("coverage", "found", "invented"), strict=True):
        draw_boxes(
            axes,
            trials[trials["noise"] != "smooth"] if value == "found" else trials,
            ["noise"],
            value,
        )
