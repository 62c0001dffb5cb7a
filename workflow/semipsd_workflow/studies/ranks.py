"""What the calibration studies share: their series, and the test of the truth's ranks."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import stats

from semipsd.components.component import Component
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.seeds import stream
from semipsd.core.spectra import Spectrum
from semipsd.likelihood.likelihood import Likelihood, Term
from semipsd.select.pilot import run_pilot
from semipsd_workflow.studies.common import Checks, Rows, p_value_check

if TYPE_CHECKING:
    from matplotlib.figure import Figure

N, DRAWS, COLUMNS = 255, 39, 5  # samples, draws that the truth is ranked among, and plots in a row


def rows_of(found: dict[str, dict[str, int]]) -> Rows:
    return [
        {"case": case, "statistic": statistic, "rank": rank}
        for case, each in found.items()
        for statistic, rank in each.items()
    ]


def ranked(found: dict[str, Array], true: dict[str, Array], rng: Generator) -> dict[str, int]:
    return {
        key: int(np.sum(values < true[key]) + rng.integers(1 + np.sum(values == true[key])))
        for key, values in found.items()
    }


def term_of(coefficients: Array, rng: Generator, gaps: str = "") -> Term:
    """With `gaps`, a fifth of the samples are lost, alone and in a block, and are interpolated."""
    if not gaps:
        return Term.of(Spectrum(coefficients, 1, N, 1.0))
    x = np.fft.irfft(np.r_[0, coefficients], N)
    lost = (rng.random(N) < 0.1) | (np.abs(np.arange(N) - N / 3) < 0.05 * N)
    x[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), x[~lost])
    term = Term.of(Spectrum(np.fft.rfft(x)[1:], 1, N, 1.0))
    return replace(term, missing=np.flatnonzero(lost))


def piloted(likelihood: Likelihood, components: list[Component]) -> Likelihood:
    run_pilot(likelihood, components, stream(0, "pilot"))
    return likelihood


def successive_draws(
    component: Component, likelihood: Likelihood, rng: Generator, count: int
) -> Draws:
    """Return so many draws of one component, while all the rest stands still."""
    draws = []
    for _ in range(count):
        component.update(likelihood, rng)
        draws.append(Draws.single(component.draw()))
    return Draws.concatenate(draws)


def uniformity(found: Any) -> float:
    """The p-value of ranks from 0 to DRAWS, in eight bins."""
    return float(stats.chisquare(np.bincount(np.asarray(found) // 5, minlength=8)).pvalue)


def checks(trials: pd.DataFrame) -> Checks:
    for case, rows in trials.groupby("case", sort=False):
        p = rows.groupby("statistic")["rank"].agg(uniformity).min()
        yield p_value_check("p-value of uniform ranks", case, p)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    cases = trials.groupby("case", sort=False)
    height, width = -(-len(cases) // COLUMNS), min(len(cases), COLUMNS)
    figure.set_size_inches(2.6 * width, 2.7 * height)
    grid = np.linspace(0, 1, DRAWS + 2)
    for place, (case, rows) in enumerate(cases, 1):
        axes = figure.add_subplot(height, width, place, sharey=next(iter(figure.axes), None))
        limit = 2.58 * np.sqrt(grid * (1 - grid) / rows["trial"].nunique())
        axes.fill_between(grid, -limit, limit, color="0.9", label="99% pointwise")
        for statistic, each in rows.groupby("statistic"):
            counts = np.bincount(each["rank"], minlength=DRAWS + 1)
            axes.plot(
                grid, np.r_[0, np.cumsum(counts)] / len(each) - grid, label=statistic, linewidth=0.8
            )
        axes.set(title=case, xlabel="Fractional rank", ylabel="CDF − uniform")
        axes.legend(ncols=2, fontsize=6)
