"""Transfer functions: at their peaks and on average, beside scipy, and where there are none."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import signal

from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.fit.csd.fit import fit_channels
from semipsd.results.csd import CSDFit
from semipsd_workflow.simulate.systems import SYSTEMS, System, independent_resonances
from semipsd_workflow.studies.common import Check, Checks, Rows, coverage, draw_boxes, short_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INDEPENDENT, PAIRS, PAIR_SAMPLES = "independent", 5, 2048  # so many pairs are fitted in each trial
HALVINGS = 6  # of scipy's segment, from the whole record down
LEAST_COVERAGE, MOST_CLAIMS = 0.8, 0.02
NEAR = 2  # half-widths, within which a resonance that is listed counts as the true one


def trial(index: int, seed: int) -> Rows:
    rng, rows = stream(seed), []
    for name, system in SYSTEMS.items():
        x = system.draw(rng)
        rows.append({"case": name, **score(system, x, _fit(x, seed))})
    for _ in range(PAIRS):
        pair = _fit(independent_resonances(PAIR_SAMPLES, rng), seed).summary()["pairs"][0]
        rows.append({"case": INDEPENDENT, "claimed": float(pair["coherent_share"] > 0)})
    return rows


def _fit(x: Array, seed: int) -> CSDFit:
    channels = {str(j): Series(column, 1.0) for j, column in enumerate(x.T)}
    return CSDFit(fit_channels(channels, short_fit(seed, iterations=1500)))


def score(system: System, x: Array, fit: CSDFit) -> dict[str, Any]:
    """The peaks are where the gain is over half its greatest. The errors are relative to that."""
    truth, found = system.transfer(fit.frequency), fit.transfer(0, 1)
    peaks, covered = abs(truth) >= abs(truth).max() / 2, coverage(found.gain, abs(truth))

    def error(estimate: Array, where: Array | slice = peaks) -> float:
        return float(np.sqrt(np.mean(abs(estimate - truth)[where] ** 2)) / abs(truth).max())

    listed = [_listed(fit, *mode) for mode in system.modes]
    intervals = (each["damping_ratio_interval"] if each else (1, 0) for each in listed)
    held = [
        low <= true <= high for (low, high), (_, true) in zip(intervals, system.modes, strict=True)
    ]
    return {
        "peak_error": error(found.median),
        "error": error(found.median, slice(None)),
        "scipy": min(error(welch(x, len(x) >> k, fit.frequency)) for k in range(HALVINGS)),
        "peak_coverage": covered[peaks].mean(),
        "coverage": covered.mean(),
        "listed": np.mean([*map(bool, listed)]) if listed else np.nan,
        "damping_coverage": np.mean(held) if held else np.nan,
    }


def _listed(fit: CSDFit, frequency: float, damping: float) -> dict[str, Any] | None:
    near = (r for r in fit.resonances if abs(r["frequency"] / frequency - 1) < NEAR * damping)
    return next(near, None)


def welch(x: Array, length: int, frequency: Array) -> Array:
    """The whole record gets no window, which suits a blow and a sweep."""
    options = {"window": "hann" if length < len(x) else "boxcar", "nperseg": length}
    coarse, cross = signal.csd(*x.T, **options)
    return np.interp(frequency, coarse, cross / signal.welch(x[:, 0], **options)[1])


def checks(trials: pd.DataFrame) -> Checks:
    means = trials.groupby("case", sort=False).mean(numeric_only=True)
    for name, row in means.drop(INDEPENDENT).iterrows():
        yield Check(f"error at the peaks, {name}", row["peak_error"])
        yield Check(
            f"over scipy's at its best length, {name}", row["peak_error"] / row["scipy"], 0, 1
        )
        yield Check(f"error over the whole band, {name}", row["error"])
        yield Check(f"coverage at the peaks, {name}", row["peak_coverage"], LEAST_COVERAGE, 1)
        yield Check(f"coverage over the whole band, {name}", row["coverage"])
    yield Check("share of the modes that are listed", trials["listed"].mean(), 0.95, 1)
    yield Check(
        "coverage of their damping ratios", trials["damping_coverage"].mean(), LEAST_COVERAGE, 1
    )
    yield Check(
        "share of independent pairs called coherent", trials["claimed"].mean(), 0, MOST_CLAIMS
    )


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    figure.set_size_inches(9, 5.5)
    ratio, covered = figure.subplots(2)
    systems = trials[trials["case"] != INDEPENDENT]
    relative = systems.assign(
        **{"error at the peaks, over scipy's": systems["peak_error"] / systems["scipy"]}
    )
    draw_boxes(ratio, relative, ["case"], relative.columns[-1])
    draw_boxes(covered, systems, ["case"], "peak_coverage")
    ratio.set(yscale="log", xlabel="")
    ratio.axhline(1, color="k", linestyle=":")
    covered.axhline(0.9, color="k", linestyle=":")
