"""From what a user says about a signal to its basis, its arrival and each detector's response."""

import re
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from semipsd.catalogue.pca import polarised_components
from semipsd.catalogue.remainder import FEWEST_WAVEFORMS
from semipsd.catalogue.sources import open_catalogue
from semipsd.core.basis import Basis
from semipsd.core.errors import InputError
from semipsd.core.function import Priors, UserFunction, function_in
from semipsd.core.series import Series
from semipsd.core.settings import Settings, SignalSettings
from semipsd.fit.signal.basis import BasisModel
from semipsd.fit.signal.burst import fit_burst
from semipsd.fit.signal.fit import fit_signal
from semipsd.fit.signal.function import FunctionModel
from semipsd.fit.signal.model import SignalModel
from semipsd.fit.signal.network import Response, Sites, given_responses, sky_responses
from semipsd.fit.signal.posterior import NetworkPosterior
from semipsd.fit.signal.scouting import Sought
from semipsd.readers.functions import load_function, read_priors
from semipsd.readers.waveforms import has_times, read_basis

OBSERVATORY = re.compile("[A-Z][0-9]")  # such as H1
PLACELESS = (
    "Different observatories never see the same signal at the same time, but this fit assumes that "
    "they do: give sky='free', a sky position, or responses and delays."
)
NO_WINDOW = "No window was given, so the arrival at the geocentre is sought within ±{:.2g} s."
SHRINK_FOR_THE_SKY = (
    "With a free sky the prior is 'shrink', as a flat one would favour the directions that the "
    "detectors hardly see."
)
SHRINK_FOR_A_FUNCTION = (
    "With a function the amplitudes' prior is 'shrink', as a flat one would favour the parameters "
    "at which it is faint."
)
TOO_FEW = (
    f"The catalogue has fewer than {FEWEST_WAVEFORMS} independent waveforms, too few to learn a "
    "remainder from, so the band leaves out what its PCs cannot express."
)


def reconstruct_signal(
    network: list[Series], signal: SignalSettings, settings: Settings
) -> NetworkPosterior:
    network = _named(network, signal.detectors)
    fit = _with_model if signal.has_model else _without_model
    posterior = fit(network, signal, settings)
    posterior.warnings += signal.without_effect()
    return posterior


def _without_model(
    network: list[Series], signal: SignalSettings, settings: Settings
) -> NetworkPosterior:
    first = network[0]
    arrival = (first.start + first.end) / 2 if signal.arrival is None else signal.arrival
    window = signal.window or max(arrival - first.start, first.end - arrival)
    if not signal.window:
        first = first.noting("No window was given, so the signal is sought in the whole stretch.")
    if signal.is_sky_free or _is_placeless(network, signal):
        sites = Sites.named([series.detector for series in network], arrival)
    else:
        sites = Sites.responding(_responses(network, signal, arrival))
    first = _with_assumptions(first, len(network), signal) if not sites.is_free else first
    sought = Sought(sites, arrival, window)
    return fit_burst([first, *network[1:]], sought, settings, signal.background)


def _with_model(
    network: list[Series], signal: SignalSettings, settings: Settings
) -> NetworkPosterior:
    first = _with_assumptions(network[0], len(network), signal)
    model, notes = (_function_model if signal.has_function else _basis_model)(signal, first)
    warnings = [PLACELESS] if _is_placeless(network, signal) else []
    is_completed = signal.catalogue is not None and signal.remainder
    if is_completed and isinstance(model, BasisModel) and not model.plus.remainder:
        warnings.append(TOO_FEW)

    responses = [Response()] * len(network)
    if signal.is_sky_free:
        sites = Sites.named([series.detector for series in network], model.arrival)
        model = replace(model, sites=sites, window=signal.window or sites.furthest)
        if not signal.window:
            notes.append(NO_WINDOW.format(sites.furthest))
    else:
        responses = _responses(network, signal, model.arrival)
        if signal.cross is not None and not any(response.cross for response in responses):
            raise InputError("cross: no detector responds to it. Give responses or sky")

    network = [first.noting(*notes), *network[1:]]
    posterior = fit_signal(network, model, settings, responses, signal.background, is_completed)
    posterior.warnings += warnings
    return posterior


def _basis_model(signal: SignalSettings, series: Series) -> tuple[SignalModel, list[str]]:
    """Return it, with notes of what was assumed."""
    notes = [SHRINK_FOR_THE_SKY] if signal.is_sky_free and signal.prior == "flat" else []
    if signal.catalogue is None:
        plus, arrival = _as_basis(signal.basis, series, signal.arrival)
        cross = None
    else:
        arrival = _required(signal.arrival)
        catalogue = open_catalogue(str(signal.catalogue), parameters=signal.parameters)
        prepared = catalogue.prepared(series.sample_rate)
        plus, cross = polarised_components(prepared, signal.pcs, signal.remainder)
        notes += catalogue.notes
    if signal.cross is not None:
        if cross:
            raise InputError("cross: the catalogue has a cross polarisation of its own")
        plus, cross = _polarisations(plus, signal.cross, series, arrival)
    shrink = signal.prior == "shrink" or signal.is_sky_free
    model = BasisModel(plus=plus, cross=cross, shrink=shrink, arrival=arrival, window=signal.window)
    return model, notes


