"""GW150914 in one detector, beside another time's noise in the other, with strain's defaults."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from semipsd.core.seeds import stream
from semipsd.core.settings import Settings, SignalSettings
from semipsd.fit.signal.network import Response
from semipsd.fit.signal.options import reconstruct_signal
from semipsd.readers.files import read_series
from semipsd.readers.request import Request
from semipsd.results.reconstruction import Reconstruction
from semipsd_workflow.studies import common
from semipsd_workflow.studies.common import Check, Checks, Rows
from semipsd_workflow.studies.event import EVENT, RESPONSES, WINDOW, read_template

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DURATION = 4
LAGS = (3.5, 12.0)  # seconds, either way
BURST_WINDOW = 0.3
FMAX = 800.0


def trial(index: int, seed: int, files: list[str], template: str) -> Rows:
    """The detectors take turns to be the quiet one."""
    rng = stream(seed)
    quiet = index % 2
    lags = np.eye(2)[quiet] * rng.choice([-1, 1]) * rng.uniform(*LAGS)
    network = []
    for path, lag in zip(files, lags, strict=False):
        series = read_series(path, Request(start=EVENT - DURATION / 2 + lag, duration=DURATION))
        network.append(replace(series, start=series.start - lag))
    settings = Settings(fmax=FMAX, seed=seed)
    seen = [RESPONSES.get(series.detector, Response()) for series in network]
    sought = SignalSettings(arrival=EVENT, window=BURST_WINDOW)
    fits = {
        "template": common.reconstruct(
            network, read_template(template), EVENT, settings, WINDOW, True, seen
        ),
        "no model": Reconstruction(reconstruct_signal(network, sought, settings)),
    }
    return [
        {"case": case, "odds": fit.log_coherence_odds, "false": _is_false(fit, quiet)}
        for case, fit in fits.items()
    ]


def _is_false(fit: Reconstruction, quiet: int) -> bool:
    """Return whether the quiet detector has a transient where the other has the event."""
    return any(abs(each["time"] - EVENT) < WINDOW for each in fit.noise[quiet].transients)


def checks(trials: pd.DataFrame) -> Checks:
    for case, rows in trials.groupby("case", sort=False):
        most = 0 if case == "template" else 0.05
        yield Check(f"share with positive odds: {case}", np.mean(rows["odds"] > 0), 0, most)
        yield Check(f"share with a false transient: {case}", rows["false"].mean(), 0, 0)
        yield Check(f"lowest log odds: {case}", rows["odds"].min())
        yield Check(f"highest log odds: {case}", rows["odds"].max())


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    axes = figure.subplots()
    common.draw_boxes(axes, trials, ["case"], "odds")
    axes.axhline(0, color="black", linestyle=":")
    axes.set(ylabel="Log odds of a coherent signal")
