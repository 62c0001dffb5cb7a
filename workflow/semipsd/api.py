"""The public functions."""

import inspect
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import fields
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
    Domain,
    File,
    GapPolicy,
    Missing,
    Model,
    Prior,
    Settings,
    SignalSettings,
    fields_of,
)
from semipsd.fit.dispatch import fit_csd, fit_psd
from semipsd.readers import mne
from semipsd.readers.channels import as_channels
from semipsd.readers.files import read_series
from semipsd.readers.many import each_in_object
from semipsd.readers.objects import as_series, read_object
from semipsd.readers.records import as_channel_records, as_records
from semipsd.readers.request import Request
from semipsd.results.csd import CSDFit
from semipsd.results.many import PSDFits, psds_of
from semipsd.results.psd import PSDFit
from semipsd.results.reconstruction import Reconstruction
from semipsd.results.segments import SegmentedFit, join
from semipsd.results.spectrogram import SpectrogramFit
from semipsd.results.storage import load as load

_P = ParamSpec("_P")
_T = TypeVar("_T")
_NO_PIECES = (
    "the smoothing is inferred. For a long record, use epoch_length in seconds, and for a PSD that "
    "changes with time, use estimate_spectrogram"
)
# What people bring along from scipy and matplotlib.
_HABITS = {
    **dict.fromkeys(("fs", "Fs", "rate"), "use sample_rate"),
    **dict.fromkeys(
        ("nperseg", "noverlap", "nfft", "NFFT", "fftlength"), f"leave it out: {_NO_PIECES}"
    ),
    "window": "use taper, the seconds of roll-off at each end",
}


def _check_names(function: str, options: Collection[str], known: Collection[str]) -> None:
    for name in options:
        if name not in known:
            advice = f": {_HABITS[name]}" if name in _HABITS else checks.nearest(name, known)
            raise UnknownOptionError(f"{function} has no option {name!r}{advice}")


def _settings_for(x: Any, options: Mapping[str, Any]) -> Settings:
    """Return the settings among these options. MNE's epochs need none to say what they are."""
    epochs: dict[str, Any] = {"epochs": True} if mne.has_epochs(x) else {}
    return Settings(**fields_of(Settings, options) | epochs)


