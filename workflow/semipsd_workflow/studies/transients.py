"""Transients in and around GW150914: the SNR that a PSD keeps, and a signal beside a glitch."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import signal

from semipsd.core.arrays import Array
from semipsd.core.basis import Basis
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.core.spectra import interpolate_psd
from semipsd.readers.files import read_series
from semipsd.readers.request import Request
from semipsd.select.condition import condition
from semipsd_workflow.simulate.noise import coloured_noise
from semipsd_workflow.studies import common
from semipsd_workflow.studies.common import FMIN, RATE, Check, Checks, Rows, draw_boxes, estimate
from semipsd_workflow.studies.event import EVENT, read_template

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SNRS, DURATIONS, FMAX = (10, 20, 40, 100), (4, 8), 1000
OTHERS_EVERY = 3  # trials, a supernova and an inspiral are injected too
INSPIRAL_SECONDS, INSPIRAL_END = 5.0, 200.0  # its length from FMIN on, and its last frequency
GLITCH_SNR = 20  # of the signal beside a glitch
LAGS = (0.1, 0.5)  # its seconds from the glitch
WINDOW = 0.1  # of the search for it
EXCERPT = (-2.0, 0.25)  # seconds of the template that hold all of it above 20 Hz
ITERATIONS = 3000


def trial(
    index: int,
    seed: int,
    files: list[str],
    template: str,
    glitches: list[str],
    catalogue: dict[str, Any],
) -> Rows:
    rng = stream(seed)
    both = read_template(template)
    merger = replace(both, vectors=both.vectors[:1])
    whole = read_series(files[index % len(files)], Request())
    snr, duration = SNRS[index // 2 % 4], DURATIONS[index // 8 % 2]
    rows = [{"signal": "merger", **_injection(whole, merger, snr, duration, rng, seed)}]
    rows.append(_quiet(read_series(files[0], Request()), rng, seed))
    if glitches:
        rows.append(_beside_a_glitch(glitches[index % len(glitches)], merger, rng, seed))
    supernovae = common.prepared(catalogue)
    if index % OTHERS_EVERY == 0:
        others = {"supernova": common.held_out(supernovae, rng)[1], "inspiral": _inspiral()}
        for name, waveform in others.items():
            found = _injection(whole, waveform, snr, max(DURATIONS), rng, seed)
            rows.append({"signal": name, **found})
    return [{"catalogue": supernovae.label, **row} for row in rows]


def _inspiral() -> Basis:
    """Return the Newtonian chirp, whose frequency is τ^(-3/8) at a time τ before the merger."""
    last = (FMIN / INSPIRAL_END) ** (8 / 3)
    left = np.arange(1, last, -1 / (INSPIRAL_SECONDS * RATE))  # τ, over its first value
    phase = 16 / 5 * np.pi * FMIN * INSPIRAL_SECONDS * left ** (5 / 8)
    strain = left ** (-1 / 4) * np.cos(phase) * signal.windows.tukey(left.size, 0.01)
    return Basis(strain[None], RATE, -INSPIRAL_SECONDS)


def _fit(series: Series, seed: int, **options: Any) -> Any:
    return estimate(series, Settings(iterations=ITERATIONS, chains=1, seed=seed, **options))


def _snr(series: Series, values: Array, fit: Any) -> float:
    """The optimal one, under this fit's PSD."""
    (segment,) = condition(
        series, Settings(fmin=FMIN, fmax=fit.frequency[-1], taper=0.4, transients=True)
    )
    spectrum = segment.spectrum(values)
    psd = interpolate_psd(fit.frequency, fit.median, spectrum.frequency)
    return float(np.sqrt(2 * spectrum.independence * np.sum(spectrum.periodogram / psd)))


