"""Real series of many kinds, each fitted at the defaults, as by a new user.

A fit to the first half is scored against the second half's periodogram, beside Welch's estimate at
its best segment length, and an autoregression by Burg's method.
"""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import signal
from statsmodels.regression.linear_model import burg
from statsmodels.tsa.stattools import pacf_burg

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.core.spectra import interpolate_psd
from semipsd.posterior.convergence import LEAST_ESS, MOST_R_HAT
from semipsd.readers.files import read_series
from semipsd.readers.request import Request
from semipsd_workflow.studies.common import Check, Checks, Rows, estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHORTEST_SEGMENT, HIGHEST_ORDER = 16, 300  # of the peers
SKIPPED = 4  # of the lowest bins, which the removal of a trend has changed
TIE = 0.01


def trial(index: int, seed: int, folder: str) -> Rows:
    if not (files := sorted(Path(folder).glob("*.txt*"))):
        raise InputError(f"corpus_dir: {folder} has no .txt or .txt.gz files")
    return [_scored(path, seed) for path in files]


def _scored(path: Path, seed: int) -> dict:
    x = read_series(path, Request(sample_rate=1)).values
    seen, unseen = np.split(x[: x.size // 2 * 2], 2)
    whole, half = (estimate(Series(each, 1.0), Settings(seed=seed)) for each in (x, seen))
    found, seen, unseen = whole.diagnostics, signal.detrend(_bridged(seen)), _bridged(unseen)
    lengths = seen.size // 2 ** np.arange(1, 9)
    welches = (signal.welch(seen, nperseg=n) for n in lengths[lengths >= SHORTEST_SEGMENT])
    return {
        "series": path.name.partition(".")[0],
        "converged": found["r_hat"] <= MOST_R_HAT
        and min(found["ess_bulk"], found["ess_tail"]) >= LEAST_ESS,
        "warned": bool(whole.warnings),
        "semipsd": _error(half.frequency, half.median, unseen),
        "Welch": min(_error(f[1:-1], psd[1:-1], unseen) for f, psd in welches),
        "Burg": _error(*_autoregressive_psd(seen), unseen),
    }


def _bridged(x: Array) -> Array:
    return pd.Series(x).interpolate(limit_direction="both").to_numpy()


def _autoregressive_psd(x: Array) -> tuple[Array, Array]:
    """Of the order that Akaike's criterion chooses."""
    errors = pacf_burg(x, min(x.size // 4, HIGHEST_ORDER))[1][1:]
    order = 1 + np.argmin(np.log(errors) + 2 * np.arange(errors.size) / x.size)
    coefficients, variance = burg(x, order)
    response = np.fft.rfft(np.r_[1, -coefficients], x.size)[1:]
    return np.fft.rfftfreq(x.size)[1:], 2 * variance / np.abs(response) ** 2


def _error(frequency: Array, psd: Array, unseen: Array) -> float:
    """The mean squared log ratio to a Hann periodogram, less that of an exponential variable."""
    grid, power = signal.periodogram(unseen, window="hann", detrend="linear")
    at = interpolate_psd(frequency, psd, grid[SKIPPED - 1 :])
    expected = (at[:-2] + 4 * at[1:-1] + at[2:]) / 6  # the window mixes neighbouring bins
    logs = np.log(power[SKIPPED:-1] / expected) + np.euler_gamma
    return float(np.mean(logs**2) - np.pi**2 / 6)


def checks(trials: pd.DataFrame) -> Checks:
    lead = trials[["Welch", "Burg"]].min(axis=1) - trials["semipsd"]
    yield Check("share of the series that converged", trials["converged"].mean(), 1, 1)
    yield Check("share with a warning", trials["warned"].mean(), 0, 0.2)
    yield Check("share level with the better peer, or ahead", np.mean(lead >= -TIE), 13 / 15, 1)
    for name, value in lead.groupby(trials["series"]).mean().items():
        yield Check(f"the better peer's error less ours, {name}", value)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    from semipsd.plots.style import literal

    axes, means = figure.subplots(), trials.groupby("series").mean()
    for method, marker in (("semipsd", "o"), ("Welch", "x"), ("Burg", "+")):
        axes.plot(means[method], [*map(literal, means.index)], marker, label=method)
    axes.set_xscale("symlog", linthresh=0.1)
    axes.set(xlabel="Error on the unseen half", xmargin=0.03)
    axes.invert_yaxis()
    axes.legend()
