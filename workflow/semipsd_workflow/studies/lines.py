"""The spline model on noise with known lines, and on smooth noise."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.design import design_psd
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.spectra import tukey
from semipsd_workflow.simulate.noise import coloured_noise
from semipsd_workflow.studies.common import (
    FMIN,
    NOMINAL,
    Check,
    Checks,
    Rows,
    coverage,
    draw_boxes,
    estimate,
    short_fit,
)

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
        rows.append(
            {
                "noise": noise,
                "found": near.any(axis=0).sum() / LINES,
                "invented": np.sum(~near.any(axis=1)),
                "coverage": coverage(fit, psd(fit.frequency)).mean(),
            }
        )
    return [*rows, *_clusters(rng, seed)]


def _clusters(rng: Generator, seed: int) -> Rows:
    """Like LIGO Hanford's violin modes: three groups of 16 strong, narrow lines, in 8 s."""
    centres = (np.array([[300], [505], [900]]) + rng.uniform(-5, 5, (3, 16))).ravel()
    heights, widths = 10 ** rng.uniform(2, 6, centres.size), rng.uniform(0.01, 0.1, centres.size)
    psd = partial(lined_psd, centres=centres, heights=heights, widths=widths)
    n, padding = int(8 * RATE), 16
    series = Series(coloured_noise(psd, n, RATE, rng, 10, padding), RATE)
    fit = estimate(series, short_fit(seed, iterations=6000, thin=10, fmin=FMIN, taper=0.4))

    # The truth is what the tapered periodogram expects, as the lines are narrower than a bin.
    fine = np.fft.rfftfreq(n * padding, 1 / RATE)
    window = tukey(n, 0.4 * RATE)
    lags = np.fft.irfft(np.abs(np.fft.rfft(window, n * padding)) ** 2) / np.sum(window**2)
    expected = np.fft.rfft(
        np.fft.irfft(np.where(fine >= 10, psd(np.maximum(fine, 10)), 0)) * lags
    ).real
    covered = coverage(fit, np.asarray(np.interp(fit.frequency, fine, expected)))
    inside = np.abs(fit.frequency[:, None] - centres).min(axis=1) < 1
    return [
        {"noise": "in clusters", "coverage": covered[inside].mean()},
        {"noise": "between clusters", "coverage": covered[~inside].mean()},
    ]


def checks(trials: pd.DataFrame) -> Checks:
    means = trials.groupby("noise").mean()
    yield Check("share of lines found", means["found"]["with lines"], 0.95, 1)
    for noise, most in (("smooth", 0.02), ("with lines", 0.1)):
        yield Check(f"lines invented per fit, {noise}", means["invented"][noise], 0, most)
    for noise, covered in means["coverage"].items():
        yield Check(f"coverage of the 90% band, {noise}", covered, *NOMINAL)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    panels = figure.subplots(1, 3, width_ratios=[4, 1, 2])
    for axes, value in zip(panels, ("coverage", "found", "invented"), strict=True):
        shown = trials[trials["noise"] == "with lines"] if value == "found" else trials
        draw_boxes(axes, shown.dropna(subset=value), ["noise"], value)
