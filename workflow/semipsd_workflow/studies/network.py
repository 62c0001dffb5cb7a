"""Held-out waveforms in real noise: at a known time, at an unknown one, and in two detectors."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from semipsd.core.seeds import stream
from semipsd.fit.signal.network import Response
from semipsd_workflow.studies import common
from semipsd_workflow.studies.common import Check, Checks, Rows, reconstruct

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DURATION, WINDOW = 2, 0.05
RESPONSES = (Response(), Response(-0.9, 0.0, 0.007))


def trial(index: int, seed: int, files: list[str], catalogue: dict[str, Any]) -> Rows:
    """The SNR is that in the first detector."""
    rng, rows = stream(seed), []
    _, waveform, basis = common.held_out(common.prepared(catalogue), rng)
    noises, psd = common.real_noise(files[:2], rng, DURATION)
    centre = noises[0].start + DURATION / 2
    arrival = centre + rng.uniform(-WINDOW, WINDOW)

    for snr in (20, 50):
        truth = common.scaled(waveform, noises[0], arrival, psd, snr)
        gain = np.linalg.norm(truth) / np.linalg.norm(waveform.vectors)
        network = [
            common.plus(
                noise,
                gain * r.plus * waveform.on(noise, arrival + r.delay)[0],
            )
            for noise, r in zip(noises, RESPONSES, strict=True)
        ]
        cases = {
            "known time": (1, arrival, 0.0),
            "unknown time": (1, centre, WINDOW),
            "two detectors": (2, centre, WINDOW),
        }
        for case, (count, time, window) in cases.items():
            settings = common.short_fit(seed, iterations=2400)
            fit = reconstruct(
                network[:count], basis, time, settings, window, True, RESPONSES[:count]
            )
            match = common.match_of(fit, noises[0], truth, psd)
            rows.append({"catalogue": basis.label, "SNR": snr, "case": case, "match": match})
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    for snr, median in trials.pivot_table("match", "SNR", "case", "median").iterrows():
        yield from (Check(f"median match at SNR {snr}, {c}", v) for c, v in median.items())
        known, unknown, two = median[["known time", "unknown time", "two detectors"]]
        yield Check(f"loss from an unknown time at SNR {snr}", known - unknown, -1, 0.03)
        yield Check(f"gain from a second detector at SNR {snr}", two - unknown, 0, 1)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    common.draw_boxes(figure.subplots(), trials, ["SNR", "case"], "match")
