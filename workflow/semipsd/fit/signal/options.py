"""From what a user says about a signal to its basis, its arrival and each detector's response."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from semipsd.catalogue.pca import principal_components
from semipsd.catalogue.remainder import FEWEST_WAVEFORMS
from semipsd.catalogue.sources import open_catalogue
from semipsd.core.basis import Basis
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings, SignalSettings
from semipsd.fit.signal.fit import fit_signal
from semipsd.fit.signal.network import given_responses, sky_responses
from semipsd.fit.signal.posterior import SignalPosterior
from semipsd.readers.waveforms import has_times, read_basis


def reconstruct_signal(
    network: list[Series], signal: SignalSettings, settings: Settings
) -> SignalPosterior:
    network = _described(network, signal)
    basis, arrival = _basis_and_arrival(signal, network[0])
    warnings = signal.without_effect()
    if signal.catalogue is not None and signal.remainder and not basis.remainder:
        warnings.append(
            f"The catalogue has fewer than {FEWEST_WAVEFORMS} independent waveforms, too few to "
            "learn a remainder from, so the band leaves out what its PCs cannot express."
        )
    if signal.sky is None:
        responses = given_responses(len(network), signal.responses, signal.delays)
    else:
        responses = sky_responses([series.detector for series in network], signal.sky, arrival)
    cross = None
    if signal.cross is not None:
        if not any(response.cross for response in responses):
            raise InputError("cross: no detector responds to it. Give responses or sky")
        basis, cross = _polarisations(basis, signal.cross, network[0], arrival)
    sought = signal.window, signal.prior == "shrink", responses, cross, signal.background
    posterior = fit_signal(network, basis, arrival, settings, *sought)
    posterior.warnings += warnings
    return posterior


def _described(network: list[Series], signal: SignalSettings) -> list[Series]:
    """Add the detectors' names, and a note of what is assumed about them."""
    names = signal.detectors
    if names is not None:
        if len(names) != len(network):
            raise InputError(f"detectors has {len(names)} names for {len(network)} series")
        network = [replace(one, detector=name) for one, name in zip(network, names, strict=True)]
    if len(network) > 1 and signal.sky is None and signal.responses is None:
        note = "No responses were given, so every detector is taken to see the same signal."
        network = [network[0].noting(note), *network[1:]]
    return network


def _basis_and_arrival(signal: SignalSettings, series: Series) -> tuple[Basis, float]:
    if signal.catalogue is None:
        return _as_basis(signal.basis, series, signal.arrival)
    arrival = _required(signal.arrival)
    catalogue = open_catalogue(str(signal.catalogue), parameters=signal.parameters)
    prepared = catalogue.prepared(series.sample_rate)
    return principal_components(prepared, signal.pcs, remainder=signal.remainder), arrival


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