def _naming_unknown_options(function: Callable[_P, _T]) -> Callable[_P, _T]:
    known = inspect.signature(function).parameters

    @wraps(function)
    def checked(*arguments: _P.args, **options: _P.kwargs) -> _T:
        _check_names(function.__name__, options, known)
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
    """Read a series from any file that the command line reads.

    Parameters
    ----------
    path : str or path-like
        The file. A data frame will do too, or anything else that `estimate_psd` takes.
    channel : str, optional
        The series in a GWF, HDF5 or MATLAB file, or a workbook's sheet.
    column : str or int, optional
        A table's column of values, by name or by number from 1. "all" reads along the rows.
    start, duration : float, optional
        The stretch to read, in seconds. By default it is the whole file.
    sample_rate : float, optional
        In Hz, if the file does not say.
    time_column : str or int, optional
        By name or by number from 1. "none" ignores the file's own times.
    time_unit : str, optional
        That of the times, such as "ms" or "d", whatever the file says.
    missing, gaps
        As for `estimate_psd`.

    Returns
    -------
    Series
        The values with their rate and start, ready for `estimate_psd`.

    Raises
    ------
    InputError
        If the file cannot be read, or leaves in doubt which series or which rate is meant.

    Examples
    --------
    >>> import numpy as np, semipsd
    >>> x = np.random.default_rng(1).standard_normal(512)
    >>> table = np.column_stack([np.arange(512) / 100, x])
    >>> np.savetxt("x.csv", table, delimiter=",", header="time,x", comments="")
    >>> series = semipsd.read("x.csv", start=1, duration=2)
    >>> len(series), series.sample_rate
    (200, 100.0)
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
    epochs: bool = Settings.epochs,
    epoch_length: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    taper: float | None = None,
    gate: bool = Settings.gate,
    transients: bool | None = None,
    envelope: bool | None = None,
    tones: bool | None = None,
    strain: bool | None = None,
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
    """Estimate the posterior of a series's one-sided power spectral density (PSD).

    The likelihood is Whittle's. Missing samples, a trend, tones, an envelope and transients are
    drawn together with the PSD, so its credible band includes what they leave uncertain. The
    result's `choices` list all that was decided for you, and the options that override it.

    Parameters
    ----------
    x : array_like or time series, shape (samples,)
        An array, or a series of semipsd, pandas, xarray, gwpy, PyCBC, ObsPy or astropy.
    sample_rate : float, optional
        In Hz. By default it is the series's own, or else 1.
    start : float, optional
        The time of the first sample, in seconds. By default it is the series's own, or else 0.
    model : {"spline", "bernstein"}
        A smooth curve with lines, or the Bernstein polynomial prior of the paper below.
    iterations : int, optional
        Of each chain, with the burn-in. By default "spline" runs until it has converged, and
        "bernstein" for 150,000.
    burn_in : int, optional
        By default it is a third of the iterations, if those are given.
    thin : int
        One draw is kept in so many iterations.
    chains : int
        How many independent chains to run.
    seed : int, optional
        By default one is drawn, and recorded in the result.
    segments : int
        Fit a PSD to each of this many equal parts.
    epochs : bool
        Whether `x` holds many epochs that share one PSD: an array of shape (epochs, samples), or a
        list of series of any lengths. Each has its own mean, and a few loud ones are left out.
    epoch_length : float, optional
        Pool a long record in epochs of so many seconds. That sets the resolution, and is far
        faster. A series that is mostly missing is pooled from its runs in any case.
    fmin, fmax : float, optional
        The band, in Hz. By default it is all of it, or from 20 Hz for detector strain.
    taper : float, optional
        The seconds of roll-off at each end. By default there is none, or 0.4 for detector strain.
    gate : bool
        Whether to treat the samples of loud glitches as missing.
    transients : bool, optional
        Whether to fit signals and glitches as sums of wavelets, so that the PSD is the noise's
        alone. By default they are fitted in detector strain, under the spline model with no gate.
    envelope : bool, optional
        Whether to fit a level that changes with time. The PSD is then the average over time. By
        default the data decide, under the spline model, but not for strain.
    tones : bool, optional
        Whether to look for steady sinusoids, and fit each with its own frequency, amplitude and
        phase. By default they are sought under the spline model, but not in strain.
    strain : bool, optional
        Whether the series is a detector's strain, which has defaults of its own. By default that is
        judged by its source, or else by its rate, its size and its spectrum.
    gaps : {"fill", "refuse"}
        Draw missing samples with the PSD, or make them an error.
    missing : float, str or a list of them
        Fill values, such as -999, or "spikes" or "clipped". "runs" stands for long runs that are
        zero, held or straight, and "none" says that all those are data.
    detrend : {"auto", "steps", "constant", "linear"} or int
        The trend to fit with the PSD, by name or by a polynomial's degree. "auto" fits one that
        stands out from the noise, up to a cubic. A random walk is noise. "steps" does the same,
        and also fits any steps that stand out.
    reference : str, path-like or array_like, optional
        The prior's centre: "aligo", a PSD file or object, or (frequencies, PSD).
    lines : list of float
        Frequencies where lines are expected, in Hz. Others are found all the same.
    k_max : int
        The Bernstein model's largest degree.
    degree_prior : {"k2", "klogk"}
        The prior on that degree: the paper's, or a milder one.
    threads : int, optional
        For running chains side by side. By default it is the number of cores available.
    progress : bool, optional
        Whether to show a progress bar. By default a terminal has one, and any other output gets a
        line now and then, from 10 s on.

    Returns
    -------
    PSDFit or SegmentedFit
        The latter with more than one segment. The PSD is per Hz, as from `scipy.signal.welch`.

    Raises
    ------
    InputError
        For bad data or options. A doubtful fit issues a `FitWarning` instead.

    References
    ----------
    Edwards, Meyer and Christensen (2015), arXiv:1506.00185.

    Examples
    --------
    White noise of unit variance, sampled at 100 Hz, has a PSD of 2 / 100.

    >>> import numpy as np, semipsd
    >>> x = np.random.default_rng(1).standard_normal(512)
    >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
    >>> print(fit.median.mean().round(2))
    0.02
    >>> lower, upper = fit.interval(0.9)
    """
    settings = Settings(**fields_of(Settings, locals()))
    data = (as_records if settings.pooled else as_series)(x, sample_rate, start, settings)
    fit = join(fit_psd(data, settings))
    _warn(fit.warnings)
    return fit


def estimate_psds(
    x: Any,
    sample_rate: float | None = None,
    *,
    start: float | None = None,
    shape: str | None = None,
    **options: Any,
) -> PSDFits:
    """Estimate the PSD of each of many series, on all the cores.

    Each fit equals that of `estimate_psd` with the `seed` that it records. A series that cannot be
    fitted is named in a `FitWarning`, and the others are kept.

    Parameters
    ----------
    x : array_like, data frame, dict, list, or MNE's Raw or Epochs
        An array of shape (samples, series), or with `epochs` of (epochs, samples, series). Or a
        table's columns, or several series of any lengths, as `estimate_psd` takes them.
    sample_rate, start
        As for `estimate_psd`.
    shape : str, optional
        Also fit the shape of this name to each, as `PSDFit.fit_shape` does.
    **options
        Any others of `estimate_psd`, but for `segments`.

    Returns
    -------
    PSDFits
        A dict of the fits by name, with their `shapes`, a table and a plot. An array's columns
        are named "1", "2" and so on.

    Raises
    ------
    InputError
        For bad options, or if no series can be fitted.

    Examples
    --------
    >>> import numpy as np, semipsd
    >>> x, y = np.random.default_rng(1).standard_normal((2, 512))
    >>> fits = semipsd.estimate_psds({"quiet": x, "loud": 3 * y}, seed=1)
    >>> print(fits["loud"].median.mean() > 5 * fits["quiet"].median.mean())
    True
    """
    _check_names("estimate_psds", options, [field.name for field in fields(Settings)])
    settings = _settings_for(x, options)
    fits = psds_of(each_in_object(x, sample_rate, start, settings), settings, shape)
    _warn(fits.warnings, 3)
    return fits


@_naming_unknown_options
def estimate_spectrogram(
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
    envelope: bool | None = None,
    tones: bool | None = None,
    strain: bool | None = None,
    gaps: GapPolicy = Settings.gaps,
    missing: Missing = Settings.missing,
    detrend: Detrend = Settings.detrend,
    reference: File | ArrayLike | None = None,
    lines: Sequence[float] | Array = Settings.lines,
    threads: int | None = None,
    progress: bool | None = None,
) -> SpectrogramFit:
    """Estimate the posterior of a one-sided PSD that changes with time.

    There is no window to choose. The smoothness in time and in frequency is inferred, and may
    differ from place to place. Where nothing changes, the result is that of `estimate_psd`.

    Parameters
    ----------
    x : array_like or time series, shape (samples,)
        As for `estimate_psd`. Signals and glitches are not taken out, so they show as changes.
    sample_rate, start, iterations, burn_in, thin, chains, seed, threads, progress
        As for `estimate_psd`.
    fmin, fmax, taper, gate, envelope, tones, strain, gaps, missing, detrend, reference, lines
        As for `estimate_psd`.

    Returns
    -------
    SpectrogramFit
        With the PSD at each time and frequency, its credible band, and what changed.

    Raises
    ------
    InputError
        For bad data or options. A doubtful fit issues a `FitWarning` instead.

    Examples
    --------
    The noise becomes three times as loud after 2.56 s.

    >>> import numpy as np, semipsd
    >>> x = np.random.default_rng(1).standard_normal(512) * np.repeat([1, 3], 256)
    >>> fit = semipsd.estimate_spectrogram(x, sample_rate=100, seed=1)
    >>> print(fit.change_probability, np.round(fit.jumps, 1))
    1.0 [2.6]
    """
    settings = Settings(**fields_of(Settings, locals()))
    from semipsd.fit.spectrogram.fit import fit_surface  # with SciPy, which is slow to import

    fit = SpectrogramFit(fit_surface(as_series(x, sample_rate, start, settings), settings))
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
    epochs: bool = Settings.epochs,
    epoch_length: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    taper: float | None = None,
    gate: bool = Settings.gate,
    transients: bool | None = None,
    envelope: bool | None = None,
    tones: bool | None = None,
    strain: bool | None = None,
    gaps: GapPolicy = Settings.gaps,
    missing: Missing = Settings.missing,
    detrend: Detrend = Settings.detrend,
    lines: Sequence[float] | Array = Settings.lines,
    threads: int | None = None,
    progress: bool | None = None,
) -> CSDFit:
    """Estimate the posterior of the spectral matrix of 2 to 8 channels.

    Parameters
    ----------
    x : array_like, data frame, list or dict
        An array of shape (samples, channels), a data frame, or several series as `estimate_psd`
        takes them. They are cut to the span of time that all cover.
    sample_rate, start, iterations, burn_in, thin, chains, seed, threads, progress
        As for `estimate_psd`.
    epochs : bool
        Whether `x` holds many epochs: an array of shape (epochs, samples, channels), a list of
        epochs, or a dict with each channel's epochs.
    epoch_length, fmin, fmax, taper, gate, transients, envelope, tones, strain
        As for `estimate_psd`.
    gaps, missing, detrend, lines
        As for `estimate_psd`.

    Returns
    -------
    CSDFit
        With the PSDs, coherences and transfer functions, each with a credible band.

    Raises
    ------
    InputError
        For bad data or options. A doubtful fit issues a `FitWarning` instead.

    Examples
    --------
    >>> import numpy as np, semipsd
    >>> x, own = np.random.default_rng(1).standard_normal((2, 512))
    >>> fit = semipsd.estimate_csd({"in": x, "out": 2 * x + own}, seed=1)
    >>> print(0.7 < fit.coherence("in", "out").median.mean() < 0.9)  # the truth is 0.8
    True
    """
    settings = _settings_for(x, locals())
    read: Callable = as_channel_records if settings.pooled else as_channels
    fit = CSDFit(fit_csd(read(x, sample_rate, start, settings), settings))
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
    parameters: File | Mapping[str, Any] | None = None,
    domain: Domain = SignalSettings.domain,
    arrival: float | None = None,
    window: float = SignalSettings.window,
    prior: Prior = SignalSettings.prior,
    responses: ArrayLike | None = None,
    delays: ArrayLike | None = None,
    sky: ArrayLike | str | None = None,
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
    transients: bool | None = None,
    envelope: bool | None = None,
    tones: bool | None = None,
    strain: bool | None = None,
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
    """Estimate the joint posterior of a signal and of the noise around it.

    The signal is a linear combination of basis vectors, such as a catalogue's principal
    components (PCs). The vectors may be a function of unknown parameters. With no basis and no
    catalogue, the signal is a sum of wavelets that the detectors share.

    Parameters
    ----------
    x : array_like, time series or list
        A series as for `estimate_psd`, or a list with one for each detector.
    basis : array_like, data frame, path-like or callable, optional
        An array of shape (samples, vectors), or a table with a time column that is zero at the
        arrival. Or a function of that time and of the parameters, by name, which returns the shape
        (samples,) or (samples, vectors). "model.py:name" runs that file, and takes its function.
    catalogue : str or path-like, optional
        In place of a basis, use the PCs of "standin" (stand-in waveforms), "abdikamalov" or a path.
    pcs : int
        How many PCs to use.
    parameters : dict or path-like, optional
        For a function, each parameter's prior: a range, or a frozen distribution of `scipy.stats`.
        For a catalogue, a table of its source parameters, from which the signal's are inferred.
    domain : {"time", "frequency"}
        In the second, a function gets evenly spaced frequencies from zero, and returns the complex
        Fourier transform.
    arrival : float, optional
        When the signal arrives, in seconds. For an array basis it only names the time where the
        signal stands, which by default is that of the basis's peak.
    window : float
        The arrival is sought within this many seconds either side. A signal with no model lies
        within them, or by default anywhere.
    prior : {"flat", "shrink", "fixed"}
        The coefficients' prior. "shrink" is proper, so it also gives a Bayes factor. A function
        and a free sky have that in place of "flat". "fixed" takes a function's output as it is.
    responses : array_like, shape (detectors, 2), optional
        Each detector's antenna factors, plus and cross. By default they are (1, 0).
    delays : array_like, shape (detectors,), optional
        The seconds from the arrival to the signal in each detector. By default they are 0.
    sky : array_like of shape (3,), or "free", optional
        In place of those two: the right ascension, declination and polarisation, in radians. A
        "free" one is sought, as it is by default for a signal with no model in named detectors.
    detectors : list of str, optional
        Their names, such as ["H1", "L1"], if the series do not carry them.
    cross : array_like, data frame, path-like, callable or "free", optional
        The cross polarisation: a second basis with the same coefficients, or "free" for the same
        basis with coefficients of its own. By default there is none.
    remainder : bool
        With a catalogue, whether to add a Gaussian term for what the PCs leave out, and in a
        network shared wavelets for what is unlike the catalogue.
    background : int
        Repeat the search in this many other windows, for a false-alarm probability.
    sample_rate, start, iterations, burn_in, thin, chains, seed, threads, progress
        As for `estimate_psd`.
    segments, fmin, fmax, taper, gate, transients, envelope, tones, strain, gaps, missing, detrend
        As for `estimate_psd`.
    model, reference, lines, k_max, degree_prior
        As for `estimate_psd`.

    Returns
    -------
    Reconstruction
        With the waveform and its credible band, the SNR, and a fit of each detector's noise.

    Raises
    ------
    InputError
        For bad data or options. A doubtful fit issues a `FitWarning` instead.

    Examples
    --------
    >>> import numpy as np, semipsd
    >>> x = np.random.default_rng(1).standard_normal(512)
    >>> burst = np.hanning(512) ** 99 * np.cos(np.arange(512))
    >>> fit = semipsd.reconstruct(x + 8 * burst, burst, seed=1)
    >>> print(np.median(fit.coefficients).round())
    8.0
    """
    settings = Settings(**fields_of(Settings, locals()))
    signal = SignalSettings(**fields_of(SignalSettings, locals()))
    from semipsd.fit.signal.options import reconstruct_signal  # with SciPy, as above

    several = isinstance(x, list | tuple) and len(x) > 0 and not np.isscalar(x[0])
    network = [as_series(each, sample_rate, start, settings) for each in (x if several else [x])]
    fit = Reconstruction(reconstruct_signal(network, signal, settings))
    _warn(fit.warnings)
    return fit


def _warn(messages: list[str], depth: int = 4) -> None:
    for message in messages:
        warnings.warn(message, FitWarning, stacklevel=depth)
