"""Agreement with R's beyondWhittle, under its prior on the degree."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from semipsd.core.files import reading
from semipsd.core.settings import Settings
from semipsd.readers.objects import as_series
from semipsd_workflow.studies.common import Check, Checks, Rows, estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LIMITS = {"sunspots": 0.12, "ar4": 0.06}


def trial(index: int, seed: int, folder: str, iterations: int = 150_000) -> Rows:
    """The folder has NAME.txt, and NAME_reference.csv with columns frequency, p05, median, p95."""
    rows = []
    for name in LIMITS:
        with reading(folder):
            x, theirs = (
                np.loadtxt(Path(folder, f"{name}.txt")),
                pd.read_csv(Path(folder, f"{name}_reference.csv")),
            )
        for prior in ("klogk", "k2"):
            settings = Settings(
                "bernstein", iterations, chains=1, seed=seed, k_max=100, degree_prior=prior
            )
            ours = estimate(as_series(x), settings).to_dataframe()
            r = {
                key: np.interp(ours["frequency"], theirs["frequency"], theirs[key])
                for key in theirs
            }
            width = (
                np.log(ours["upper"] / ours["lower"]).mean() / np.log(r["p95"] / r["p05"]).mean()
            )
            error = np.abs(np.log(ours["median"] / r["median"])).mean()
            curves = {key: ours[key].to_numpy() for key in ours} | {f"r_{key}": r[key] for key in r}
            rows.append({"series": name, "prior": prior, "error": error, "width": width, **curves})
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    for (name, prior), rows in trials.groupby(["series", "prior"], sort=False):
        errors, limit = rows["error"], LIMITS[name]
        if prior == "klogk":
            yield Check(f"mean |log ratio| of medians, {name}", errors.max(), 0, limit)
            yield Check(f"ratio of mean band widths, {name}", rows["width"].mean(), 0.85, 1.15)
        else:
            yield Check(f"control: with the paper's prior, {name}", errors.min(), low=limit)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    from semipsd.plots.style import draw_estimate, draw_truth

    shown = trials[trials["prior"] == "klogk"].drop_duplicates("series")
    for axes, row in zip(figure.subplots(1, 2), shown.to_dict("records"), strict=True):
        draw_estimate(axes, row["frequency"], row["median"], row["lower"], row["upper"])
        draw_truth(axes, row["frequency"], row["r_median"], "beyondWhittle, with its band")
        axes.plot(row["frequency"], np.transpose([row["r_p05"], row["r_p95"]]), "k:", linewidth=0.6)
        axes.set(
            yscale="log",
            title=row["series"],
            xlabel="Frequency (per sample)",
            ylabel="One-sided PSD",
        )
        axes.legend()
