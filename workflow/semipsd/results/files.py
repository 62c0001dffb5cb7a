"""The files that every kind of result has for each of its noises. A `tag` ends their names."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from semipsd.core.arrays import Array
from semipsd.results.components import ComponentResult
from semipsd.results.result import Files

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def curve_files(fit: ComponentResult, median: Array, tag: str, asd: bool) -> Files:
    """Yield this median PSD. With segments, yield their mean and then each one."""
    medians = np.atleast_2d(median)
    curves = {tag: medians.mean(axis=0)}
    if len(medians) > 1:
        curves |= {f"{tag}_segment{number:03}": each for number, each in enumerate(medians, 1)}
    for name, psd in curves.items():
        yield f"psd{name}.txt", (fit._grid, psd)
        if asd:
            yield f"asd{name}.txt", (fit._grid, np.sqrt(psd))


def component_files(fit: ComponentResult, tag: str) -> Files:
    """Yield the picture of its goodness, and the files of whichever components it has."""
    yield f"goodness{tag}.png", fit._draw_goodness
    if len(fit._gaps):
        yield f"filled{tag}.csv", _filled_columns(fit)
    if fit.envelope:
        yield f"envelope{tag}.csv", _envelope_columns(fit)
    if fit._transients:
        yield f"cleaned{tag}.hdf5", (fit.cleaned, fit._grid, fit._posteriors[0].time_unit)
    if fit.transients:
        yield f"transients{tag}.csv", _transient_columns(fit)
        yield f"transients{tag}.png", partial(_draw_transients, fit)


def _draw_transients(fit: ComponentResult, figure: "Figure") -> None:
    from semipsd.plots.transients import draw_transients
    from semipsd.results.close_ups import close_ups

    draw_transients(figure, close_ups(fit._transients), fit._posteriors[0].time_unit)


def _transient_columns(fit: ComponentResult) -> dict[str, Array]:
    """Return their waveform and its 90% band, plain and whitened, near each."""
    columns = {"time": fit._grid.start + np.arange(fit.filled.size) / fit._grid.sample_rate}
    for prefix, whitened in (("", False), ("whitened_", True)):
        curve = fit.transient_waveform(whitened)
        rows = zip(("median", "lower", "upper"), (curve.median, *curve.interval()), strict=True)
        columns |= {prefix + name: values for name, values in rows}
    near = np.any(
        [abs(columns["time"] - t["time"]) <= 2 * t["duration"] for t in fit.transients], 0
    )
    return {name: values[near] for name, values in columns.items()}


def _envelope_columns(fit: ComponentResult) -> dict[str, Array]:
    """Return its median and its 90% band, from each time at which it changes."""
    assert fit.envelope is not None
    median = fit.envelope.median
    lower, upper = fit.envelope.interval()
    firsts = np.flatnonzero(np.diff(median, prepend=0))
    time = fit._grid.start + firsts / fit._grid.sample_rate
    return {"time": time, "median": median[firsts], "lower": lower[firsts], "upper": upper[firsts]}


def _filled_columns(fit: ComponentResult) -> dict[str, Array]:
    """Return the completed series."""
    gaps = fit._gaps
    values = fit.filled
    missing = np.zeros(fit.filled.size + 1, int)
    np.add.at(missing, gaps, np.tile([1, -1], (len(gaps), 1)))
    time = fit._grid.start + np.arange(values.size) / fit._grid.sample_rate
    return {"time": time, "value": values, "missing": missing.cumsum()[:-1]}
