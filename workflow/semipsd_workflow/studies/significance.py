"""False-alarm probabilities on noise alone, and the odds that a network's transient is coherent."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from semipsd.core.seeds import stream
from semipsd.fit.signal.network import Response
from semipsd.results.reconstruction import Reconstruction
from semipsd_workflow.simulate.injection import arrival_of
from semipsd_workflow.studies import common
from semipsd_workflow.studies.common import Check, Checks, Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DURATION, WINDOW, BACKGROUND, SNR = 3, 0.005, 49, 20
RESPONSES = (Response(), Response(-1.0, 0.0, 0.007))


def trial(index: int, seed: int, catalogue: dict[str, Any], strain: list[str]) -> Rows:
    """The SNR is the network's. But for their length, the fits have the defaults of strain."""
    rng = stream(seed)
    _, waveform, basis = common.held_out(common.prepared(catalogue), rng)
    (one, psd), (other, _) = (common.design_noise(rng, DURATION) for _ in range(2))
    cases = {"simulated": ([one, other], psd)}
    if len(strain) > 1:
        cases["real"] = common.real_noise(strain[:2], rng, DURATION)
    settings = common.short_fit(seed, iterations=600, strain=True, transients=None)
    shift = rng.uniform(-WINDOW, WINDOW)

    def fit(kind: str, snrs: list[float], background: int = 0) -> Reconstruction:
        (noises, psd), network, seen = cases[kind], [], RESPONSES[: len(snrs)]
        centre = arrival_of(noises[0])
        for noise, response, snr in zip(noises, seen, snrs, strict=False):
            signal = common.scaled(waveform, noise, centre + shift + response.delay, psd, snr)
            network.append(common.plus(noise, response.plus * signal))
        options = {"background": background, "complete": True}
        return common.reconstruct(network, basis, centre, settings, WINDOW, False, seen, **options)

    return [
        {
            "catalogue": basis.label,
            "noise": kind,
            "one detector": fit(kind, [0], BACKGROUND).false_alarm_probability,
            "time slides": fit(kind, [0, 0], 4 * BACKGROUND + 3).false_alarm_probability,
            "in both": fit(kind, [SNR / np.sqrt(2)] * 2).log_coherence_odds,
            "in one": fit(kind, [SNR, 0]).log_coherence_odds,
        }
        for kind in cases
    ]


def checks(trials: pd.DataFrame) -> Checks:
    for noise, rows in trials.groupby("noise", sort=False):
        for case in ("one detector", "time slides"):
            p = stats.kstest(rows[case], "uniform").pvalue
            yield Check(f"KS p-value of uniform false alarms: {noise}, {case}", p, 0.01, 1)
        yield Check(
            f"share called coherent: {noise}, in both", np.mean(rows["in both"] > 0), 0.9, 1
        )
        yield Check(f"share called unrelated: {noise}, in one", np.mean(rows["in one"] < 0), 0.9, 1)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    alarms, odds = figure.subplots(1, 2)
    for noise, rows in trials.groupby("noise", sort=False):
        for case in ("one detector", "time slides"):
            alarms.ecdf(rows[case], label=f"{noise} noise, {case}")
        for case in ("in both", "in one"):
            odds.ecdf(rows[case], label=f"{noise} noise, injected {case}")
    alarms.plot([0, 1], [0, 1], "k:")
    alarms.set(xlabel="False-alarm probability, on noise alone", ylabel="Share of trials below")
    odds.axvline(0, color="black", linestyle=":")
    odds.set(xlabel="Log odds of a coherent signal")
    alarms.legend()
    odds.legend()
