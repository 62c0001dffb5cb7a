"""How often the changes of figures 10 and 11 are found, and how often stationary noise alarms."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd_workflow.simulate.noise import simulate
from semipsd_workflow.studies.common import Check, Checks, Rows, estimate, short_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

N, SEGMENTS = 4096, 32
CHANGES = {"figure 10": 2048, "figure 11": 1984, "stationary": None}


def trial(index: int, seed: int) -> Rows:
    rng, rows = stream(seed), []
    for case, at in CHANGES.items():
        spec = {
            "kind": "ar",
            "n": N,
            "ar": [0.5],
            "changes": [{"at": at, "ar": [-0.75]}] if at else [],
        }
        series = Series(simulate(spec, 1.0, rng)[0], 1.0)
        for model in ("bernstein", "spline"):
            fit: Any = estimate(
                series, short_fit(seed, model=model, iterations=600, thin=2, segments=SEGMENTS)
            )
            near = np.abs(fit.edges[1:-1] - at) <= N / SEGMENTS / 2 if at else slice(0)
            alarm = not fit.stationary and (at is None or fit.change_probability[near].sum() > 0.5)
            rows.append(
                {"case": case, "model": model, "alarm": alarm, "chance": fit.change_probability}
            )
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    for (case, model), share in trials.groupby(["case", "model"])["alarm"].mean().items():
        if CHANGES[case] is None:
            yield Check(f"false alarms, {model}", share, 0, 0.05)
        else:
            yield Check(f"change found in the right place: {case}, {model}", share, 0.95, 1)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    for axes, (case, rows) in zip(
        figure.subplots(1, 3, sharey=True), trials.groupby("case"), strict=True
    ):
        for model, each in rows.groupby("model"):
            axes.plot(
                np.arange(1, SEGMENTS), np.mean(each["chance"].tolist(), axis=0), ".-", label=model
            )
        axes.set(title=case, xlabel="Boundary after segment", ylabel="Mean probability of a change")
        axes.legend()
