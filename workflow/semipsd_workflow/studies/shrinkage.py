"""The shrinking prior against the flat one, on held-out waveforms in Advanced LIGO noise."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from semipsd.core.seeds import stream
from semipsd_workflow.simulate.injection import arrival_of
from semipsd_workflow.studies import common
from semipsd_workflow.studies.common import Check, Checks, Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def trial(index: int, seed: int, catalogue: dict[str, Any]) -> Rows:
    rng, rows = stream(seed), []
    _, waveform, basis = common.held_out(common.prepared(catalogue), rng)
    noise, psd = common.design_noise(rng)
    for snr in (10, 20, 50):
        truth = common.scaled(waveform, noise, arrival_of(noise), psd, snr)
        series = common.plus(noise, truth)
        for prior, fit in common.under_each_prior(series, basis, seed).items():
            match = common.match_of(fit, noise, truth, psd)
            rows.append({"catalogue": basis.label, "SNR": snr, "prior": prior, "match": match})
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    for snr, median in trials.pivot_table("match", "SNR", "prior", "median").iterrows():
        yield from (Check(f"median match at SNR {snr}, {p}", v) for p, v in median.items())
        yield Check(f"gain from shrinkage at SNR {snr}", median["shrink"] - median["flat"], 0, 1)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    common.draw_boxes(figure.subplots(), trials, ["SNR", "prior"], "match")
