"""The shrinking prior against the flat one, on held-out waveforms in Advanced LIGO noise."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from semipsd.core.seeds import stream
from semipsd.simulate.injection import arrival_of
from semipsd.studies import common
from semipsd.studies.common import UNBOUNDED, Checks, Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def trial(index: int, seed: int, catalogue: dict[str, Any]) -> Rows:
    rng, rows = stream(seed), []
    _, waveform, basis = common.held_out(common.prepared(catalogue), rng)
    noise, psd = common.design_noise(rng)
    for snr in (10, 20, 50):
        truth = common.scaled(waveform, noise, arrival_of(noise), psd, snr)
        series = replace(noise, values=noise.values + truth)
        for prior, fit in common.under_each_prior(series, basis, seed).items():
            match = common.match_of(fit, noise, truth, psd)
            rows.append({"catalogue": basis.label, "SNR": snr, "prior": prior, "match": match})
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    found: Checks = []
    for snr, median in trials.pivot_table("match", "SNR", "prior", "median").iterrows():
        found += [
            (f"median match at SNR {snr}, {prior}", value, *UNBOUNDED)
            for prior, value in median.items()
        ]
        found.append((f"gain from shrinkage at SNR {snr}", median["shrink"] - median["flat"], 0, 1))
    return found


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    common.draw_boxes(figure.subplots(), trials, ["SNR", "prior"], "match")
