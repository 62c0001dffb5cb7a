"""AR(2) noise with a fifth of its samples missing, against the complete series."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd_workflow.simulate.noise import ar_noise, ar_psd
from semipsd_workflow.studies.common import (
    NOMINAL,
    Check,
    Checks,
    Rows,
    coverage,
    draw_boxes,
    estimate,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

N, AR, PERIOD = 2048, [1.5, -0.75], 20


def patterns(n: int, rng: Generator) -> dict[str, Array]:
    """Which samples are missing."""
    index = np.arange(n)
    return {
        "complete": np.zeros(n, bool),
        "at random": rng.random(n) < 0.2,
        "in blocks": np.abs(3 * index / n % 1 - rng.uniform(0.2, 0.8)) < 0.1,
        "periodic": (index + 8) % PERIOD < PERIOD / 5,
    }


def trial(index: int, seed: int) -> Rows:
    rng, rows = stream(seed), []
    x = ar_noise(AR, N, rng)[0]
    for name, missing in patterns(N, rng).items():
        fit: Any = estimate(Series(np.where(missing, np.nan, x), 1.0), Settings(seed=seed))
        truth = ar_psd(AR, fit.frequency)
        harmonics = PERIOD * np.array([line["frequency"] for line in fit.lines])
        rows.append(
            {
                "gaps": name,
                "error": np.abs(np.log(fit.median / truth)).mean(),
                "coverage": coverage(fit, truth).mean(),
                "lines": np.sum(np.abs(harmonics - harmonics.round()) < 2 * PERIOD / N),
            }
        )
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    means = trials.groupby("gaps", sort=False).mean()
    yield Check("mean |log ratio|, complete", whole := means["error"]["complete"])
    for name, error in means["error"].drop("complete").items():
        yield Check(f"error over the complete series's, {name}", error / whole, 0, 1.3)
    for name, covered in means["coverage"].items():
        yield Check(f"coverage of the 90% band, {name}", covered, *NOMINAL)
    yield Check("lines per fit at the gaps' period", means["lines"]["periodic"], 0, 0)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    for axes, value in zip(figure.subplots(1, 2), ("error", "coverage"), strict=True):
        draw_boxes(axes, trials, ["gaps"], value)
