"""The paper's kinds of figure, in its units, from summary tables."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from semipsd.core.arrays import Array
from semipsd.core.spectra import per_radian
from semipsd.plots.psd import draw_map
from semipsd.plots.style import BLUE, GREY, ORANGE, draw_estimate, draw_truth, literal
from semipsd_workflow.paper.tables import Summary

Spec = dict[str, Any]
CLOSE_UP = (-15, 35)  # milliseconds around the bounce


def draw_figure(figure: Figure, spec: Spec, summaries: dict[str, Summary]) -> None:
    """One panel for each experiment, except in a comparison."""
    runs = [summaries[name] for name in spec["experiments"]]
    if spec["plot"] == "psd_comparison":
        psd_comparison(figure.subplots(), summaries, spec)
    elif len(runs) == 1 and spec["plot"] == "psd" and spec.get("log_panel"):
        figure.set_size_inches(5.5, 6)
        linear, log = figure.subplots(2)
        psd(linear, runs[0], spec)
        psd(log, runs[0], spec | {"log_frequency": True})
        log.legend().remove()
        log.set_title("The same in log frequency, which shows the wall", loc="right")
    elif len(runs) == 1:
        PANELS[spec["plot"]](figure.subplots(), runs[0], spec)
    else:
        rows = -(-len(runs) // 2)
        figure.set_size_inches(8, 0.5 + 2.6 * rows)
        panels = figure.subplots(rows, 2, sharey=True, squeeze=False).ravel()
        for axes, run in zip(panels, runs, strict=False):
            PANELS[spec["plot"]](axes, run, spec)
            axes.set_title(
                f"{run['psd'].attrs['model'].capitalize()} model, n = {len(run['series'])}"
                + (", with the remainder" if run["psd"].attrs.get("remainder", False) else ""),
                loc="right",
            )
        for axes in panels[len(runs) :]:
            axes.remove()
        meshes = [axes.collections[0] for axes in panels[: len(runs)] if spec["plot"] == "map"]
        limits = [mesh.get_clim() for mesh in meshes]
        for mesh in meshes:
            mesh.set_clim(np.min(limits), np.max(limits))
    sources = {run["psd"].attrs.get("catalogue") for run in runs} - {None}
    if sources:
        figure.suptitle(
            literal(f"Catalogue: {', '.join(sorted(sources))}"), fontsize=8, color="0.3"
        )


def _units(psd: pd.DataFrame, *columns: str) -> tuple[Array, list[Array], dict[str, str]]:
    """Frequencies, the log of each column, and the axes' labels."""
    facts, frequency, values = psd.attrs, psd["frequency"].to_numpy(), psd[[*columns]].to_numpy().T
    if facts["detector"]:
        labels = {"xlabel": "Frequency (kHz)", "ylabel": r"Log one-sided PSD (Hz$^{-1}$)"}
        return frequency / 1e3, [*np.log(values)], labels
    angle, density = per_radian(frequency, values, facts["sample_rate"])
    labels = {
        "xlabel": "Frequency (radians per sample)",
        "ylabel": "Log PSD (per radian per sample)",
    }
    return angle, [*np.log(density)], labels


def _segment(run: Summary, spec: Spec) -> pd.DataFrame:
    return run["psd"][run["psd"]["segment"] == spec.get("segment", 1)]


def _amplitude(run: Summary) -> str:
    return "Strain" if run["series"].attrs["detector"] else "Amplitude (innovation units)"


