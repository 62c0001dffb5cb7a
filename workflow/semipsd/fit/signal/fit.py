"""The joint fit of a signal and its noise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from semipsd.components.signal.basis import weights_of
from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.component import Signal
from semipsd.components.transients.component import PURSUIT_SNR
from semipsd.components.transients.search import with_lines
from semipsd.core.arrays import Array, runs
from semipsd.core.basis import Basis
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.conditioning.condition import check_overlap, checked, condition
from semipsd.fit.conditioning.segment import Segment
from semipsd.fit.joint.model import JointModel
from semipsd.fit.joint.progress import progress_report
from semipsd.fit.signal.model import SignalModel
from semipsd.fit.signal.network import Response, check_window
from semipsd.fit.signal.posterior import SignalPosterior, diagnose_signal
from semipsd.fit.signal.significance import Search, log_bayes_factor, log_coherence_odds
from semipsd.mcmc.driver import one_blas_thread
from semipsd.mcmc.pilot import run_pilot

EVIDENCE_DRAWS = 24  # of the PSDs. The Bayes factor of a weak signal hardly differs between them
UNSEEN = 0.1  # the squared SNR below which a part of the remainder is left to its prior
GLITCH_ROUNDS = 8  # each takes many wavelets, and lowers the PSD that the glitch had raised
HARMLESS_GAP = 8  # so few lost samples hide no signal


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
    names = [series.detector or f"detector {index}" for index, series in enumerate(network, 1)]
    check_overlap(names, network, "detectors' data")
    settings.check_memory(max(map(len, network)))
    model, leading = SignalModel(basis, cross, arrival, window), basis.leading
    detectors = _detectors(network, model.first(leading), responses, settings)
    segments = [segment for own in detectors for segment in own]
    seen_by = [response for response in responses for _ in range(settings.segments)]

    prior = CoefficientPrior(0 if shrink else leading, np.ones(1))
    joint, signal = (
        JointModel(segments, settings),
        Signal(model.fourier_basis(segments, seen_by), prior, leading),
    )
    with progress_report(settings, 1) as progress:
        _take_louder_glitches(joint, signal)
        joint.pilot(signal)
        counts = joint.state.counts
        rough = weights_of(counts, joint.state.psds)
        if basis.remainder:
            model, count = _by_information(model, signal.basis.gram(rough), signal.variance)
            signal.basis = model.first(leading + count).fourier_basis(segments, seen_by)
        if shrink:
            signal.prior = CoefficientPrior.shrinking(signal.basis.gram(rough))
        search = (
            Search(signal.basis, detectors, model, responses, rough, background)
            if background
            else None
        )
        run = joint.run(
            settings.schedule,
            progress,
            lambda run: diagnose_signal(run.samples.draws[signal], settings.chains, window),
        )

    # The evidence is for the data with every other component at its mean. But the background keeps
    # its transients: had one fallen in the event's window, the signal might have taken it.
    data, background_data = run.samples.means[signal]["data"], [*run.samples.residuals]
    for j, transients in joint.transients.items():
        background_data[j] = background_data[j] + run.samples.means[transients]["waveform"]
    psds = [
        noise.psd(draws.thinned(EVIDENCE_DRAWS), 0, count.size)
        for noise, draws, count in zip(run.models, run.samples.noise, counts, strict=True)
    ]
    weights = weights_of(counts, [each.mean(axis=0) for each in psds])
    drawn = (weights_of(counts, each) for each in zip(*psds, strict=True))
    return SignalPosterior(
        run.samples.draws[signal],
        *model.on_samples(segments[0].series),
        arrival,
        window,
        gram=signal.basis.gram(weights)[:leading, :leading],
        log_bayes_factor=log_bayes_factor(signal, data, drawn) if shrink else None,
        noise=run.noise,
        detectors=names,
        snr_excess=2.0 * signal.prior.flat,
        ranges={name: [np.nanmin(v), np.nanmax(v)] for name, v in basis.parameters.items()},
        statistics=search.statistics(data, np.concatenate(background_data), weights)
        if search
        else None,
        log_coherence_odds=log_coherence_odds(signal.basis, data, weights, len(network)),
        warnings=[],
    )


def _detectors(
    network: Sequence[Series], model: SignalModel, responses: Sequence[Response], settings: Settings
) -> list[list[Segment]]:
    """Each one's segments. They all carry the notes of the whole network."""
    network = [checked(each, settings) for each in network]
    pairs = zip(network, responses, strict=True)
    detectors = [condition(each, settings, model.at_detector(each, seen)) for each, seen in pairs]
    notes = tuple(dict.fromkeys(note for own in detectors for note in own[0].series.notes))
    for own, response in zip(detectors, responses, strict=True):
        series = replace(own[0].series, notes=notes)
        own[:] = [replace(segment, series=series) for segment in own]
        check_window(series, model.arrival + response.delay, model.window)
        _check_gaps(own, model.arrival + response.delay, model.window)
        model.check_shifts(own, response)
    return detectors


def _take_louder_glitches(joint: JointModel, signal: Signal) -> None:
    """Matching pursuit, for as long as some wavelet explains more than the whole signal would.

    The pilot gives the signal the first pick. It would settle on a loud glitch within its window,
    and leave itself to the wavelets. No chain finds its way back from there. A wavelet must win by
    as much as noise can give it, or it would take the part of the signal that a glitch leaves in
    view.
    """
    state = joint.state
    for _ in range(GLITCH_ROUNDS if joint.transients else 0):
        with one_blas_thread():
            run_pilot(state, joint.components, joint.rng)
            state.psds = [with_lines(state.noise(j), psd) for j, psd in enumerate(state.psds)]
            (trial := replace(signal)).pilot(state.copy(), joint.rng)
        weights = weights_of(state.counts, state.psds)
        snr = np.sqrt(weights @ np.abs(trial.waveform) ** 2 + PURSUIT_SNR**2)
        grown = [
            each.pursue(state, joint.rng, state.psds[j], snr)
            for j, each in joint.transients.items()
        ]
        if not any(grown):
            break


def _by_information(model: SignalModel, gram: Array, variance: float) -> tuple[SignalModel, int]:
    """With the remainder turned to put what the data see best first, and how much they see."""
    leading, rotation = model.plus.leading, np.eye(len(gram))
    information, directions = np.linalg.eigh(gram[leading:, leading:])
    rotation[leading:, leading:] = directions.T[::-1]
    return model.mixed(rotation), int(np.sum(variance * information > UNSEEN))


def _check_gaps(segments: list[Segment], arrival: float, window: float) -> None:
    series, values = segments[0].series, np.concatenate([segment.values for segment in segments])
    first, last = (
        round((arrival + side - series.start) * series.sample_rate) for side in (-window, window)
    )
    for low, high in runs(np.isnan(values)):
        if low <= first and last < high and high - low > HARMLESS_GAP:
            raise InputError(
                f"the signal is sought at {arrival:.14g}, inside a gap: the samples from "
                f"{series.when(low)} to {series.when(high)} are missing or gated"
            )
