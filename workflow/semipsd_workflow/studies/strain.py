"""Each estimate from 8 s of real strain, scored on the file's other stretches."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import signal

from semipsd.core.settings import Settings
from semipsd.core.spectra import interpolate_psd
from semipsd.readers.files import read_series
from semipsd.readers.request import Request
from semipsd.select.condition import condition
from semipsd_workflow.studies.common import FMIN, Check, Checks, Rows, estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DURATION, FMAX, CUT = 8, 1000, 0.25  # the last is the seconds that one fit has to do without
KNEE = 25  # beyond this ratio to the PSD a bin counts logarithmically, or one line would decide all


def trial(index: int, seed: int, files: list[str], start: float) -> Rows:
    path = files[index % len(files)]
    origin = read_series(path, Request(duration=1)).start
    start = start or origin + DURATION
    series, settings = (
        read_series(path, Request(start=start, duration=DURATION)),
        Settings(seed=seed, fmin=FMIN),
    )
    others = [
        time
        for time in start + DURATION * np.arange(-3, 4)
        if time != start and origin <= time <= origin + 24
    ]
    unseen = (read_series(path, Request(start=time, duration=DURATION)) for time in others)
    spectra = [condition(each, replace(settings, fmax=FMAX))[0].term.spectrum for each in unseen]
    grid, power = spectra[0].frequency, np.array([spectrum.periodogram for spectrum in spectra])

    rate = series.sample_rate
    curves = {"Welch": signal.welch(series.values, rate, nperseg=round(rate), average="median")}
    holed = np.where(np.abs(series.time - start - 3) < CUT / 2, np.nan, series.values)
    for method, data in {
        "bernstein": series,
        "spline": series,
        "spline, cut": replace(series, values=holed),
    }.items():
        model: Any = method.partition(",")[0]
        fit = estimate(data, replace(settings, model=model, k_max=400, iterations=30_000))
        curves[method] = fit.frequency, fit.median
    psds = {method: interpolate_psd(curve[0], curve[1], grid) for method, curve in curves.items()}

    def score(psd: Any) -> float:
        ratio = power / psd
        return -np.mean(
            np.log(psd) + np.minimum(ratio, KNEE) + KNEE * np.log(np.maximum(ratio / KNEE, 1))
        )

    return [
        {
            "file": Path(path).name,
            "method": method,
            "gain": score(psd) - score(psds["Welch"]),
            "frequency": grid,
            "psd": psd,
        }
        for method, psd in psds.items()
    ]


def checks(trials: pd.DataFrame) -> Checks:
    gains = trials[trials["method"] != "Welch"].groupby(["file", "method"])["gain"].mean()
    for (file, method), gain in gains.items():
        least = -np.inf if method == "bernstein" else 0
        yield Check(f"held-out log likelihood per bin over Welch: {file}, {method}", gain, least)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    from semipsd.plots.style import BLUE, GREY, ORANGE, PINK, literal

    files = trials.drop_duplicates(["file", "method"]).groupby("file")
    figure.set_size_inches(7.5, 0.4 + 2.6 * files.ngroups)
    for axes, (file, rows) in zip(
        figure.subplots(files.ngroups, squeeze=False).flat, files, strict=True
    ):
        for row, colour in zip(rows.itertuples(), (GREY, ORANGE, BLUE, PINK), strict=True):
            axes.loglog(
                row.frequency,
                row.psd,
                color=colour,
                linewidth=0.8,
                label=f"{row.method}: {row.gain:+.3f}",
            )
        axes.set(title=literal(file), xlabel="Frequency (Hz)", ylabel="One-sided PSD (per Hz)")
        axes.legend(title="Held-out gain", title_fontsize=8, ncols=4, loc="upper center")
