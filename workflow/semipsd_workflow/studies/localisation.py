"""Where on the sky a merger is found, in the real noise of two detectors and of three.

It is GW150914's template, from any direction and at any inclination. The third detector's noise may
be from another time.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal.windows import tukey

from semipsd.core import sphere
from semipsd.core.arrays import Array
from semipsd.core.basis import Basis
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings, SignalSettings
from semipsd.fit.signal.network import sky_responses
from semipsd.fit.signal.options import reconstruct_signal
from semipsd.results.reconstruction import Reconstruction
from semipsd.results.views import signal_posterior
from semipsd_workflow.simulate.injection import whiten
from semipsd_workflow.studies import common
from semipsd_workflow.studies.common import Check, Checks, Rows
from semipsd_workflow.studies.event import EVENT, read_template

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DURATION = 4
SNR = 30  # in the first two detectors
WINDOW = 0.1
FMAX = 400.0
ITERATIONS = 5000
SPAN = (-1.0, 0.1)  # seconds of the template that are used, round its peak
LEVEL = 0.9


def trial(index: int, seed: int, files: list[str], third: list[str], template: str) -> Rows:
    rng = stream(seed)
    basis = _shortened(read_template(template))
    noises, psds = zip(*(_quiet(path, rng) for path in (*files[:2], third[-1])), strict=True)
    sky = np.array([rng.uniform(0, 2 * np.pi), np.arcsin(rng.uniform(-1, 1))])
    tilt = rng.uniform(-1, 1)  # the cosine of the inclination
    names = [noise.detector for noise in noises]
    responses = sky_responses(names, (*sky, rng.uniform(0, np.pi)), EVENT)
    seen = [
        [(1 + tilt**2) / 2 * own.plus, tilt * own.cross] @ basis.on(noise, EVENT + own.delay)
        for noise, own in zip(noises, responses, strict=True)
    ]
    snr = np.linalg.norm([whiten(seen[j], psds[j][None], common.RATE) for j in range(2)])
    network = [common.plus(noise, h * SNR / snr) for noise, h in zip(noises, seen, strict=True)]

    times = basis.start + np.arange(basis.vectors.shape[1]) / basis.sample_rate
    table = pd.DataFrame(basis.vectors.T, index=times)
    sought = SignalSettings(arrival=EVENT, window=WINDOW, sky="free")
    cases = {"no model": sought, "template": replace(sought, basis=table, cross="free")}
    settings = Settings(fmax=FMAX, iterations=ITERATIONS, thin=10, seed=seed)
    rows = []
    for case, signal in cases.items():
        for count in (2, 3):
            fit = Reconstruction(reconstruct_signal(network[:count], signal, settings))
            found = {"area": fit.sky_area(LEVEL), "level": _level_at(fit, sky)}
            rows.append({"case": case, "detectors": count, **found})
    return rows


def _shortened(basis: Basis) -> Basis:
    first, last = np.round((np.array(SPAN) - basis.start) * basis.sample_rate).astype(int)
    vectors = basis.vectors[:, first:last] * tukey(last - first, 0.1)
    return replace(basis, vectors=vectors, start=basis.start + first / basis.sample_rate)


def _quiet(path: str, rng: Generator) -> tuple[Series, Array]:
    """Return a stretch without GW150914, with its PSD. It is moved to that event's time."""
    while True:
        (noise,), psd = common.real_noise([path], rng, DURATION)
        if not noise.start < EVENT < noise.end + 1:
            return replace(noise, start=EVENT - DURATION / 2), psd


def _level_at(fit: Reconstruction, sky: Array) -> float:
    """Return the probability of the smallest area that holds this direction."""
    cells = sphere.lattice()
    nearest = np.argmax(sphere.unit_vectors(cells) @ sphere.unit_vectors(sky))
    probabilities = sphere.cell_probabilities(signal_posterior(fit).draws["sky"], cells)
    return float(sphere.credible_levels(probabilities)[nearest])


def checks(trials: pd.DataFrame) -> Checks:
    for case, rows in trials.groupby("case", sort=False):
        areas = rows.groupby("detectors")["area"].median()
        for count, own in rows.groupby("detectors"):
            held = np.mean(own["level"] <= LEVEL)
            yield Check(f"share in the 90% area: {case}, {count} detectors", held, 0.8, 1)
            yield Check(f"median area in square degrees: {case}, {count} detectors", areas[count])
        yield Check(f"median area of three over that of two: {case}", areas[3] / areas[2], 0, 1 / 3)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    levels, areas = figure.subplots(1, 2)
    for (case, count), rows in trials.groupby(["case", "detectors"], sort=False):
        levels.ecdf(rows["level"], label=f"{case}, {count} detectors")
    levels.plot([0, 1], [0, 1], "k:")
    levels.set(xlabel="Probability of the area", ylabel="Share that hold the source")
    levels.legend()
    common.draw_boxes(areas, trials, ["case", "detectors"], "area")
    areas.set(yscale="log", ylabel="90% area (square degrees)")