def _close_up(axes: Axes, run: Summary) -> tuple[Array, pd.DataFrame]:
    table = run["series"]
    time = 1e3 * (table["time"] - table["time"][len(table) // 2])
    inside = time.between(*CLOSE_UP)
    axes.set(xlabel="Time from bounce (ms)", ylabel=_amplitude(run))
    return time[inside].to_numpy(), table[inside]


def _injected(run: Summary) -> str:
    facts = run["series"].attrs
    return literal(
        facts["waveform"] + (" (stand-in)" if facts["catalogue"].startswith("stand-in") else "")
    )


def series(axes: Axes, run: Summary, spec: Spec) -> None:
    axes.plot(run["series"]["time"], run["series"]["data"], color="black", linewidth=0.35)
    axes.set(xlabel="Time (s)", ylabel=_amplitude(run))


def psd(axes: Axes, run: Summary, spec: Spec) -> None:
    table = _segment(run, spec)
    x, (median, lower, upper, truth, power), labels = _units(
        table, "median", "lower", "upper", "truth", "periodogram"
    )
    if table.attrs["detector"]:
        label = "Residual periodogram" if "catalogue" in table.attrs else "Periodogram"
        axes.plot(x, power, color=GREY, linewidth=0.4, label=label, zorder=1)
    draw_estimate(axes, x, median, lower, upper)
    draw_truth(axes, x, np.where(table["frequency"] >= table.attrs["fmin"], truth, np.nan))
    if (realised := table.attrs["realised"]) != 1:
        label = "Truth, at the realised variance"
        axes.plot(x, truth + np.log(realised), ":", color="black", linewidth=0.8, label=label)
    axes.set(xscale="log" if spec.get("log_frequency") else "linear", xmargin=0.01, **labels)
    axes.legend(
        loc="lower right" if table.attrs["detector"] else "best", ncols=1 + table.attrs["detector"]
    )


def psd_comparison(axes: Axes, runs: dict[str, Summary], spec: Spec) -> None:
    for index, name in enumerate(spec["experiments"]):
        x, (median, truth), labels = _units(_segment(runs[name], spec), "median", "truth")
        label = f"Posterior median, {name.replace('_', ' ')}"
        axes.plot(x, median, linestyle=("--", "-.", ":")[index % 3], label=label, zorder=4)
    draw_truth(axes, x, truth)
    axes.set(xmargin=0.01, **labels)
    axes.legend()


def reconstruction(axes: Axes, run: Summary, spec: Spec) -> None:
    (time, table), estimate = _close_up(axes, run), spec.get("estimate", "median")
    draw_estimate(
        axes, time, table[estimate], table["lower"], table["upper"], f"Posterior {estimate}"
    )
    draw_truth(axes, time, table["truth"], _injected(run))
    axes.legend(loc="lower right")


def injection(axes: Axes, run: Summary, spec: Spec) -> None:
    time, table = _close_up(axes, run)
    axes.plot(time, table["data"], color=GREY, linewidth=0.5, label="Signal plus noise")
    draw_truth(axes, time, table["truth"], _injected(run))
    axes.legend(loc="lower right")


def coefficients(axes: Axes, run: Summary, spec: Spec) -> None:
    table = run["coefficients"]
    errors = [table["median"] - table["lower"], table["upper"] - table["median"]]
    label = "Posterior median, 95% interval"
    axes.errorbar(
        table["pc"],
        table["median"],
        errors,
        fmt="s",
        color=BLUE,
        markersize=4,
        capsize=3,
        label=label,
    )
    axes.plot(
        table["pc"], table["truth"], "^", color=ORANGE, markersize=4.5, label="Truth", zorder=3
    )
    axes.set(xlabel="Principal component", ylabel="Coefficient", xmargin=0.05, ymargin=0.15)
    axes.set_xticks(table["pc"][:: 1 + len(table) // 15])
    axes.legend()


def time_frequency(axes: Axes, run: Summary, spec: Spec) -> None:
    table, count = run["psd"], run["psd"]["segment"].max()
    y, (median,), labels = _units(table, "median")
    edges = np.arange(count + 1) * table.attrs["segment_duration"]
    draw_map(
        axes,
        edges,
        y[: y.size // count],
        median.reshape(count, -1),
        labels["ylabel"].replace("Log", "Median log"),
    )
    axes.set(xlabel="Time (s)", ylabel=labels["xlabel"])


def draw_traces(figure: Figure, name: str, table: pd.DataFrame) -> None:
    names = table.columns.drop(["chain", "draw"])
    figure.set_size_inches(6.5, height := 0.7 + 1.2 * len(names))
    figure.set_layout_engine("none")  # finding the margins takes longer than drawing
    margins = {"left": 0.14, "right": 0.98, "bottom": 0.45 / height, "top": 1 - 0.25 / height}
    panels = figure.subplots(len(names), sharex=True, gridspec_kw=margins)
    for axes, column in zip(panels, names, strict=True):
        for _, chain in table.groupby("chain"):
            axes.plot(chain["draw"], chain[column], linewidth=0.4)
        axes.set_ylabel(column.replace(", ", ",\n"))
    source = f" (catalogue: {table.attrs['catalogue']})" if "catalogue" in table.attrs else ""
    panels[0].set_title(literal(name + source))
    panels[-1].set_xlabel("Draw")


def draw_replicates(figure: Figure, title: str, table: pd.DataFrame) -> None:
    names = [name for name in table if name in ("log_error", "match") or name.endswith("coverage")]
    figure.set_size_inches(2.1 * len(names), 2.6)
    figure.suptitle(literal(f"{title}: {len(table)} replicates"), fontsize=9)
    for axes, name in zip(figure.subplots(1, len(names)), names, strict=True):
        axes.hist(table[name], 15, color=GREY)
        axes.axvline(table[name].mean(), color=BLUE, linestyle="--")
        axes.set(
            xlabel=name.replace("_", " "), title=f"Mean {table[name].mean():.3f}", xmargin=0.05
        )
    figure.axes[0].set_ylabel("Replicates")


PANELS: dict[str, Callable[[Axes, Summary, Spec], None]] = {
    "series": series,
    "psd": psd,
    "reconstruction": reconstruction,
    "injection": injection,
    "coefficients": coefficients,
    "map": time_frequency,
}
