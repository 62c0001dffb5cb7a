"""GW150914 in each detector, with its template's two polarisations as the basis."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from semipsd.core.basis import Basis
from semipsd.core.errors import InputError
from semipsd.core.files import reading
from semipsd.core.settings import Settings
from semipsd.fit.signal.network import Response
from semipsd.readers.files import read_series
from semipsd.readers.request import Request
from semipsd_workflow.studies.common import Check, Checks, Rows, reconstruct

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EVENT, GLITCH, WINDOW = 1126259462.4, 1187008881.39, 0.1
# GW150914 reached Livingston 6.9 ms before Hanford, and inverted (Abbott et al. 2016).
RESPONSES = {"L1": Response(-1.0, 0.0, -0.0069)}
LAGS = (0, -10, -5, 10, 13)  # seconds from the event to the windows searched
# The amplitude peak and the SNR, from a plain matched filter over 20–1000 Hz.
MATCHED_FILTER = {"H1": (1126259462.4236, 18.7), "L1": (1126259462.4165, 13.4)}


def read_template(path: str) -> Basis:
    """GWOSC's file, with the two polarisations. Its time is zero at the amplitude's peak."""
    import h5py

    with reading(path), h5py.File(path) as file:
        vectors = file["template"][:]
    return Basis(vectors, 4096.0, -np.hypot(*vectors).argmax() / 4096, "GW150914's template")


def trial(index: int, seed: int, files: list[str], template: str, glitch: list[str]) -> Rows:
    basis, rows = read_template(template), []
    for lag in LAGS:
        arrival = EVENT + lag
        series = read_series(files[index % len(files)], Request(start=arrival - 6, duration=8))
        if series.detector not in MATCHED_FILTER:
            raise InputError(
                f"strain_files: GW150914 was seen by H1 and L1, not {series.detector!r}"
            )
        fit = reconstruct(
            [series],
            basis,
            arrival,
            Settings(iterations=30_000 if lag == 0 else 9000, seed=seed),
            WINDOW,
            shrink=True,
            background=20 if lag == 0 else 0,
        )
        rows.append(
            {
                "detector": series.detector,
                "lag": lag,
                "offset": fit.arrival_time.ravel() - arrival,
                "snr": np.median(fit.snr),
                "evidence": fit.log_bayes_factor,
                "false alarm": fit.false_alarm_probability,
            }
        )
    return rows + (_networks(basis, files, glitch, seed) if index == 0 else [])


def _networks(basis: Basis, files: list[str], glitch: list[str], seed: int) -> Rows:
    rows = []
    for name, paths, time in (("GW150914", files, EVENT), ("GW170817's glitch", glitch, GLITCH)):
        if len(paths) > 1:
            network = [read_series(path, Request(start=time - 6, duration=8)) for path in paths]
            seen = [RESPONSES.get(series.detector, Response()) for series in network]
            settings = Settings(iterations=3000, seed=seed)
            fit = reconstruct(network, basis, time, settings, WINDOW, True, seen, background=200)
            found = {"odds": fit.log_coherence_odds, "false alarm": fit.false_alarm_probability}
            rows.append({"network": name, **found})
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    for row in trials.dropna(subset="odds").to_dict("records") if "odds" in trials else ():
        real = row["network"] == "GW150914"
        limits = (0, np.inf) if real else (-np.inf, 0)
        yield Check(f"{row['network']}: log odds of a coherent signal", row["odds"], *limits)
        if real:
            yield Check("GW150914: false alarm, 200 time slides", row["false alarm"], 0, 1 / 201)
    for row in trials.dropna(subset="lag").rename(columns={"false alarm": "alarm"}).itertuples():
        name, (time, snr) = row.detector, MATCHED_FILTER[row.detector]
        if row.lag == 0:
            offset = 1e3 * (np.median(row.offset) + (EVENT - time))
            yield Check(f"{name}: arrival less the matched filter's (ms)", offset, -2, 2)
            yield Check(f"{name}: SNR", row.snr, 0.85 * snr, 1.15 * snr)
            yield Check(f"{name}: log Bayes factor", row.evidence, low=3)
            yield Check(f"{name}: false alarm, 20 windows", row.alarm, 0, 1 / 21)
        else:
            yield Check(f"{name}: log Bayes factor {row.lag:+g} s away", row.evidence, high=1)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    for axes, (lag, rows) in zip(
        figure.subplots(1, 2), trials[trials["lag"].isin([0, 10])].groupby("lag"), strict=True
    ):
        for row in rows.itertuples():
            label = f"{row.detector}: SNR {row.snr:.1f}, log Bayes factor {row.evidence:.1f}"
            axes.hist(1e3 * row.offset, 60, density=True, alpha=0.7, label=label)
        title = f"{lag:g} s later" if lag else "GW150914"
        axes.set(
            title=title,
            xlabel="Arrival from the window's centre (ms)",
            ylabel="Density (per ms)",
            ymargin=0.3,
        )
        axes.legend()
