"""Pooled epochs of known spectra, beside their mean periodogram under Hann's window."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import signal

from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.fit.dispatch import fit_psd
from semipsd.readers.records import Record
from semipsd.results.segments import join
from semipsd_workflow.simulate.processes import PROCESSES, Process
from semipsd_workflow.studies.common import NOMINAL, Check, Checks, Rows, coverage, short_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

N, COUNTS, MOST_ERROR = 256, (10, 100, 1000, 10_000), 0.7
LARGEST_FOR = ("white", "AR(4)", "steep", "low-pass")  # the processes that get the last count too
UNRESOLVED_FROM = {"FIR": 0.205, "comb": 0.0}  # the frequency from which the truth is Hann's view
LOWEST, TOP = 5, 0.95  # the bins that are scored apart, and the quantile of the truth for its peaks


def trial(index: int, seed: int) -> Rows:
    rows = []
    for name, process in PROCESSES.items():
        for count in COUNTS if name in LARGEST_FOR else COUNTS[:-1]:
            x = process.simulate(count, N, stream(seed, name, count))
            records = [Record.of(Series(row, 1.0)) for row in x]
            fit = join(fit_psd(records, short_fit(seed, epochs=True, progress=False)))
            truth, hann = process.psd(fit.frequency), signal.periodogram(x, window="hann")[1]
            if name in UNRESOLVED_FROM:
                truth = np.where(fit.frequency > UNRESOLVED_FROM[name], _blurred(process), truth)
            held, (lower, upper) = coverage(fit, truth), fit.interval()
            rows.append(
                {
                    "process": name,
                    "epochs": count,
                    "error": np.abs(np.log(fit.median / truth)).mean(),
                    "Hann": np.abs(np.log(hann.mean(axis=0)[1:-1] / truth)).mean(),
                    "coverage": held.mean(),
                    "lowest": held[:LOWEST].mean(),
                    "top": held[truth >= np.quantile(truth, TOP)].mean(),
                    "width": np.log(upper / lower).mean(),
                }
            )
    return rows


def _blurred(process: Process) -> Array:
    """The expected periodogram: that of the autocovariance, times the window's own."""
    window = signal.get_window("hann", N)
    covariance = np.fft.irfft(process.psd(np.linspace(0, 0.5, 64 * N + 1)))[:N]
    covariance *= np.correlate(window, window, "full")[N - 1 :] / (window @ window)
    return (2 * np.fft.rfft(covariance).real - covariance[0])[1:-1]


def _means(trials: pd.DataFrame) -> pd.DataFrame:
    means = trials.groupby(["process", "epochs"], sort=False).mean(numeric_only=True)
    return means.assign(ratio=means["error"] / means["Hann"])


def checks(trials: pd.DataFrame) -> Checks:
    for (name, count), row in _means(trials).iterrows():
        case = f"{name}, {count} epochs"
        yield Check(f"error over the mean periodogram's, {case}", row["ratio"], 0, MOST_ERROR)
        yield Check(f"coverage, {case}", row["coverage"], NOMINAL[0], 1)
        yield Check(f"coverage of the lowest bins, {case}", row["lowest"])
        yield Check(f"coverage of the peaks, {case}", row["top"])
        yield Check(f"log width of the band, {case}", row["width"])


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    labels = {
        "ratio": "Error over the mean periodogram's",
        "coverage": "Coverage",
        "width": "Log width",
    }
    for axes, (value, label) in zip(figure.subplots(1, 3), labels.items(), strict=True):
        for at, (name, rows) in enumerate(
            _means(trials).reset_index().groupby("process", sort=False)
        ):
            axes.plot(
                rows["epochs"],
                rows[value],
                ("-", "--", ":")[at % 3],
                color=f"C{at // 3}",
                label=name,
            )
        axes.set(xscale="log", xlabel="Epochs", ylabel=label)
    axes.set_yscale("log")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
