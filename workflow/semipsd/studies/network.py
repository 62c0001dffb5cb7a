"""Held-out waveforms in real noise: at a known time, at an unknown one, and in two detectors."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import signal

from semipsd.core.errors import InputError
from semipsd.core.seeds import stream
from semipsd.core.spectra import interpolate_psd
from semipsd.fit.network import Response
from semipsd.readers.formats import read_series
from semipsd.readers.request import Request
from semipsd.studies import common
from semipsd.studies.common import UNBOUNDED, Checks, Rows, reconstruct

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DURATION, WINDOW, FMAX = 2, 0.05, 1600
RESPONSES = (Response(), Response(-0.9, 0.0, 0.007))


def trial(index: int, seed: int, files: list[str], catalogue: dict[str, Any]) -> Rows:
    """The SNR is that in the first detector."""
    rng, rows = stream(seed), []
    _, waveform, basis = common.held_out(common.prepared(catalogue), rng)
    whole = read_series(files[0], Request(duration=32))
    if whole.sample_rate != common.RATE:
        raise InputError(f"strain_files: this study needs a rate of {common.RATE:g} Hz")
    start = whole.start + rng.uniform(0, 32 - DURATION)
    noises = [read_series(path, Request(start=start, duration=DURATION)) for path in files[:2]]
    centre, grid = noises[0].start + DURATION / 2, common.frequencies(noises[0])
    arrival = centre + rng.uniform(-WINDOW, WINDOW)
    coarse, welch = signal.welch(whole.values, common.RATE, nperseg=8192, average="median")
    psd = interpolate_psd(coarse, welch, grid)
    psd[(grid < common.FMIN) | (grid > FMAX)] = np.inf

    for snr in (20, 50):
        truth = common.scaled(waveform, noises[0], arrival, psd, snr)
        gain = np.linalg.norm(truth) / np.linalg.norm(waveform.vectors)
        network = [
            replace(
                noise,
                values=noise.values + gain * r.plus * waveform.on(noise, arrival + r.delay)[0],
            )
            for noise, r in zip(noises, RESPONSES, strict=True)
        ]
        cases = {
            "known time": (1, arrival, 0.0),
            "unknown time": (1, centre, WINDOW),
            "two detectors": (2, centre, WINDOW),
        }
        for case, (count, time, window) in cases.items():
            settings = common.short_fit(seed, iterations=2400, fmax=FMAX)
            fit = reconstruct(
                network[:count], basis, time, settings, window, True, RESPONSES[:count]
            )
            match = common.match_of(fit, noises[0], truth, psd)
            rows.append({"catalogue": basis.label, "SNR": snr, "case": case, "match": match})
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    found: Checks = []
    for snr, median in trials.pivot_table("match", "SNR", "case", "median").iterrows():
        found += [
            (f"median match at SNR {snr}, {case}", value, *UNBOUNDED)
            for case, value in median.items()
        ]
        found.append(
            (
                f"loss from an unknown time at SNR {snr}",
                median["known time"] - median["unknown time"],
                -1,
                0.03,
            )
        )
        found.append(
            (
                f"gain from a second detector at SNR {snr}",
                median["two detectors"] - median["unknown time"],
                0,
                1,
            )
        )
    return found


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    common.draw_boxes(figure.subplots(), trials, ["SNR", "case"], "match")