def _function_model(signal: SignalSettings, series: Series) -> tuple[SignalModel, list[str]]:
    """Return it, with notes of what was assumed."""
    priors = Priors(read_priors(signal.parameters))
    is_tied = signal.cross is not None and not signal.is_cross_free
    given = [signal.basis, signal.cross] if is_tied else [signal.basis]
    functions = []
    for each in given:
        named = function_in(each)
        if not named and not callable(each):
            raise InputError("cross: beside a function, it must be a function too, or 'free'")
        function = load_function(*named) if named else each
        functions.append(UserFunction(function, priors.names, signal.domain == "frequency"))
    notes = [SHRINK_FOR_A_FUNCTION] if signal.prior == "flat" else []
    arrival = signal.arrival
    if arrival is None:
        if signal.window:
            raise InputError("arrival is needed, to centre the window on")
        arrival = series.start
        notes.append("No arrival was given, so the function's time is zero at the data's start.")
    model = FunctionModel(
        functions=functions,
        priors=priors,
        is_cross_free=signal.is_cross_free,
        is_fixed=signal.prior == "fixed",
        arrival=arrival,
        window=signal.window,
    )
    return model, notes


def _named(network: list[Series], names: Sequence[str] | None) -> list[Series]:
    if names is None:
        return network
    if len(names) != len(network):
        raise InputError(f"detectors has {len(names)} names for {len(network)} series")
    return [replace(one, detector=name) for one, name in zip(network, names, strict=True)]


def _is_placeless(network: list[Series], signal: SignalSettings) -> bool:
    """Return whether these are different observatories, with nothing said of how each responds."""
    names = {series.detector for series in network}
    is_said = any(each is not None for each in (signal.sky, signal.responses, signal.delays))
    return len(names) > 1 and all(map(OBSERVATORY.fullmatch, names)) and not is_said


def _responses(network: list[Series], signal: SignalSettings, arrival: float) -> list[Response]:
    if signal.sky is None:
        return given_responses(len(network), signal.responses, signal.delays)
    return sky_responses([series.detector for series in network], signal.sky, arrival)


def _with_assumptions(series: Series, detectors: int, signal: SignalSettings) -> Series:
    if detectors == 1 or signal.sky is not None or signal.responses is not None:
        return series
    note = "No responses were given, so every detector is taken to see the same signal."
    return series.noting(note)


def _required(arrival: float | None) -> float:
    if arrival is None:
        raise InputError("arrival is needed, to place the basis in the data")
    return arrival


def _polarisations(plus: Basis, cross: Any, series: Series, arrival: float) -> tuple[Basis, Basis]:
    if isinstance(cross, str) and cross == "free":
        own = np.split(plus.vectors, [plus.leading])
        plain = replace(plus, members=None, parameters={}, remainder=2 * plus.remainder)
        first = np.vstack([rows * used for rows in own for used in (1, 0)])
        second = np.vstack([rows * used for rows in own for used in (0, 1)])
        return replace(plain, vectors=first), replace(plain, vectors=second)
    if callable(cross) or function_in(cross):
        raise InputError("cross: it may be a function only if the basis is one")
    tied, _ = _as_basis(cross, series, arrival)
    if len(tied.vectors) != plus.leading:
        raise InputError(f"cross has {len(tied.vectors)} vectors, the basis {plus.leading}")
    vectors = np.pad(tied.vectors, [(0, plus.remainder), (0, 0)])
    return plus, replace(tied, vectors=vectors, remainder=plus.remainder)


def _as_basis(basis: Any, series: Series, arrival: float | None) -> tuple[Basis, float]:
    if isinstance(basis, str | PathLike) or has_times(basis):
        return read_basis(basis), _required(arrival)
    vectors = np.asarray(basis)
    n = series.values.size
    if vectors.dtype.kind not in "fiu" or not np.isfinite(vectors).all():
        raise InputError("the basis must hold finite, real numbers")
    if vectors.ndim > 2 or n not in vectors.shape or not vectors.size:
        raise InputError(
            f"the basis has shape {vectors.shape}, but needs a row for each of the {n} samples, "
            "or else a time column"
        )
    vectors = np.atleast_2d(vectors.T if len(vectors) == n else vectors).astype(float)
    if arrival is None:
        arrival = float(series.time[np.argmax(np.sum(vectors**2, axis=0))])
    return Basis(vectors, series.sample_rate, series.start - arrival), arrival
