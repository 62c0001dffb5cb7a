"""Cross-spectra: the published VAR(2) and VMA(1) marks, and three channels against scipy."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import signal

from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.csd.fit import fit_channels
from semipsd.results import views
from semipsd.results.csd import CSDFit
from semipsd_workflow.simulate.channels import DELAY, SENSORS, VAR, VMA
from semipsd_workflow.studies.common import NOMINAL, Check, Checks, Rows, draw_boxes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PROCESSES = {"VAR(2)": VAR, "VMA(1)": VMA}
# The best published errors: of variational Bayes for VAR(2), and of beyondWhittle for VMA(1).
MARKS = {
    "VAR(2)": {256: 0.121, 512: 0.091, 1024: 0.066},
    "VMA(1)": {256: 0.117, 512: 0.086, 1024: 0.065},
}
THREE, SENSOR_SAMPLES, SENSOR_EVERY = "three sensors", 4096, 5
SEGMENTS = (64, 128, 256, 512, 1024, 2048)


def trial(index: int, seed: int) -> Rows:
    rng, rows = stream(seed), []
    for name, process in PROCESSES.items():
        for n in MARKS[name]:
            fit = _fit(process.draw(n, rng), seed)
            truth = process.matrix(fit.frequency)
            squares = np.sum(np.abs(fit.median - truth) ** 2, axis=(1, 2))
            error = np.sqrt(squares.mean()) / (4 * np.pi)  # in the marks' units
            rows.append({"case": name, "n": n, "error": error, **_coverage(fit, truth)})
    return (
        rows if index % SENSOR_EVERY else [*rows, _sensors(SENSORS.draw(SENSOR_SAMPLES, rng), seed)]
    )


def _fit(x: Array, seed: int) -> CSDFit:
    channels = {str(j): Series(column, 1.0) for j, column in enumerate(x.T)}
    return CSDFit(
        fit_channels(channels, Settings(iterations=6000, burn_in=1500, chains=1, seed=seed))
    )


def _coverage(fit: CSDFit, truth: Array) -> dict[str, Any]:
    columns, psds = views.columns(fit), np.einsum("fii->if", truth).real

    def covered(name: str, value: Array) -> Array:
        return (columns[f"{name}_lower"] <= value) & (value <= columns[f"{name}_upper"])

    coherences = {
        f"coherence_{i + 1}_{j + 1}": np.abs(truth[:, i, j]) ** 2 / (psds[i] * psds[j])
        for i, j in zip(*np.triu_indices(len(psds), 1), strict=True)
    }
    return {
        "PSD coverage": np.mean([covered(f"psd_{i}", psd) for i, psd in enumerate(psds, 1)]),
        "coherence coverage": np.mean([covered(*each) for each in coherences.items()]),
    }


def _sensors(x: Array, seed: int) -> dict[str, Any]:
    fit, backwards = _fit(x, seed), _fit(x[:, ::-1], seed + 1)
    truth, (lower, upper) = SENSORS.matrix(fit.frequency), fit.coherence(0, 2).interval()
    moved = np.abs(fit.coherence(0, 2).median - backwards.coherence(2, 0).median)
    return {
        "case": THREE,
        "n": len(x),
        "error": relative_error(fit.median, truth),
        "scipy": min(relative_error(welch(x, length, fit.frequency), truth) for length in SEGMENTS),
        "delay": fit.summary()["pairs"][0]["delay"],
        "reordered": np.mean(moved / ((upper - lower) / 2)),
        **_coverage(fit, truth),
    }


def relative_error(found: Array, truth: Array) -> float:
    """The mean Frobenius norm, with each entry over the geometric mean of its two true PSDs."""
    roots = np.sqrt(np.einsum("fii->fi", truth).real)
    scaled = (found - truth) / roots[:, None] / roots[..., None]
    return float(np.linalg.norm(scaled, axis=(1, 2)).mean())


def welch(x: Array, length: int, frequency: Array) -> Array:
    coarse, matrix = signal.csd(x.T[:, None], x.T[None], nperseg=length)
    entries = [[np.interp(frequency, coarse[1:-1], each[1:-1]) for each in row] for row in matrix]
    return np.moveaxis(np.array(entries), -1, 0)


def checks(trials: pd.DataFrame) -> Checks:
    errors, sensors = trials.groupby(["case", "n"])["error"].mean(), trials[trials["case"] == THREE]
    for name, marks in MARKS.items():
        for n, mark in marks.items():
            yield Check(f"mean error, {name} at n = {n}", errors[name, n], 0, mark)
    for kind in ("PSD coverage", "coherence coverage"):
        for name, rows in trials.groupby("case", sort=False):
            yield Check(f"{kind} of the 90% band, {name}", rows[kind].mean(), *NOMINAL)
    ratio, moved = max(sensors["error"] / sensors["scipy"]), sensors["reordered"].mean()
    yield Check(f"mean relative error, {THREE}", sensors["error"].mean())
    yield Check("over scipy's at its best length, at worst", ratio, 0, 1)
    yield Check(
        "error of the delay in samples, at worst", max(abs(sensors["delay"] - DELAY)), 0, 0.5
    )
    yield Check("change with the order and the seed, in half-widths", moved, 0, 0.5)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    figure.set_size_inches(11, 3.6)
    marked, sensors, coverage = figure.subplots(1, 3, width_ratios=[3, 1.3, 2.2])
    draw_boxes(marked, trials[trials["case"] != THREE], ["case", "n"], "error")
    marks = [mark for each in MARKS.values() for mark in each.values()]
    marked.plot(np.arange(len(marks)) + 1, marks, "k*", label="Best published mean")
    marked.legend()
    both = trials[trials["case"] == THREE].rename(columns={"error": "semipsd"})
    draw_boxes(
        sensors,
        both.melt("n", ["semipsd", "scipy"], THREE, "relative_error"),
        [THREE],
        "relative_error",
    )
    draw_boxes(coverage, trials, ["case"], "coherence coverage")
