"""The waveform's band and match, with and without the remainder, on held-out waveforms."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import signal

from semipsd.catalogue.pca import choose_waveform
from semipsd.core.seeds import stream
from semipsd_workflow.simulate.injection import arrival_of
from semipsd_workflow.studies import common
from semipsd_workflow.studies.common import Check, Checks, Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CORE = (-0.01, 0.03)  # seconds around the bounce
LEAST_MATCH = {50: 0.983, 100: 0.99}
PLAIN = "PCs alone"


def trial(index: int, seed: int, catalogue: dict[str, Any], strain: list[str]) -> Rows:
    """In real noise the waveform is decimated from 16 kHz, as GWOSC does it."""
    rng, rows = stream(seed), []
    name, waveform, basis = common.held_out(common.prepared(catalogue), rng)
    plain = replace(basis, vectors=basis.vectors[: basis.leading], remainder=0)
    cases = {
        "simulated": (*common.design_noise(rng), waveform, {"fmin": common.FMIN, "taper": 0.1})
    }
    if strain:
        (noise,), psd = common.real_noise([strain[index % len(strain)]], rng, 2)
        fine = choose_waveform(common.prepared(catalogue, 4 * common.RATE), name)[1].vectors
        cases["real"] = noise, psd, replace(waveform, vectors=signal.decimate(fine, 4)), {}

    models = {PLAIN: (plain, False), "flat": (basis, False), "shrink": (basis, True)}
    for kind, (noise, psd, injected, options) in cases.items():
        arrival, settings = arrival_of(noise), common.short_fit(seed, iterations=2400, **options)
        core = (noise.time >= arrival + CORE[0]) & (noise.time <= arrival + CORE[1])
        for snr in (20, 50, 100):
            truth = common.scaled(waveform, noise, arrival, psd, snr)
            gain = np.linalg.norm(truth) / np.linalg.norm(waveform.vectors)
            series = common.plus(noise, gain * injected.on(noise, arrival)[0])
            for model, (vectors, shrink) in models.items():
                fit = common.reconstruct([series], vectors, arrival, settings, shrink=shrink)
                lower, upper = common.on_data(fit, noise, fit.interval())
                found = {
                    "coverage": np.mean(((lower <= truth) & (truth <= upper))[core]),
                    "match": common.match_of(fit, noise, truth, psd),
                    "snr": np.median(fit.snr) / snr,
                }
                rows.append(
                    {"catalogue": basis.label, "noise": kind, "SNR": snr, "model": model, **found}
                )
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    matches = trials.groupby(["noise", "SNR", "model"])["match"].median()
    for (noise, snr, model), rows in trials.groupby(["noise", "SNR", "model"], sort=False):
        case, checked = f"{noise} noise, SNR {snr}, {model}", model != PLAIN
        least = LEAST_MATCH.get(snr) if noise == "simulated" else None
        limits = least or matches[noise, snr, PLAIN], 1
        yield Check(f"coverage: {case}", rows["coverage"].mean(), *(0.8, 0.97) * checked)
        yield Check(f"median match: {case}", matches[noise, snr, model], *limits * checked)
        yield Check(f"reported SNR over the true one: {case}", rows["snr"].median())


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    noises = trials.groupby("noise", sort=False)
    figure.set_size_inches(11, 3.2 * noises.ngroups)
    for panels, (noise, rows) in zip(
        figure.subplots(noises.ngroups, 2, squeeze=False), noises, strict=True
    ):
        for axes, value in zip(panels, ("coverage", "match"), strict=True):
            common.draw_boxes(axes, rows.replace(PLAIN, "PCs"), ["SNR", "model"], value)
            axes.set_title(f"In {noise} noise")
