"""The joint fit of a signal and its noise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.basis import Basis
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.chains import run_chains
from semipsd.fit.conditioning import Segment, condition
from semipsd.fit.network import Response, check_overlap, check_window
from semipsd.fit.noise import noise_model
from semipsd.fit.posterior import NoisePosterior, SignalPosterior, spread_over
from semipsd.fit.progress import progress_bar
from semipsd.sampler.chain import Draws, Sampler, Stretch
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

    def seen(series: Series, response: Response, time: float) -> Array:
        vectors = response.plus * basis.on(series, time + response.delay)
        return (
            vectors + response.cross * cross.on(series, time + response.delay) if cross else vectors
        )

    spectra, bases, notes = [], [], []
    for series, response in zip(network, responses, strict=True):
        check_window(series, arrival + response.delay, window)
        segments, choices = condition(series, settings)
        notes += [note for note in choices if note not in notes]
        vectors = seen(series, response, arrival)
        own = [segment.transform(vectors) for segment in segments]
        spectra += [segment.spectrum(with_signal=True) for segment in segments]
        bases += own
        for shift in (-window, window) if window else ():
            _check_shift(segments, own, seen(series, response, arrival + shift), shift)

    signal = Signal(spectra, bases, window, shrink)
    stretches = [Stretch(spectrum, noise_model(spectrum, settings)) for spectrum in spectra]

    def posteriors(draws: Draws) -> list[NoisePosterior]:
        return [
            NoisePosterior(
                *stretch, kept, rates, draws.schedule, notes, network[0].time_unit, settings.gate
            )
            for stretch, kept, rates in zip(stretches, draws.noise, draws.acceptance, strict=True)
        ]

    with progress_bar(settings, 1) as progress:
        sampler = Sampler(stretches, signal, settings.threads, progress)
        noise, draws = run_chains(sampler, settings.schedule, posteriors, window)

    residuals = signal.residuals(spread_over(draws.signal, 200 if window else 50))
    for fit, rest in zip(noise, residuals, strict=True):
        fit.spectrum = replace(fit.spectrum, coefficients=rest)
    psds = list(zip(*(fit.some_psds(EVIDENCE_DRAWS) for fit in noise), strict=True))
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


def _check_shift(segments: list[Segment], bases: list[Array], moved: Array, shift: float) -> None:
    """The sampler shifts the signal by a phase, which is right only away from a segment's ends."""
    error = size = 0.0
    for segment, basis in zip(segments, bases, strict=True):
        phase = np.exp(-2j * np.pi * shift * segment.spectrum().frequency)
        error += np.sum(np.abs(segment.transform(moved) - basis * phase) ** 2)
        size += np.sum(np.abs(basis) ** 2)
    if error > 0.05 * size:
        raise InputError(
            f"a window of ±{abs(shift):g} s moves the signal into the taper, or across the end of "
            "the data or of a segment: narrow it, or put it well inside one segment"
        )
