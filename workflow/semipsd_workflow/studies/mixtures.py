"""Random mixtures of parts and faults: each default fit should be right, or say why not.

A fit is right if in every octave its 99% band comes within a factor of 1.5 of the noise's PSD. A
wrong one is "named" if a warning names one of its faults, "warned" if there is any other, and else
"silent". A right one of a faultless series is an "alarm" if it has a warning.
"""

import warnings
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import semipsd
from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.core.spectra import octaves
from semipsd_workflow.simulate.recordings import FAULTS, Recording, record
from semipsd_workflow.studies.common import Check, Checks, Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("PSD", "epochs", "PSD", "cross-spectra", "PSD", "spectrogram")  # in turn
OUTCOMES = ("right", "named", "warned", "alarm", "silent")
N = 1024
EPOCHS = (24, 128)  # their number and their length
TOLERANCE = 1.5
BESIDE_A_TONE = 3  # bins
CURES = {"missing": "spikes", "detrend": "steps"}


def drawn(index: int, seed: int) -> tuple[str, Recording, Generator]:
    """Return a trial's kind of fit and its recording, with the generator that drew it."""
    kind = KINDS[index % len(KINDS)]
    rng = stream(seed, "mixtures")
    if kind == "epochs":
        return kind, record(*EPOCHS, rng, without=("trend", "tone", "gaps")), rng
    return kind, record(1, N, rng), rng


def trial(index: int, seed: int) -> Rows:
    kind, truth, rng = drawn(index, seed)
    options = {"seed": seed, "progress": False}
    error, said = _judged(kind, truth, deepcopy(rng), options)
    faults = [name for name in truth.has if name in FAULTS]
    row = {"kind": kind, "has": ", ".join([truth.noise, *truth.has]), "error": error}
    row["outcome"] = _outcome(error, said, faults)
    advice = {name: value for name, value in CURES.items() if f"{name}={value!r}" in said}
    row["mended"] = np.nan
    if advice and "clip" not in faults:
        row["mended"] = float(_judged(kind, truth, rng, options | advice)[0] < TOLERANCE)
    return [row]


def _outcome(error: float, said: str, faults: list[str]) -> str:
    if error < TOLERANCE:
        return "alarm" if said and not faults else "right"
    if any(name in said for name in faults):
        return "named"
    return "warned" if said else "silent"


def _judged(
    kind: str, truth: Recording, rng: Generator, options: dict[str, Any]
) -> tuple[float, str]:
    """Fit it, and return the factor by which the band misses the truth, with the warnings."""
    x = truth.values[0]
    fit: Any
    with warnings.catch_warnings(action="ignore", category=semipsd.FitWarning):
        if kind == "cross-spectra":
            response = truth.clean[0] + np.std(np.diff(truth.clean)) * rng.standard_normal(N)
            fit = semipsd.estimate_csd({"first": x, "second": response}, **options)
            band = fit.psd("first").interval(0.99)
        elif kind == "spectrogram":
            fit = semipsd.estimate_spectrogram(x, **options)
            band = tuple(each.mean(axis=0) for each in fit.interval(0.99))
        else:
            pooled = kind == "epochs"
            fit = semipsd.estimate_psd(truth.values if pooled else x, epochs=pooled, **options)
            band = fit.interval(0.99)
    return _error(fit.frequency, band, truth), " ".join(fit.warnings)


def _error(frequency: Array, band: tuple[Array, ...], truth: Recording) -> float:
    counted = np.ones(frequency.size)
    if "tone" in truth.has:
        counted[np.abs(frequency - truth.tone) < BESIDE_A_TONE * frequency[0]] = 0
    starts = octaves(1, frequency.size)[:-1] - 1
    sums = np.add.reduceat(counted * np.array(band) / truth.psd(frequency), starts, axis=1)
    lower, upper = sums / np.add.reduceat(counted, starts)
    return float(max(lower.max(), 1 / upper.min()))


def checks(trials: pd.DataFrame) -> Checks:
    shares = trials["outcome"].value_counts(normalize=True).reindex(OUTCOMES, fill_value=0)
    yield Check("share that is wrong, with no warning", shares["silent"], 0, 0.01)
    yield Check("share that is wrong, with no fault named", shares["warned"], 0, 0.02)
    yield Check("share that is right and faultless, with a warning", shares["alarm"], 0, 0.05)
    yield Check("share that is right after following the advice", trials["mended"].mean(), 0.9, 1)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    counts = pd.crosstab(trials["kind"], trials["outcome"]).reindex(columns=OUTCOMES, fill_value=0)
    axes = counts.plot.barh(stacked=True, ax=figure.subplots(), xlabel="Fits", ylabel="")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
