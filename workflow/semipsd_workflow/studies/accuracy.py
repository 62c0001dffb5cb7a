"""The errors of the Bernstein and spline models, and of two usual estimates, in simulations."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import signal

from semipsd.core.arrays import Array
from semipsd.core.design import design_psd
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.spectra import interpolate_psd, per_radian
from semipsd_workflow.simulate.noise import ar_noise, ar_psd, coloured_noise
from semipsd_workflow.studies.common import Check, Checks, Rows, draw_boxes, estimate, short_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PROCESSES = {"AR(1)": [0.9], "AR(4)": [0.9, -0.9, 0.9, -0.9]}
BANDWIDTH = 4  # the multitaper estimate's half-width, in bins
# Published results for a B-spline prior, by length.
AIMS = {
    "AR(1)": {128: 0.70, 256: 0.61, 512: 0.53},
    "AR(4)": {128: 2.99, 256: 2.20, 512: 1.80},
    "aLIGO": {4096: 0.35},
}


def trial(index: int, seed: int) -> Rows:
    rng, rows = stream(seed), []
    for noise, coefficients in PROCESSES.items():
        for n in AIMS[noise]:
            series, grid = Series(ar_noise(coefficients, n, rng)[0], 1.0), np.fft.rfftfreq(n)
            for method, psd in _estimates(series, grid, seed).items():
                angle, gap = per_radian(grid, np.abs(psd - ar_psd(coefficients, grid)), 1.0)
                error = np.trapezoid(gap, angle)
                rows.append({"noise": noise, "n": n, "method": method, "error": error})
    series = Series(coloured_noise(design_psd, 4096, 16384, rng, 10), 16384.0)
    grid = np.arange(20.0, 301, 4)
    for method, psd in _estimates(series, grid, seed).items():
        error = np.abs(np.log(psd / design_psd(grid))).mean()
        rows.append({"noise": "aLIGO", "n": 4096, "method": method, "error": error})
    return rows


def _estimates(series: Series, grid: Array, seed: int) -> dict[str, Array]:
    curves = {
        "Welch": signal.welch(series.values, series.sample_rate, nperseg=series.values.size // 4)
    }
    tapers = signal.windows.dpss(series.values.size, BANDWIDTH, 2 * BANDWIDTH - 1)
    tapered = [signal.periodogram(series.values, series.sample_rate, each) for each in tapers]
    curves["multitaper"] = np.mean(tapered, axis=0)
    for model in ("bernstein", "spline"):
        fit = estimate(series, short_fit(seed, model=model, iterations=6000, thin=10, k_max=400))
        curves[model] = fit.frequency, fit.median
    return {method: interpolate_psd(curve[0], curve[1], grid) for method, curve in curves.items()}


def checks(trials: pd.DataFrame) -> Checks:
    errors = trials.groupby(["noise", "n", "method"], sort=False)["error"].median()
    for (noise, n, method), error in errors.items():
        limits = (0, AIMS[noise][n]) if method == "spline" else ()
        yield Check(f"median error: {noise}, n = {n}, {method}", error, *limits)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    figure.set_size_inches(7.5, 7)
    for axes, (noise, rows) in zip(
        figure.subplots(3), trials.groupby("noise", sort=False), strict=True
    ):
        draw_boxes(axes, rows, ["n", "method"], "error")
        label = "Mean |log ratio|, 20–300 Hz" if noise == "aLIGO" else "Integrated absolute error"
        axes.set(title=noise, ylabel=label, yscale="log")
