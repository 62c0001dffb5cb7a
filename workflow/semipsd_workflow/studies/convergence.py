"""The default fit on real strain of every length: has it converged, at every frequency?"""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from semipsd.core.settings import Settings
from semipsd.posterior.convergence import LEAST_ESS, MOST_R_HAT
from semipsd.readers.files import read_series
from semipsd.readers.request import Request
from semipsd_workflow.studies.common import Check, Checks, Rows, estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DURATIONS = (4, 8, 32, 128)


def trial(index: int, seed: int, files: list[str]) -> Rows:
    """The middle of each file, whatever it holds."""
    rows = []
    for path in files:
        whole = read_series(path, Request())
        for duration in (each for each in DURATIONS if each <= whole.end - whole.start):
            request = Request(start=(whole.start + whole.end - duration) / 2, duration=duration)
            fit = estimate(read_series(path, request), Settings(seed=seed))
            found = {name: fit.diagnostics[name] for name in ("r_hat", "ess_bulk", "ess_tail")}
            iterations = fit.summary()["iterations"]
            rows.append(
                {"file": Path(path).name, "seconds": duration, "iterations": iterations, **found}
            )
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    for (file, seconds), rows in trials.groupby(["file", "seconds"]):
        yield Check(f"worst R-hat: {file}, {seconds} s", rows["r_hat"].max(), 0, MOST_R_HAT)
        for kind in ("bulk", "tail"):
            least = rows[f"ess_{kind}"].min()
            yield Check(f"least {kind} ESS: {file}, {seconds} s", least, LEAST_ESS)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    panels = {
        "r_hat": ("Worst R-hat", MOST_R_HAT),
        "ess_bulk": ("Least bulk ESS", LEAST_ESS),
        "iterations": ("Iterations", 0),
    }
    for axes, (name, (label, limit)) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        for _, rows in trials.groupby("file"):
            axes.semilogx(rows["seconds"], rows[name], "o", markersize=3, alpha=0.7)
        axes.axhline(limit, color="black", linestyle=":")
        axes.set(xlabel="Stretch (s)", ylabel=label, xmargin=0.1)
        axes.set_xticks(DURATIONS, map(str, DURATIONS))