def _injection(
    whole: Series, template: Basis, snr: float, duration: int, rng: Generator, seed: int
) -> dict:
    """Into a stretch that ends before the event. The SNR that is kept is over that without it."""
    first = int(rng.uniform(0, EVENT - 1 - whole.start - duration) * RATE)
    noise = whole.excerpt(first, first + int(duration * RATE))
    alone, values = (
        _fit(noise, seed, fmax=FMAX, transients=False),
        template.on(noise, noise.end - 2)[0],
    )
    values *= snr / _snr(noise, values, alone)
    fits = (
        _fit(common.plus(noise, values), seed, fmax=FMAX, transients=each) for each in (True, False)
    )
    kept, without = (_snr(noise, values, fit) / snr for fit in fits)
    return {"case": "injection", "SNR": snr, "seconds": duration, "kept": kept, "without": without}


def _quiet(whole: Series, rng: Generator, seed: int) -> dict:
    """Gaussian noise with the detector's own PSD, lines and all."""
    grid, psd = signal.welch(whole.values, RATE, "blackmanharris", int(8 * RATE), average="median")
    noise = coloured_noise(lambda f: interpolate_psd(grid, psd, f), int(8 * RATE), RATE, rng, 10)
    return {
        "case": "quiet",
        "found": bool(_fit(Series(noise, RATE, detector="H1"), seed).transients),
    }


def _beside_a_glitch(path: str, template: Basis, rng: Generator, seed: int) -> dict:
    """The NumPy file has 8 s of a `glitch`, 8 s that are `quiet`, and their `sample_rate`."""
    with np.load(path) as file:
        noise, quiet = (
            Series(file[name], float(file["sample_rate"])) for name in ("glitch", "quiet")
        )
    options: dict[str, Any] = {"fmin": FMIN, "fmax": 400, "taper": 0.4, "transients": True}
    loudest = max(_fit(noise, seed, **options).transients, key=lambda each: each["snr"])
    arrival = loudest["time"] + rng.choice([-1, 1]) * rng.uniform(*LAGS)
    first, stop = (round((time - template.start) * RATE) for time in EXCERPT)
    vectors = template.vectors[:, first:stop] * signal.windows.tukey(stop - first, 0.2)
    vectors = signal.resample_poly(vectors, 1, round(RATE / noise.sample_rate), axis=1)
    basis = Basis(vectors, noise.sample_rate, EXCERPT[0])
    values = basis.on(noise, arrival)[0]
    gain = GLITCH_SNR / _snr(noise, values, _fit(quiet, seed, **options))
    series = common.plus(noise, gain * values)
    row: dict[str, Any] = {"case": "beside a glitch", "file": path}
    for name, transients in (("rank", True), ("control", False)):
        options["transients"] = transients
        settings = Settings(iterations=ITERATIONS, chains=1, seed=seed, **options)
        centre = arrival + rng.uniform(-0.8, 0.8) * WINDOW
        fit = common.reconstruct([series], basis, centre, settings, WINDOW)
        row[name] = np.mean(fit.coefficients < gain)
    return row


def checks(trials: pd.DataFrame) -> Checks:
    for (name, seconds, snr), rows in trials.groupby(["signal", "seconds", "SNR"]):
        case = f"{name}, {seconds:g} s, SNR {snr:g}"
        yield Check(f"SNR kept: {case}", rows["kept"].mean(), low=0.95)
        yield Check(f"the same without wavelets: {case}", rows["without"].mean())
    yield Check(
        "share of Gaussian noises with a transient", trials["found"].dropna().mean(), 0, 0.02
    )
    if "rank" in trials:
        covered, control = (
            trials[name].dropna().between(0.05, 0.95).mean() for name in ("rank", "control")
        )
        yield Check("coverage of the amplitude's 90% interval, beside a glitch", covered, low=0.8)
        yield Check("the same without wavelets", control)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    injections = (
        trials.dropna(subset="kept")
        .astype({"seconds": int, "SNR": int})
        .sort_values(["signal", "seconds", "SNR"])
    )
    figure.set_size_inches(11, 6)
    for axes, value in zip(figure.subplots(2, sharey=True), ("kept", "without"), strict=True):
        draw_boxes(axes, injections, ["signal", "seconds", "SNR"], value)
        axes.set(
            title="With wavelets" if value == "kept" else "Without", ylabel="Share of the SNR kept"
        )
