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
from semipsd.fit.conditioning.condition import condition
from semipsd.fit.conditioning.segment import Segment
from semipsd.fit.joint.part import Part
from semipsd.fit.joint.posterior import SignalPosterior, signal_mixing, spread_over
from semipsd.fit.joint.progress import progress_bar
from semipsd.fit.joint.run import run_chains
from semipsd.fit.signal.network import Response, check_overlap, check_window
from semipsd.fit.signal.projection import Placing
from semipsd.fit.signal.significance import Search, log_coherence_odds
from semipsd.sampler.signal.coefficients import Prior, log_mean_exp
from semipsd.sampler.signal.model import Signal

EVIDENCE_DRAWS, ROUNDS = 24, 4
UNSEEN = 0.1  # the squared SNR below which a part of the remainder is left to its prior


def fit_signal(
    network: Sequence[Series],
    basis: Basis,
    arrival: float,
    settings: Settings,
    window: float = 0.0,
    shrink: bool = False,
    responses: Sequence[Response] = (Response(),),
    cross: Basis | None = None,
    background: int = 0,
) -> SignalPosterior:
    """`cross` is the cross polarisation that goes with each of the basis's vectors."""
    check_overlap(network)
    settings.check_memory(max(map(len, network)))
    placing, leading = Placing(basis, cross, arrival, window), basis.leading
    detectors = _parts(network, placing.first(leading), responses, settings)
    parts = [part for own in detectors for part in own]
    seen_by = [response for own, response in zip(detectors, responses, strict=True) for _ in own]

    signal = placing.first(leading).signal(parts, seen_by)
    rough = _rough_weights(signal, signal.data)
    signal.check_independence(rough)
    if basis.remainder:
        rough, gram, variance, left = _without_signal(placing.signal(parts, seen_by), rough)
        for part, own in zip(parts, signal.parts, strict=True):
            part.stretch = part.stretch._replace(guess=np.abs(left[own]) ** 2)
        placing, count = _by_information(placing, gram, variance)
        signal = placing.first(leading + count).signal(parts, seen_by)
        signal.prior = Prior(leading, np.array([variance]))
    if shrink:
        signal.prior = Prior.shrinking(signal.gram(rough))
    search = (
        Search(signal, detectors, placing, responses, rough, background) if background else None
    )

    with progress_bar(settings, 1) as progress:
        noise, draws = run_chains(
            parts,
            settings.schedule,
            settings.threads,
            progress,
            signal,
            lambda _, draws: signal_mixing(draws.step, window),
        )

    # The evidence is for the data with each unknown sample at its mean.
    signal.data = np.concatenate([part.mean_coefficients(draws, j) for j, part in enumerate(parts)])
    residual = signal.residual(spread_over(draws.step, 200 if window else 50))
    for fit, own in zip(noise, signal.parts, strict=True):
        if fit.completed is None:
            fit.spectrum = replace(fit.spectrum, coefficients=residual[own])
    some = spread(len(draws.noise[0]), EVIDENCE_DRAWS)
    curves = [
        part.stretch.model.psd(rows[some], 0, part.stretch.spectrum.bins.size)
        for part, rows in zip(parts, draws.noise, strict=True)
    ]
    weights = signal.weights([curve.mean(axis=0) for curve in curves])
    return SignalPosterior(
        np.delete(draws.step, -3, axis=-1),
        *placing.on_samples(detectors[0][0].data.series),
        arrival,
        window,
        signal.gram(weights)[:leading, :leading],
        _log_bayes_factor(signal, curves) if shrink else None,
        noise,
        [series.detector or f"detector {index + 1}" for index, series in enumerate(network)],
        sizes=draws.step[..., -3],
        snr_excess=2.0 * signal.prior.flat,
        ranges={name: [np.nanmin(v), np.nanmax(v)] for name, v in basis.parameters.items()},
        statistics=search.statistics(weights, residual) if search else None,
        log_coherence_odds=log_coherence_odds(signal, weights, len(network)),
    )


def _parts(
    network: Sequence[Series], placing: Placing, responses: Sequence[Response], settings: Settings
) -> list[list[Part]]:
    """Each detector's."""
    conditioned = [condition(series, settings, with_signal=True) for series in network]
    notes, detectors = [*dict.fromkeys(note for data in conditioned for note in data.notes)], []
    for data, response in zip(conditioned, responses, strict=True):
        check_window(data.series, placing.arrival + response.delay, placing.window)
        _check_gaps(data.segments, placing.arrival + response.delay, placing.window)
        data = data._replace(notes=notes)
        detectors.append([Part(data, j, settings, True) for j in range(len(data.segments))])
        placing.check_shifts(detectors[-1], response)
    return detectors


def _without_signal(signal: Signal, weights: Array) -> tuple[Array, Array, float, Array]:
    """A loud signal raises a rough PSD, which then hides the remainder. So it is taken out.

    Returns the weights, their Gram matrix, the likely s², and the residual.
    """
    for to_come in reversed(range(ROUNDS)):
        gram = signal.gram(weights)
        variance, residual = signal.first_fit(weights, gram)
        better, power = _rough_weights(signal, residual), np.abs(signal.data - residual) ** 2
        if not to_come or better @ power < 1.2 * (weights @ power):
            break
        weights = better
    return weights, gram, variance, residual


def _rough_weights(signal: Signal, data: Array) -> Array:
    return signal.weights([_rough_psd(np.abs(data[part]) ** 2) for part in signal.parts])


def _by_information(placing: Placing, gram: Array, variance: float) -> tuple[Placing, int]:
    """With the remainder turned to put what the data see best first, and how much they see."""
    leading, mixing = placing.plus.leading, np.eye(len(gram))
    information, directions = np.linalg.eigh(gram[leading:, leading:])
    mixing[leading:, leading:] = directions.T[::-1]
    return placing.mixed(mixing), int(np.sum(variance * information > UNSEEN))


def _log_bayes_factor(signal: Signal, curves: list[Array]) -> float:
    """The inverse Bayes factor is the posterior mean of the inverse one at a fixed PSD."""
    fixed = [signal.evidence(signal.weights(psds)) for psds in zip(*curves, strict=True)]
    return -float(log_mean_exp(-np.array(fixed)))


def _rough_psd(power: Array) -> Array:
    """Running medians, but for the bins of lines."""
    parts = np.array_split(power, int(np.clip(power.size // 32, 1, 512)))
    rough = np.repeat([np.median(part) / np.log(2) + 1e-300 for part in parts], [*map(len, parts)])
    return np.where(power > 8 * rough, power, rough)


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
