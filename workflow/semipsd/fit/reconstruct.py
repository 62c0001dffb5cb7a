"""From what a user says about a signal to its basis, its arrival and each detector's response."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from semipsd.catalogue.pca import principal_components
from semipsd.catalogue.sources import open_catalogue
from semipsd.core.basis import Basis
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings, SignalSettings
from semipsd.fit.network import given_responses, sky_responses
from semipsd.fit.posterior import SignalPosterior
from semipsd.fit.signal import fit_signal
from semipsd.readers.waveforms import has_times, read_basis


def reconstruct_signal(
    network: list[Series], signal: SignalSettings, settings: Settings
) -> SignalPosterior:
    network = _described(network, signal)
    basis, arrival = _basis_and_arrival(signal, network[0])
    if signal.sky is None:
        responses = given_responses(len(network), signal.responses, signal.delays)
    else:
        responses = sky_responses([series.detector for series in network], signal.sky, arrival)
    cross = None
    if signal.cross is not None:
        if not any(response.cross for response in responses):
            raise InputError("cross: no detector responds to it. Give responses or sky")
        basis, cross = _polarisations(basis, signal.cross, network[0], arrival)
    shrink = signal.prior == "shrink"
    return fit_signal(network, basis, arrival, settings, signal.window, shrink, responses, cross)


def _described(network: list[Series], signal: SignalSettings) -> list[Series]:
    """With the detectors' names, and a note of what is assumed about them."""
    if (names := signal.detectors) is not None:
        if len(names) != len(network):
            raise InputError(f"detectors has {len(names)} names for {len(network)} series")
        network = [replace(one, detector=name) for one, name in zip(network, names, strict=True)]
    if len(network) > 1 and signal.sky is None and signal.responses is None:
        note = "No responses were given, so every detector is taken to see the same signal."
        network = [replace(network[0], notes=(*network[0].notes, note)), *network[1:]]
    return network


def _basis_and_arrival(signal: SignalSettings, series: Series) -> tuple[Basis, float]:
    if signal.catalogue is None:
        return _as_basis(signal.basis, series, signal.arrival)
    arrival = _required(signal.arrival)
    catalogue = open_catalogue(str(signal.catalogue), parameters=signal.parameters)
    return principal_components(catalogue.prepared(series.sample_rate), signal.pcs), arrival


def _required(arrival: float | None) -> float:
    if arrival is None:
        raise InputError("arrival is needed, to place the basis in the data")
    return arrival


def _polarisations(plus: Basis, cross: Any, series: Series, arrival: float) -> tuple[Basis, Basis]:
    if isinstance(cross, str) and cross == "free":
        vectors, zeros = plus.vectors, np.zeros_like(plus.vectors)
        plain = replace(plus, members=None, parameters={})
        return (
            replace(plain, vectors=np.vstack([vectors, zeros])),
            replace(plain, vectors=np.vstack([zeros, vectors])),
        )
    second, _ = _as_basis(cross, series, arrival)
    if len(second.vectors) != len(plus.vectors):
        raise InputError(f"cross has {len(second.vectors)} vectors, the basis {len(plus.vectors)}")
    return plus, second


def _as_basis(basis: Any, series: Series, arrival: float | None) -> tuple[Basis, float]:
    if isinstance(basis, str | PathLike) or has_times(basis):
        return read_basis(basis), _required(arrival)
    vectors, n = np.asarray(basis), series.values.size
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
