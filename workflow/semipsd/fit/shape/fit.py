"""The posterior of a shape, whether it fits, and the peaks above it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from semipsd.core import intervals
from semipsd.core.arrays import Array, runs
from semipsd.core.checks import number
from semipsd.core.errors import InputError
from semipsd.core.function import ONE_AT_A_TIME
from semipsd.core.periodogram import Periodogram
from semipsd.core.seeds import stream
from semipsd.core.shape_name import ShapeName
from semipsd.core.spectra import MIN_BINS, interpolate_psd
from semipsd.fit.shape.named import named_shape
from semipsd.fit.shape.projection import Projection, best_fit, spread, topped_up
from semipsd.fit.shape.scan import Window, scan, separate
from semipsd.fit.shape.shapes import Shape, around, best_start
from semipsd.mcmc.driver import one_blas_thread

DRAWS = 400
SIGNIFICANT = 0.01  # a false-alarm probability, or a p-value
LINE_BINS = 4  # the widest window that finds a line
# The continuum is the running median over this share of the frequency, or these bins, either side.
CONTINUUM_SHARE = 0.08
CONTINUUM_BINS = 4
WINGS = 1.2  # A line reaches as far as the PSD stays so many times the continuum.
MOST_PEAKS = 20  # that are listed, beside the lines


class Estimate(NamedTuple):
    """All that a shape needs of a fitted PSD."""

    frequency: Array
    median: Array
    draws: intervals.Curves  # of at most `DRAWS`
    data: Periodogram  # It may be on finer frequencies.
    seed: int


class Misfit(NamedTuple):
    """A range of frequencies, and the data's mean ratio to the shape there."""

    low: float
    high: float
    ratio: float


@dataclass(frozen=True)
class ShapePosterior:
    """The log of a draw's curve is `centre` plus `gradient` times its row of `scores`."""

    label: str
    parameters: dict[str, Array]
    loose: list[str]  # the parameters that the data do not fix
    frequency: Array
    centre: Array
    gradient: Array
    scores: Array
    data: Periodogram
    is_line: Array  # in each of the data's bins
    p_value: float
    misfits: list[Misfit]  # the worst first
    peaks: list[dict[str, float]]

    def curves(self, low: int, high: int) -> Array:
        """Return each draw of the shape, over these bins."""
        return np.exp(self.centre[low:high] + self.scores @ self.gradient[low:high].T)


def fit_shape(
    psd: Estimate, function: Any, guess: Any, fmin: float | None, fmax: float | None
) -> ShapePosterior:
    """Fit a function, or a shape with a name, over this band."""
    # A search strays to where a shape overflows.
    with ONE_AT_A_TIME, np.errstate(all="ignore"), one_blas_thread():
        return _fit(psd, function, guess, _band(psd.frequency, fmin, fmax))


def _fit(psd: Estimate, function: Any, guess: Any, band: slice) -> ShapePosterior:
    frequency = psd.frequency[band]
    half = (frequency[1] - frequency[0]) / 2
    ends = psd.data.frequency.searchsorted([frequency[0] - half, frequency[-1] + half])
    data = psd.data.take(slice(*ends))
    rng = stream(psd.seed, "shape")

    rough = _rough_fit(function, guess, frequency, psd.median[band], rng)
    is_line = _lines(psd, data, np.exp(rough.log_psd(data.frequency, rough.zero)))
    rest = data.take(~is_line)
    _check_size(rest.frequency.size, len(rough.names))
    projection = Projection(best_fit(rough.with_logs(False), rest), rest)
    if callable(function):
        projection = projection.straightened()
    shape = projection.shape

    centre = shape.log_psd(frequency, shape.zero)
    gradient = projection.gradient(frequency)
    weights = _information(data, is_line, frequency) * psd.median[band] / np.exp(centre)
    scores = topped_up(_scores(psd, band, weights[:, None] * gradient), rng)
    points = np.array([*map(projection.point, scores)])
    reaches = projection.loose_reaches()
    points = spread(points, reaches)

    curve = np.exp(shape.log_psd(data.frequency, shape.zero))
    windows = scan(rest, curve[~is_line], curve.size)
    worst = takewhile(lambda window: window.p_value < SIGNIFICANT, separate(windows))
    step = float(data.frequency[1] - data.frequency[0])
    peaks = [
        _peak(own, window, step, np.exp(scores @ gradient[_nearest(frequency, own)]))
        for own, window in _above(data, curve, is_line, windows)
    ]
    return ShapePosterior(
        shape.label,
        _parameters(shape, points),
        _loose(shape, points, reaches),
        frequency,
        centre,
        gradient,
        scores,
        data,
        is_line,
        p_value=min((window.p_value for window in windows[:MOST_PEAKS]), default=1.0),
        misfits=[Misfit(rest.frequency[w.low], rest.frequency[w.high - 1], w.ratio) for w in worst],
        peaks=sorted(peaks, key=lambda peak: peak["frequency"]),
    )


