"""The spectrogram's error and coverage on known changing spectra, and its false claims."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.interpolate import interpn

from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.fit.spectrogram.fit import fit_surface
from semipsd.results.spectrogram import CLAIMED, SpectrogramFit
from semipsd_workflow.simulate.changing import CHANGING, Changing
from semipsd_workflow.simulate.processes import PROCESSES
from semipsd_workflow.studies.common import Check, Checks, Rows, draw_boxes, short_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ERROR = dict(zip(CHANGING, (0.015, 0.08, 0.17, 0.018, 0.035, 0.05, 0.12), strict=True))
MOST_INTERIOR = {"LS1": 0.03, "LS2": 0.06, "LS3": 0.013}
COVERAGE, MOST_CLAIMS = (0.85, 0.97), 0.05
STEADY, STEADY_SAMPLES = ("white", "AR(4)", "walk", "low-pass", "comb"), 1024
TIMES, FREQUENCIES = (np.arange(200) + 0.5) / 200, (np.arange(100) + 0.5) / 200  # that are scored
INTERIOR = np.outer((TIMES > 0.1) & (TIMES < 0.85), (FREQUENCIES > 0.06) & (FREQUENCIES < 0.44))
TOP = 0.98  # the quantile of the truth, above which its peaks are scored apart


def trial(index: int, seed: int) -> Rows:
    def fitted(x: np.ndarray) -> SpectrogramFit:
        return SpectrogramFit(fit_surface(Series(x, 1.0), short_fit(seed, thin=10, progress=False)))

    rows = [
        {"process": name, **scores(fitted(process.simulate(stream(seed, name))), process)}
        for name, process in CHANGING.items()
    ]
    for name in STEADY:
        fit = fitted(PROCESSES[name].simulate(1, STEADY_SAMPLES, stream(seed, name))[0])
        rows.append({"process": name, "claimed": fit.change_probability >= CLAIMED})
    return rows


def scores(fit: SpectrogramFit, process: Changing) -> dict[str, float]:
    """The errors are mean squares, of the log PSD."""
    grid, truth = (fit.time, fit.frequency), np.log(process.psd(TIMES, FREQUENCIES))
    places = zip((TIMES * process.n, FREQUENCIES), grid, strict=True)
    points = np.dstack(np.meshgrid(*(x.clip(own[0], own[-1]) for x, own in places), indexing="ij"))
    median, lower, upper = (interpn(grid, np.log(s), points) for s in (fit.median, *fit.interval()))
    squares, held = (median - truth) ** 2, (lower <= truth) & (truth <= upper)
    return {
        "error": squares.mean(),
        "interior": squares[INTERIOR].mean(),
        "coverage": held.mean(),
        "top": held[truth >= np.quantile(truth, TOP)].mean(),
    }


def checks(trials: pd.DataFrame) -> Checks:
    for name, row in trials.groupby("process").mean(numeric_only=True).loc[[*CHANGING]].iterrows():
        yield Check(f"error, {name}", row["error"], 0, MOST_ERROR[name])
        yield Check(
            f"interior error, {name}", row["interior"], high=MOST_INTERIOR.get(name, np.inf)
        )
        yield Check(f"coverage, {name}", row["coverage"], *COVERAGE)
        yield Check(f"coverage of the peaks, {name}", row["top"])
    claimed = trials["claimed"].dropna().astype(float).mean()
    yield Check("share of steady series in which a change is claimed", claimed, 0, MOST_CLAIMS)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    figure.set_size_inches(7.5, 5)
    for axes, value in zip(figure.subplots(2), ("error", "coverage"), strict=True):
        draw_boxes(axes, trials.dropna(subset="error"), ["process"], value)
