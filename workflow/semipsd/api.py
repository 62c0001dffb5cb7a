"""The public functions."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from os import PathLike
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from semipsd.core import checks
from semipsd.core.arrays import Array
from semipsd.core.errors import FitWarning, UnknownOptionError
from semipsd.core.series import Series
from semipsd.core.settings import (
    DegreePrior,
    Detrend,
    File,
    GapPolicy,
    Missing,
    Model,
    Prior,
    Settings,
    SignalSettings,
    fields_of,
)
from semipsd.fit.csd.fit import fit_channels
from semipsd.fit.psd import fit_noise
from semipsd.fit.signal.options import reconstruct_signal
from semipsd.readers.channels import as_channels
from semipsd.readers.files import read_series
from semipsd.readers.objects import as_series, read_object
from semipsd.readers.request import Request
from semipsd.results.csd import CSDFit
from semipsd.results.psd import PSDFit
from semipsd.results.reconstruction import Reconstruction
from semipsd.results.segments import SegmentedFit, join
from semipsd.results.storage import load

__all__ = [
    "CSDFit",
    "PSDFit",
    "Reconstruction",
    "SegmentedFit",
    "Series",
    "estimate_csd",
    "estimate_psd",
    "load",
    "read",
    "reconstruct",
]

_P = ParamSpec("_P")
_T = TypeVar("_T")
_NO_PIECES = "the smoothing is inferred. For a PSD that changes with time, use segments"
# What people bring along from scipy and matplotlib.
_HABITS = {
    **dict.fromkeys(("fs", "Fs", "rate"), "use sample_rate"),
    **dict.fromkeys(
        ("nperseg", "noverlap", "nfft", "NFFT", "fftlength"), f"leave it out: {_NO_PIECES}"
    ),
    "window": "use taper, the seconds of roll-off at each end",
}


def _naming_unknown_options(function: Callable[_P, _T]) -> Callable[_P, _T]:
    known = inspect.signature(function).parameters

    @wraps(function)
    def checked(*arguments: _P.args, **options: _P.kwargs) -> _T:
        for name in options:
            if name not in known:
                advice = f": {_HABITS[name]}" if name in _HABITS else checks.nearest(name, known)
                raise UnknownOptionError(f"{function.__name__} has no option {name!r}{advice}")
        return function(*arguments, **options)

    return checked


@_naming_unknown_options
def read(
    path: File | Any,
    *,
    channel: str | None = None,
    column: str | int | None = None,
    start: float | None = None,
    duration: float | None = None,
    sample_rate: float | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    missing: Missing = Settings.missing,
    gaps: GapPolicy = Settings.gaps,
) -> Series:
    """A series from any file that the command line reads, ready for `estimate_psd`.

    Args:
        path: The file. Or a data frame, or anything else that `estimate_psd` takes.
        channel: The series in a GWF, HDF5 or MATLAB file, or a workbook's sheet.
        column: A table's value column, by name or by number from 1. "all" reads along the rows.
        start, duration: The stretch to read. By default the whole file.
        sample_rate: In Hz, if the file does not say.
        time_column: By name or by number from 1. "none" ignores the file's own times.
        time_unit: That of the times, such as "ms" or "d", whatever the file says.
        missing, gaps: As for `estimate_psd`.
    """
    request = Request(**fields_of(Request, locals()))
    return (read_series if isinstance(path, str | PathLike) else read_object)(path, request)


@_naming_unknown_options
def estimate_psd(
    x: Any,
    sample_rate: float | None = None,
    *,
    start: float | None = None,
    model: Model = Settings.model,
    iterations: int | None = None,
    burn_in: int | None = None,
    thin: int = Settings.thin,
    chains: int = Settings.chains,
    seed: int | None = None,
    segments: int = Settings.segments,
    fmin: float | None = None,
    fmax: float | None = None,
    taper: float | None = None,
    gate: bool = Settings.gate,
    gaps: GapPolicy = Settings.gaps,
    missing: Missing = Settings.missing,
    detrend: Detrend = Settings.detrend,
    reference: File | ArrayLike | None = None,
    lines: Sequence[float] | Array = Settings.lines,
    k_max: int = Settings.k_max,
    degree_prior: DegreePrior = Settings.degree_prior,
    threads: int | None = None,
    progress: bool | None = None,
) -> PSDFit | SegmentedFit:
    """The posterior of a series's one-sided power spectral density.

    Args:
        x: An array, or a time series of pandas, xarray, gwpy, PyCBC, ObsPy or astropy.
        sample_rate: In Hz. By default the series's own, or else 1.
        start: The time of the first sample. By default the series's own, or else 0.

    Keyword Args:
        model: "spline" (a smooth curve and lines) or "bernstein" (the paper's).
        iterations: Including the burn-in. By default "spline" runs until it has converged, and
            "bernstein" as long as the paper does.
        burn_in: By default a third of the iterations, if those are given.
        thin: Keep every such draw.
        chains: How many.
        seed: By default one is drawn, and recorded in the result.
        segments: Fit a PSD to each of this many equal parts.
        fmin, fmax: The band, in Hz. By default all of it; from 20 Hz for detector strain.
        taper: Seconds of roll-off at each end. By default none; 0.4 for detector strain.
        gate: Whether to treat the samples of loud glitches as missing.
        gaps: "fill" draws missing samples with the PSD; "refuse" makes them an error.
        missing: Fill values, such as -999. Also "runs", for long runs that are zero, held or
            straight; or "none", to say that all those are data.
        detrend: The trend to fit with the PSD: "constant", "linear" or a polynomial's degree.
        reference: The prior's centre: "aligo", a PSD file or object, or (frequencies, PSD).
        lines: Frequencies where lines are expected. Others are found all the same.
        k_max: The Bernstein model's largest degree.
        degree_prior: "k2" (the paper's) or "klogk" (milder).
        threads: For running chains side by side. By default the cores available.
        progress: Whether to show a progress bar. By default only on a terminal.

    Raises:
        InputError: For bad data or options. A doubtful fit gives a FitWarning instead.
    """
    settings = Settings(**fields_of(Settings, locals()))
    fit = join(fit_noise(as_series(x, sample_rate, start, settings), settings))
    _warn(fit.warnings)
    return fit


@_naming_unknown_options
def estimate_csd(
    x: Any,
    sample_rate: float | None = None,
    *,
    start: float | None = None,
    iterations: int | None = None,
    burn_in: int | None = None,
    thin: int = Settings.thin,
    chains: int = Settings.chains,
    seed: int | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    taper: float | None = None,
    gate: bool = Settings.gate,
    gaps: GapPolicy = Settings.gaps,
    missing: Missing = Settings.missing,
    detrend: Detrend = Settings.detrend,
    lines: Sequence[float] | Array = Settings.lines,
    threads: int | None = None,
    progress: bool | None = None,
) -> CSDFit:
    """The posterior of 2 to 8 channels' spectral matrix, with coherences and transfer functions.

    Args:
        x: An array of (samples, channels), a data frame, or a list or a dict of series as
            `estimate_psd` takes them. They are cut to the span of time that all cover.
        sample_rate, and all the rest: As for `estimate_psd`.
    """
    settings = Settings(**fields_of(Settings, locals()))
    fit = CSDFit(fit_channels(as_channels(x, sample_rate, start, settings), settings))
    _warn(fit.warnings)
    return fit


@_naming_unknown_options
def reconstruct(
    x: Any,
    basis: Any = None,
    sample_rate: float | None = None,
    *,
    start: float | None = None,
    catalogue: File | None = None,
    pcs: int = SignalSettings.pcs,
    parameters: File | None = None,
    arrival: float | None = None,
    window: float = SignalSettings.window,
    prior: Prior = SignalSettings.prior,
    responses: ArrayLike | None = None,
    delays: ArrayLike | None = None,
    sky: ArrayLike | None = None,
    detectors: Sequence[str] | None = None,
    cross: Any = None,
    remainder: bool = SignalSettings.remainder,
    background: int = SignalSettings.background,
    model: Model = Settings.model,
    iterations: int | None = None,
    burn_in: int | None = None,
    thin: int = Settings.thin,
    chains: int = Settings.chains,
    seed: int | None = None,
    segments: int = Settings.segments,
    fmin: float | None = None,
    fmax: float | None = None,
    taper: float | None = None,
    gate: bool = Settings.gate,
    gaps: GapPolicy = Settings.gaps,
    missing: Missing = Settings.missing,
    detrend: Detrend = Settings.detrend,
    reference: File | ArrayLike | None = None,
    lines: Sequence[float] | Array = Settings.lines,
    k_max: int = Settings.k_max,
    degree_prior: DegreePrior = Settings.degree_prior,
    threads: int | None = None,
    progress: bool | None = None,
) -> Reconstruction:
    """The joint posterior of a signal and of the noise around it.

    Args:
        x: A series as for `estimate_psd`, or a list of them, one for each detector.
        basis: An array with a row for each sample of the data and a column for each vector.
            Or a table (a file or a data frame) with a time column that is zero at the arrival.
        sample_rate, start, and all from model on: As for `estimate_psd`.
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
        remainder: With a catalogue, whether to add a Gaussian term for all that the PCs leave out.
        background: Repeat the search in this many other windows, for a false-alarm probability.
    """
    settings = Settings(**fields_of(Settings, locals()))
    signal = SignalSettings(**fields_of(SignalSettings, locals()))
    several = isinstance(x, list | tuple) and len(x) > 0 and not np.isscalar(x[0])
    network = [as_series(each, sample_rate, start, settings) for each in (x if several else [x])]
    fit = Reconstruction(reconstruct_signal(network, signal, settings))
    _warn(fit.warnings)
    return fit


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, FitWarning, stacklevel=4)
