"""The intervals of a shape's parameters, its p-value, its peaks, and the ratio of two PSDs."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import stats

import semipsd
from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd_workflow.simulate.noise import coloured_noise
from semipsd_workflow.studies.common import Check, Checks, Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

N = 2048
GUESS_ERROR = 0.3  # the standard deviation of a guess's log


def red(frequency: Array, level: float, slope: float, floor: float) -> Array:
    return level * (frequency / 0.01) ** -slope + floor


def rhythm(frequency: Array, level: float, slope: float, height: float, centre: float) -> Array:
    bump = 1 + height * np.exp(-0.5 * ((frequency - centre) / 0.012) ** 2)
    return level * (frequency / 0.1) ** -slope * bump


def oscillator(frequency: Array, level: float, natural: float, damping: float) -> Array:
    ratio = frequency / natural
    return level / ((1 - ratio**2) ** 2 + (2 * damping * ratio) ** 2)


class Case(NamedTuple):
    shape: Callable[..., Array]
    truth: dict[str, float]
    samples: int = N
    epoch_length: int | None = None
    missing: float = 0.0  # the share, at random
    tone: float = 0.0  # its amplitude
    bump: float = 0.0  # the height of a broad one that the shape lacks


RED = {"level": 50.0, "slope": 1.7, "floor": 1.5}
CASES = {
    "red noise on a floor": Case(red, RED),
    "the same with a tone, and a fifth missing": Case(red, RED, missing=0.2, tone=1.0),
    "a weak rhythm, in epochs": Case(
        rhythm, {"level": 3, "slope": 1.2, "height": 1, "centre": 0.08}, 5 * N, 256
    ),
    "an oscillator": Case(oscillator, {"level": 3, "natural": 0.12, "damping": 0.02}),
    "control: a bump that the shape lacks": Case(red, RED, bump=1.5),
}


def trial(index: int, seed: int) -> Rows:
    rows: Rows = []
    with warnings.catch_warnings(action="ignore", category=semipsd.FitWarning):
        for name, case in CASES.items():
            rng = stream(seed, name)
            fit = _fit(case, rng, seed)
            guess = {key: own * rng.lognormal(0, GUESS_ERROR) for key, own in case.truth.items()}
            shape = fit.fit_shape(case.shape, guess)
            alarms = [peak["false_alarm_probability"] for peak in shape.peaks]
            row = {"case": name, "p_value": shape.p_value, "alarm": min(alarms, default=1)}
            if not rows:
                lower, upper = fit.ratio_to(_fit(case, rng, seed + 1)).interval(uniform=True)
                row["is_one"] = float(np.all((lower < 1) & (upper > 1)))
            for key, bound in _bounds(case, fit.frequency[0]).items():
                draws = shape.parameters[key]
                width = np.ptp(np.quantile(draws, [0.05, 0.95])) / bound
                rows.append(
                    row | {"rank": np.mean(draws < case.truth[key]), "width": width, "name": key}
                )
    return rows


def _fit(case: Case, rng: Generator, seed: int) -> Any:
    def psd(frequency: Array) -> Array:
        bump = 1 + case.bump * np.exp(-(((frequency - 0.15) / 0.04) ** 2))
        return case.shape(frequency, **case.truth) * bump

    x = coloured_noise(psd, case.samples, 1.0, rng)
    x += case.tone * np.cos(rng.uniform(0.5, 2.5) * np.arange(x.size))
    x[rng.random(x.size) < case.missing] = np.nan
    return semipsd.estimate_psd(x, epoch_length=case.epoch_length, seed=seed, progress=False)


def _bounds(case: Case, lowest: float) -> dict[str, float]:
    """Return the width of a 90% interval at the Cramér-Rao bound, for complete data."""
    frequency = np.fft.rfftfreq(case.samples)[1:-1]
    frequency = frequency[frequency >= lowest]
    step = 1e-7
    moved = (case.truth | {key: own + step} for key, own in case.truth.items())
    ratios = [case.shape(frequency, **own) / case.shape(frequency, **case.truth) for own in moved]
    slopes = np.log(ratios) / step
    errors = np.sqrt(np.linalg.inv(slopes @ slopes.T).diagonal())
    return dict(zip(case.truth, 2 * stats.norm.ppf(0.95) * errors, strict=True))


def checks(trials: pd.DataFrame) -> Checks:
    for name, rows in trials.groupby("case", sort=False):
        case = CASES[str(name)]
        rejected = np.mean(rows["p_value"] < 0.01)
        yield Check(
            f"share rejected at 1%: {name}", rejected, *((0.9, 1) if case.bump else (0, 0.04))
        )
        if case.bump:
            continue
        held = rows["rank"].between(0.05, 0.95).groupby(rows["name"]).mean()
        yield Check(f"least coverage of a 90% interval: {name}", held.min(), 0.82, 1)
        widest = rows.groupby("name")["width"].mean().max()
        yield Check(f"widest, over the bound: {name}", widest, high=np.inf if case.missing else 1.2)
        if not case.tone:
            yield Check(f"share with a peak at 5%: {name}", np.mean(rows["alarm"] < 0.05), 0, 0.08)
    yield Check("share of ratios whose whole 90% band holds 1", trials["is_one"].mean(), 0.85, 1)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    ranks, tests = figure.subplots(1, 2)
    for name, rows in trials.groupby("case", sort=False):
        ranks.ecdf(rows["rank"])
        tests.ecdf(rows["p_value"], label=name)
    for axes, label in ((ranks, "Share of the draws below the truth"), (tests, "p-value")):
        axes.plot([0, 1], [0, 1], "k:")
        axes.set(xlabel=label, ylabel="Share of trials below")
    tests.legend(loc="upper left", fontsize=6)
