"""The joint fit of a signal and its noise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.basis import Basis
from semipsd.core.errors import InputError
from semipsd.core.rows import spread
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.chains import run_chains
from semipsd.fit.conditioning import condition
from semipsd.fit.network import Response, check_overlap, check_window
from semipsd.fit.part import Part
from semipsd.fit.posterior import SignalPosterior, spread_over
from semipsd.fit.progress import progress_bar
from semipsd.fit.segment import Segment
from semipsd.sampler.signal import Signal

EVIDENCE_DRAWS = 24


def fit_signal(
    network: Sequence[Series],
    basis: Basis,
    arrival: float,
    settings: Settings,
    window: float = 0.0,
    shrink: bool = False,
    responses: Sequence[Response] = (Response(),),
    cross: Basis | None = None,
) -> SignalPosterior:
    """`cross` is the cross polarisation that goes with each of the basis's vectors."""
    check_overlap(network)
    settings.check_memory(max(map(len, network)))

    def seen(series: Series, response: Response, time: float) -> Array:
        vectors = response.plus * basis.on(series, time + response.delay)
        return (
            vectors + response.cross * cross.on(series, time + response.delay) if cross else vectors
        )

    conditioned = [condition(series, settings) for series in network]
    notes = [*dict.fromkeys(note for data in conditioned for note in data.notes)]
    network, parts, bases = [data.series for data in conditioned], [], []
    for data, response in zip(conditioned, responses, strict=True):
        series, segments = data.series, data.segments
        check_window(series, arrival + response.delay, window)
        _check_gaps(segments, arrival + response.delay, window)
        own = [segment.transform(seen(series, response, arrival)) for segment in segments]
        for shift in (-window, window) if window else ():
            _check_shift(segments, own, seen(series, response, arrival + shift), shift)
        parts += [Part(data._replace(notes=notes), j, settings, True) for j in range(len(segments))]
        bases += own

    signal = Signal([part.stretch.spectrum for part in parts], bases, window, shrink)
    with progress_bar(settings, 1) as progress:
        noise, draws = run_chains(parts, signal, settings.schedule, settings.threads, progress)

    # The evidence is for the data with each unknown sample at its mean.
    signal.data = np.concatenate([part.mean_coefficients(draws, j) for j, part in enumerate(parts)])
    residuals = signal.residuals(spread_over(draws.signal, 200 if window else 50))
    for fit, rest in zip(noise, residuals, strict=True):
        if fit.completed is None:
            fit.spectrum = replace(fit.spectrum, coefficients=rest)
    some = spread(len(draws.noise[0]), EVIDENCE_DRAWS)
    curves = [
        model.psd(rows[some], 0, spectrum.bins.size)
        for (spectrum, model, _), rows in zip(
            (part.stretch for part in parts), draws.noise, strict=True
        )
    ]
    psds = list(zip(*curves, strict=True))
    shapes = np.array([part.on(network[0], arrival) for part in (basis, cross) if part])
    used = np.flatnonzero(shapes.any(axis=(0, 1)))[[0, -1]]
    margin = int(np.ceil(window * basis.sample_rate))
    low, high = max(used[0] - margin, 0), used[1] + margin + 1
    return SignalPosterior(
        draws.signal,
        replace(
            basis,
            vectors=shapes[0, :, low:high],
            start=network[0].start + low / basis.sample_rate - arrival,
        ),
        shapes[1, :, low:high] if cross else None,
        arrival,
        window,
        signal.gram(signal.weights([np.mean(each, axis=0) for each in zip(*psds, strict=True)])),
        signal.log_bayes_factor(psds) if shrink else None,
        noise,
        [series.detector or f"detector {index + 1}" for index, series in enumerate(network)],
    )


def _check_gaps(segments: list[Segment], arrival: float, window: float) -> None:
    series, values = segments[0].series, np.concatenate([segment.values for segment in segments])
    first, last = (
        round((arrival + side - series.start) * series.sample_rate) for side in (-window, window)
    )
    for low, high in runs(np.isnan(values)):
        if low <= first and last < high and high - low > 8:  # a few lost samples hide no signal
            raise InputError(
                f"the signal is sought at {arrival:.14g}, inside a gap: the samples from "
                f"{series.when(low)} to {series.when(high)} are missing or gated"
            )


def _check_shift(segments: list[Segment], bases: list[Array], moved: Array, shift: float) -> None:
    """The sampler shifts the signal by a phase, which is right only away from a segment's ends."""
    error = size = 0.0
    for segment, basis in zip(segments, bases, strict=True):
        phase = np.exp(-2j * np.pi * shift * segment.extended(basis[0]).frequency)
        error += np.sum(np.abs(segment.transform(moved) - basis * phase) ** 2)
        size += np.sum(np.abs(basis) ** 2)
    if error > 0.05 * size:
        raise InputError(
            f"a window of ±{abs(shift):g} s moves the signal into the taper, or across the end of "
            "the data or of a segment: narrow it, or put it well inside one segment"
        )
