"""The paper's claims as numbers."""

from typing import Any

import numpy as np
import pandas as pd

from semipsd.core.errors import InputError
from semipsd_workflow.paper.tables import Summary

DETECTOR_FMIN = 20.0  # Hz: the design curve is not claimed below
TRENDS = {"error_ratio": "log_error", "width_ratio": "band_width"}
CORE = (-0.01, 0.03)  # seconds around the bounce, where a signal's band is scored


def scores(summary: Summary, segment: int | None = None) -> dict[str, float]:
    """Every quantity that applies to this run. docs/workflow.md defines them."""
    psd, facts = summary["psd"], summary["psd"].attrs
    scored = psd[psd["frequency"] >= DETECTOR_FMIN * facts["detector"]]
    scored = scored[scored["segment"] == segment] if segment else scored
    truth = scored["truth"] * facts["realised"]
    found = {
        "log_error": np.abs(np.log(scored["median"] / truth)).mean(),
        "psd_coverage": truth.between(scored["lower"], scored["upper"]).mean(),
        "band_width": np.log(scored["upper"] / scored["lower"]).mean(),
    }
    if facts["changes"] and psd["segment"].max() > 1:
        logs = np.log(psd.pivot(index="segment", columns="frequency", values="median").to_numpy())
        boundary = 1 + np.abs(np.diff(logs, axis=0)).mean(axis=1).argmax()
        found["jump_offset"] = np.abs(
            boundary - np.array(facts["changes"]) / facts["segment_duration"]
        ).min()
    if "match" in facts:
        series, pcs = summary["series"], summary["coefficients"]
        core = series[(series["time"] - series["time"][len(series) // 2]).between(*CORE)]
        found |= {
            "match": facts["match"],
            "best_match": facts["best_match"],
            "match_shortfall": facts["best_match"] - facts["match"],
            "model_shortfall": facts["model_match"] - facts["match"],
            "signal_coverage": core["truth"].between(core["lower"], core["upper"]).mean(),
        }
        if pcs["truth"].notna().all():
            widths = (pcs["upper"] - pcs["lower"]).to_numpy()
            found["coefficient_coverage"] = pcs["truth"].between(pcs["lower"], pcs["upper"]).mean()
            found["interval_growth"] = widths[-1] / widths[0]
    return {name: float(value) for name, value in found.items()}


def check_figures(
    figures: dict[str, dict[str, Any]], summaries: dict[str, Summary]
) -> pd.DataFrame:
    rows = []
    for key, figure in figures.items():
        runs = {run: scores(summaries[run], figure.get("segment")) for run in figure["experiments"]}
        number = key.removeprefix("fig").lstrip("0") if key.removeprefix("fig").isdigit() else key
        for quantity, (low, high) in figure.get("checks", {}).items():
            if (
                quantity in TRENDS and len(runs) > 1
            ):  # the largest ratio of one run to the one before
                values = np.array([found[TRENDS[quantity]] for found in runs.values()])
                measured = {quantity: np.max(values[1:] / values[:-1])}
            elif all(quantity in found for found in runs.values()):
                suffix = len(runs) > 1
                measured = {
                    quantity + (f" ({run})" if suffix else ""): found[quantity]
                    for run, found in runs.items()
                }
            else:
                raise InputError(
                    f"config key figures.{key}.checks: {quantity} does not apply to its experiments"
                )
            rows += [
                (number, name, value, low, high, low <= value <= high)
                for name, value in measured.items()
            ]
    return pd.DataFrame(rows, columns=["figure", "quantity", "value", "low", "high", "ok"])
