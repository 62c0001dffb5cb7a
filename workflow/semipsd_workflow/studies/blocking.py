"""Blocked and unblocked chains must give the same posterior, however coarse the blocks."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from semipsd.core.design import design_psd
from semipsd.core.seeds import stream
from semipsd.core.settings import Schedule
from semipsd.core.spectra import plain_spectrum
from semipsd.likelihood.likelihood import Likelihood, Term
from semipsd.mcmc.driver import Sampler
from semipsd.noise.bernstein.model import Bernstein
from semipsd_workflow.simulate.noise import ar_noise, coloured_noise
from semipsd_workflow.studies.common import Check, Checks, Rows, draw_boxes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

N = 512
CASES: dict[str, dict[str, Any]] = {
    "tuned": {},
    "coarse": {"blocks": 4},
    "control: uncorrected": {"blocks": 4, "correct": False},
}


def trial(index: int, seed: int, iterations: int = 60_000) -> Rows:
    rng, rows = stream(seed), []
    noises = {
        "AR(1)": ar_noise([0.9], N, rng)[0],
        "aLIGO": coloured_noise(design_psd, N, 2048, rng, 10),
    }
    for noise, x in noises.items():
        spectrum = plain_spectrum(x, 1.0)
        model, logs = Bernstein.of(spectrum, np.ones(spectrum.bins.size), 400, "k2"), {}
        for case, changes in ({"unblocked": {"blocks": N}} | CASES).items():
            # Runs of one iteration, as longer ones on coarse blocks are rarely accepted.
            schedule = Schedule(iterations, 3000, 1, 1, int(rng.integers(2**32)))
            draws = Sampler(Likelihood([Term.of(spectrum)]), [replace(model, **changes)]).run(
                schedule
            )
            logs[case] = np.log(model.psd(draws.noise[0].take(slice(None, None, 10)), 0, N))
        exact = logs.pop("unblocked")
        for case, log in logs.items():
            gaps = np.quantile(log, [0.1, 0.5, 0.9], axis=0) - np.quantile(
                exact, [0.1, 0.5, 0.9], axis=0
            )
            rows.append(
                {"noise": noise, "blocks": case, "gap": np.mean(np.abs(gaps) / exact.std(axis=0))}
            )
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    for (noise, case), gap in (
        trials.groupby(["noise", "blocks"], sort=False)["gap"].median().items()
    ):
        limits = (0.2, np.inf) if case.startswith("control") else (0, 0.2)
        yield Check(f"gap between quantiles, in posterior SDs: {noise}, {case}", gap, *limits)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    axes = figure.subplots()
    draw_boxes(axes, trials, ["noise", "blocks"], "gap")
    axes.set(yscale="log", ylabel="Gap to the unblocked chain (posterior SDs)")
