"""Fits from checked series and settings: the one path behind Python, the CLI and the workflow."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from semipsd.arrays import Array
from semipsd.basis import Basis
from semipsd.conditioning import Segment, condition
from semipsd.errors import InputError
from semipsd.network import Response, check_overlap, check_window
from semipsd.posterior.bands import spread_over
from semipsd.posterior.psd import PSDFit
from semipsd.posterior.reconstruction import Reconstruction
from semipsd.posterior.segments import SegmentedFit
from semipsd.reference import reference_psd
from semipsd.sampler.chain import Stretch, sample
from semipsd.sampler.noise import NoiseModel
from semipsd.seeds import derive
from semipsd.series import Series
from semipsd.settings import Settings
from semipsd.spectra import Spectrum

EVIDENCE_DRAWS = 24


def fit_noise(series: Series, settings: Settings) -> PSDFit | SegmentedFit:
    segments, notes = condition(series, settings)
    with progress_bar(settings, len(segments)) as progress:
        fits = [_fit(segment, settings, notes, progress) for segment in segments]
    return join(fits)


def fit_segment(series: Series, settings: Settings, index: int) -> PSDFit:
    """One of `fit_noise`'s segments, draw for draw, as a job of its own."""
    segments, notes = condition(series, settings)
    return _fit(segments[index], settings, notes, lambda iterations: None)


def join(fits: list[PSDFit]) -> PSDFit | SegmentedFit:
    return fits[0] if len(fits) == 1 else SegmentedFit(fits)


def _fit(segment: Segment, settings: Settings, notes: list[str], progress: Callable) -> PSDFit:
    spectrum, schedule = segment.spectrum(), settings.schedule
    model = noise_model(spectrum, settings)
    own = replace(schedule, seed=derive(schedule.seed, "segment", segment.samples.start))
    draws = sample([Stretch(spectrum, model)], None, own, settings.threads, progress)
    unit = segment.series.time_unit
    return PSDFit(spectrum, model, draws.noise[0], draws.acceptance[0], schedule, notes, unit)


def fit_signal(
    network: Sequence[Series],
    basis: Basis,
    arrival: float,
    settings: Settings,
    window: float = 0.0,
    shrink: bool = False,
    responses: Sequence[Response] = (Response(),),
    cross: Basis | None = None,
) -> Reconstruction:
    """`cross` is the cross polarisation that goes with each of the basis's vectors."""
    from semipsd.sampler.signal import Signal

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
    with progress_bar(settings, 1) as progress:
        draws = sample(stretches, signal, settings.schedule, settings.threads, progress)

    residuals = signal.residuals(spread_over(draws.signal, 200 if window else 50))
    noise = [
        PSDFit(replace(spectrum, coefficients=rest), model, kept, rates, settings.schedule, notes)
        for (spectrum, model), rest, kept, rates in zip(
            stretches, residuals, draws.noise, draws.acceptance, strict=True
        )
    ]
    psds = list(zip(*(fit._some_psds(EVIDENCE_DRAWS) for fit in noise), strict=True))
    shapes = np.array([part.on(network[0], arrival) for part in (basis, cross) if part])
    used = np.flatnonzero(shapes.any(axis=(0, 1)))[[0, -1]]
    margin = int(np.ceil(window * basis.sample_rate))
    low, high = max(used[0] - margin, 0), used[1] + margin + 1
    return Reconstruction(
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


def noise_model(spectrum: Spectrum, settings: Settings) -> NoiseModel:
    reference = reference_psd(settings.reference, spectrum.frequency)
    if settings.model == "bernstein":
        from semipsd.sampler.bernstein.model import Bernstein

        return Bernstein.of(spectrum, reference, settings.k_max, settings.degree_prior)
    from semipsd.sampler.spline.model import Spline

    return Spline.of(spectrum, reference, np.array(settings.lines, float))


@contextmanager
def progress_bar(settings: Settings, fits: int) -> Iterator[Callable[[int], object]]:
    """Shown on a terminal, once a fit has taken a second."""
    if not (sys.stderr.isatty() if settings.progress is None else settings.progress):
        yield lambda iterations: None
        return
    from tqdm import tqdm

    total = fits * settings.schedule.chains * settings.schedule.iterations
    with tqdm(total=total, desc="sampling", unit_scale=True, delay=1, leave=False) as bar:
        yield bar.update
