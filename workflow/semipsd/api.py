"""The public functions."""

import warnings
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from semipsd.basis import Basis
from semipsd.errors import FitWarning, InputError
from semipsd.fitting import fit_noise, fit_signal
from semipsd.network import given_responses, sky_responses
from semipsd.posterior.psd import PSDFit
from semipsd.posterior.reconstruction import Reconstruction
from semipsd.posterior.segments import SegmentedFit
from semipsd.posterior.store import load
from semipsd.series import Series, as_series
from semipsd.settings import Settings, choose, number, whole

__all__ = ["estimate_psd", "load", "reconstruct"]


def estimate_psd(
    x: Any, sample_rate: float | None = None, *, start: float | None = None, **options: Any
) -> PSDFit | SegmentedFit:
    """The posterior of a series's one-sided power spectral density.

    Args:
        x: An array, a pandas series, or a gwpy or PyCBC time series.
        sample_rate: In Hz. By default the series's own, or else 1.
        start: The time of the first sample. By default the series's own, or else 0.

    Keyword Args:
        model: "spline" (the default: a smooth curve and lines) or "bernstein" (the paper's).
        iterations: Including the burn-in. By default 30,000, or 150,000 for "bernstein".
        burn_in: By default a third of the iterations.
        thin: Keep every such draw (10).
        chains: How many (2).
        seed: By default one is drawn, and recorded in the result.
        segments: Fit a PSD to each of this many equal parts (1).
        fmin, fmax: The band, in Hz. By default all of it; from 20 Hz for detector strain.
        taper: Seconds of roll-off at each end. By default none; 0.4 for detector strain.
        gate: Whether to cut out loud glitches (False).
        reference: The prior's centre: "aligo", a PSD file, or a pair (frequencies, PSD).
        lines: Frequencies where lines are expected. Others are found all the same.
        k_max: The Bernstein model's largest degree (50).
        degree_prior: "k2" (the paper's, and the default) or "klogk" (milder).
        threads: For running chains side by side. By default the cores available.
        progress: Whether to show a progress bar. By default only on a terminal.

    Raises:
        InputError: For bad data or options. A doubtful fit gives a FitWarning instead.
    """
    settings = Settings(**options)
    fit = fit_noise(as_series(x, sample_rate, start), settings)
    _warn(fit.warnings)
    return fit


def reconstruct(
    x: Any,
    basis: Any = None,
    sample_rate: float | None = None,
    *,
    start: float | None = None,
    catalogue: str | PathLike | None = None,
    pcs: int = 25,
    parameters: str | PathLike | None = None,
    arrival: float | None = None,
    window: float = 0.0,
    prior: str = "flat",
    responses: Any = None,
    delays: Any = None,
    sky: Any = None,
    detectors: list[str] | None = None,
    cross: Any = None,
    **options: Any,
) -> Reconstruction:
    """The joint posterior of a signal and of the noise around it.

    Args:
        x: A series as for `estimate_psd`, or a list of them, one for each detector.
        basis: An array with a row for each sample of the data and a column for each vector.
            Or a table (a file or a data frame) with a time column that is zero at the arrival.
        sample_rate, start, options: As for `estimate_psd`.
        catalogue: In place of a basis, use PCs of "standin", "abdikamalov" or a path.
        pcs: How many.
        parameters: A table of the catalogue's source parameters, to infer the signal's.
        arrival: When the signal arrives. For an array basis it only names the time where the
            signal stands, by default that of the basis's peak.
        window: The arrival is sought within this many seconds either side.
        prior: On the coefficients: "flat", or "shrink", which also gives the evidence.
        responses: A (plus, cross) pair of antenna factors for each detector. By default (1, 0).
        delays: Seconds from the arrival to the signal in each detector. By default 0.
        sky: In place of those two, (right ascension, declination, polarisation) in radians.
        detectors: Their names, such as ["H1", "L1"], if the series do not carry them.
        cross: The cross polarisation: a second basis with the same coefficients, or "free"
            for the same basis with coefficients of its own. By default there is none.
    """
    settings = Settings(**options)
    choose("prior", prior, ("flat", "shrink"))
    window = number("window", window, 0)
    several = isinstance(x, list | tuple) and len(x) > 0 and not np.isscalar(x[0])
    network = [as_series(each, sample_rate, start) for each in (x if several else [x])]
    if detectors is not None:
        if len(detectors) != len(network):
            raise InputError(f"detectors has {len(detectors)} names for {len(network)} series")
        network = [
            replace(one, detector=name) for one, name in zip(network, detectors, strict=True)
        ]

    if (basis is None) == (catalogue is None):
        raise InputError("give either a basis or a catalogue")
    if parameters is not None and (catalogue is None or cross is not None):
        raise InputError("parameters needs a catalogue, and no cross polarisation")
    if arrival is not None:
        arrival = number("arrival", arrival)
    elif catalogue is not None or _is_table(basis):
        raise InputError("arrival is needed, to place the basis in the data")
    if catalogue is None:
        model, arrival = _as_basis(basis, network[0], arrival)
    else:
        from semipsd.catalogue.pca import principal_components
        from semipsd.catalogue.sources import open_catalogue

        waveforms = open_catalogue(str(catalogue), parameters=parameters)
        model = principal_components(
            waveforms.prepared(network[0].sample_rate), whole("pcs", pcs, 1)
        )
    assert arrival is not None

    if sky is None:
        seen = given_responses(len(network), responses, delays)
    elif responses is None and delays is None:
        seen = sky_responses([series.detector for series in network], sky, arrival)
    else:
        raise InputError("give either sky, or responses and delays")
    if len(network) > 1 and sky is None and responses is None:
        note = "No responses were given, so every detector is taken to see the same signal."
        network[0] = replace(network[0], notes=(*network[0].notes, note))

    second = None
    if cross is not None:
        if not any(response.cross for response in seen):
            raise InputError("cross: no detector responds to it. Give responses or sky")
        model, second = _polarisations(model, cross, network[0], arrival)
    fit = fit_signal(network, model, arrival, settings, window, prior == "shrink", seen, second)
    _warn(fit.warnings)
    return fit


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


def _is_table(basis: Any) -> bool:
    from semipsd.io.waveforms import has_times

    return isinstance(basis, str | PathLike) or has_times(basis)


def _as_basis(basis: Any, series: Series, arrival: float | None) -> tuple[Basis, float | None]:
    if _is_table(basis):
        from semipsd.io.waveforms import read_basis

        return read_basis(basis), arrival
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


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, FitWarning, stacklevel=3)