def _band(frequency: Array, fmin: float | None, fmax: float | None) -> slice:
    low = 0.0 if fmin is None else number("fmin", fmin, 0)
    high = np.inf if fmax is None else number("fmax", fmax, 0)
    first, stop = frequency.searchsorted([low * (1 - 1e-12), high * (1 + 1e-12)]).tolist()
    if stop - first < MIN_BINS:
        raise InputError(
            f"{low:g} to {high:g} holds {max(stop - first, 0)} of the fit's frequencies, which go "
            f"from {frequency[0]:g} to {frequency[-1]:g}, and a shape needs {MIN_BINS}"
        )
    return slice(first, stop)


def _check_size(bins: int, parameters: int) -> None:
    if bins <= parameters:
        raise InputError(
            f"the shape has {parameters} parameters, but the band has only {bins} frequencies "
            "outside its lines: widen the band"
        )


def _rough_fit(
    function: Any, guess: Any, frequency: Array, median: Array, rng: np.random.Generator
) -> Shape:
    if callable(function):
        shape = Shape.of(function, guess, frequency)
        _check_size(frequency.size, len(shape.names))
        return best_start(around(shape, rng), frequency, median)
    name = ShapeName.of(function)
    if guess is not None:
        raise InputError(f"{name.text} finds its own guess: leave that out")
    _check_size(frequency.size, name.size)
    return named_shape(name, frequency, median)


def _lines(psd: Estimate, data: Periodogram, shape: Array) -> Array:
    """Return which bins have a narrow line that the shape does not follow, or its wings."""
    under = np.maximum(shape, _continuum(psd, data.frequency))
    cores = np.zeros(under.size, bool)
    for window in scan(data, under, under.size, LINE_BINS):
        if window.ratio > 1 and window.p_value < SIGNIFICANT:
            cores[window.low : window.high] = True
    is_raised = interpolate_psd(psd.frequency, psd.median, data.frequency) > WINGS * under
    return ndimage.binary_propagation(cores, mask=cores | is_raised)


def _continuum(psd: Estimate, frequency: Array) -> Array:
    """Return the median PSD's running median, at these frequencies."""
    size = psd.frequency.size
    first = psd.frequency[0] / (psd.frequency[1] - psd.frequency[0])
    places = np.unique(np.geomspace(1, size, 300).round().astype(int)) - 1
    reaches = np.maximum(CONTINUUM_SHARE * (first + places), CONTINUUM_BINS).astype(int)
    medians = [
        np.median(psd.median[place - reach : place + reach + 1])
        for place, reach in zip(places, np.minimum(reaches, places), strict=True)
    ]
    return interpolate_psd(psd.frequency[places], np.array(medians), frequency)


def _information(data: Periodogram, is_line: Array, frequency: Array) -> Array:
    """Return the data's information in the bins of the PSD, with none in or beside a line."""
    density = np.interp(frequency, data.frequency, data.information) * is_line.size / frequency.size
    return density * (np.interp(frequency, data.frequency, is_line) == 0)


def _scores(psd: Estimate, band: slice, weights: Array) -> Array:
    """Return the sum of each draw's logarithm under these weights. Too few draws are repeated."""
    spans = intervals.spans(len(weights), DRAWS)
    parts = (np.log(psd.draws(band.start + a, band.start + b)) @ weights[a:b] for a, b in spans)
    scores = np.sum([*parts], axis=0)
    return scores[np.arange(DRAWS) % len(scores)]


def _parameters(shape: Shape, points: Array) -> dict[str, Array]:
    return shape.shown(dict(zip(shape.names, shape.values(points).T, strict=True)))


def _loose(shape: Shape, points: Array, reaches: Array) -> list[str]:
    """Return the names of the parameters that are loose, as the user knows them."""
    marked = np.vstack([np.where(reaches.any(axis=0), np.nan, shape.zero), points])
    return [name for name, draws in _parameters(shape, marked).items() if np.isnan(draws[0])]


def _above(
    data: Periodogram, curve: Array, is_line: Array, windows: list[Window]
) -> Iterator[tuple[Periodogram, Window]]:
    """Yield the bins and the window of each line, and of the highest peaks among the rest."""
    for low, high in runs(is_line):
        line = data.take(slice(low, high))
        for window in scan(line, curve[low:high], curve.size)[:1]:
            yield line.take(slice(window.low, window.high)), window
    rest = data.take(~is_line)
    peaks = separate([window for window in windows if window.ratio > 1])
    for window in islice(peaks, MOST_PEAKS):
        if window.tail() < SIGNIFICANT:
            yield rest.take(slice(window.low, window.high)), window


def _nearest(frequency: Array, data: Periodogram) -> int:
    return int(np.abs(frequency - data.frequency.mean()).argmin())


def _peak(data: Periodogram, window: Window, step: float, errors: Array) -> dict[str, float]:
    """Describe it. Its chance allows for the shape's errors, as in Vaughan (2005, A&A 431, 391)."""
    alone = window.tail(errors)
    return {
        "frequency": float(np.average(data.frequency, weights=data.power)),
        "width": (window.high - window.low) * step,
        "height": window.ratio,
        "false_alarm_probability": window.anywhere(alone),
        "local_false_alarm_probability": alone,
    }
