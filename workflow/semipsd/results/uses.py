"""What people do next with a PSD: whiten, go to the time domain, or hand it to another package."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from semipsd.core.arrays import Array
from semipsd.core.astropy import density_unit, gps_time
from semipsd.core.checks import whole
from semipsd.core.errors import InputError
from semipsd.core.optional import optional
from semipsd.core.settings import MAX_SAMPLES, MIN_SAMPLES
from semipsd.core.units import YEAR
from semipsd.readers.objects import as_series
from semipsd.readers.values.checks import check_mostly_known, check_values
from semipsd.results.components import ComponentResult
from semipsd.results.files import component_files, curve_files
from semipsd.results.result import Files
from semipsd.select.components import whitened
from semipsd.select.segment import Segment

WORST_CONDITION = 1e12  # of an autocovariance's Toeplitz matrix
WELCH_PIECES = 4  # in a segment, before they overlap


class NoiseResult(ComponentResult):
    """These use the median PSD. With segments, that is the mean of their medians."""

    def whiten(self, x: Any) -> Array:
        """Whiten a series by the median PSD.

        What lies outside the band is removed, and so are the fit's tones. A changing level stays.
        If the fit had a taper, the ends keep it. Missing samples are filled in first, and come out
        smaller than the rest.

        Parameters
        ----------
        x : array_like or time series
            Of any length, at the fit's sample rate.

        Returns
        -------
        ndarray, shape (samples,)
            White noise of unit variance, if `x` has the fitted PSD.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> print(fit.whiten(x).std().round(1))
        1.0
        """
        return self._whitened(x, self._curve)

    def _whitened(self, x: Any, psd: Array) -> Array:
        grid = self._grid
        series = as_series(x, self._grid.sample_rate)
        check_values(series)
        check_mostly_known(series)
        half = 0.5 / grid.duration
        nyquist = grid.sample_rate / 2
        band = self.frequency[0] - half, min(self.frequency[-1] + half, nyquist)
        taper = min(self._whitening_taper, len(series) / grid.sample_rate / 2)
        segment = Segment(series, 0, series.values, *band, taper, padded=not taper)
        if self.tones:
            cycles = np.array([tone["frequency"] for tone in self.tones]) / grid.sample_rate
            found = segment.with_tones().tones
            distances = np.abs(found.frequency[:, None] - cycles).min(axis=1)
            segment = replace(segment, tones=found.where(distances < 1 / min(grid.n, segment.n)))
        return whitened(segment, self.frequency, psd)

    def autocovariance(self, lags: int | ArrayLike) -> Array:
        """The autocovariance that the median PSD implies.

        Outside the band, where nothing was fitted, Welch's estimate from the same data stands in.
        So it is the autocovariance of the data as they are, which a time-domain likelihood needs.
        Its Toeplitz matrix of any size is positive definite.

        Parameters
        ----------
        lags : int or array_like of int
            In samples. A single number N stands for the lags 0 to N − 1.

        Returns
        -------
        ndarray, shape (lags,)
            In the data's unit squared.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> np.allclose(fit.autocovariance(3), [x.var(), 0, 0], atol=0.1)
        True
        """
        steps = _whole_lags(lags)
        grid = self._grid
        psd = np.interp(np.arange(grid.n // 2 + 1), grid.bins, self._curve)
        outside = np.r_[1 : grid.band.start, grid.band.stop : (grid.n + 1) // 2]
        estimate = self._outside(outside) if outside.size else None
        if estimate is not None:
            psd[outside] = estimate
            psd[0] = psd[1]
            if grid.n % 2 == 0:
                psd[-1] = psd[-2]
        circular = np.fft.irfft(np.maximum(psd, psd.max() / WORST_CONDITION), grid.n)
        # Each value stands for its whole bin, which keeps the result from repeating after n lags.
        return circular[steps % grid.n] * np.sinc(steps / grid.n) * grid.sample_rate / 2

    def to_gwpy(self) -> Any:
        """The median PSD, for gwpy.

        Returns
        -------
        gwpy.frequencyseries.FrequencySeries
            One-sided, in the data's unit squared per Hz, from 0 Hz to Nyquist. It is infinite
            outside the band. Cycles a year are converted to Hz, and a date to a GPS time.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> fit.to_gwpy().size
        257
        """
        gwpy = optional("gwpy.frequencyseries", "to_gwpy")
        posterior = self._posteriors[0]
        start = self._grid.start if posterior.time_unit == "s" else None
        epoch = gps_time(start, posterior.time_zero)
        step, psd = self._in_hertz
        return gwpy.FrequencySeries(psd, density_unit(posterior.unit), f0=0, df=step, epoch=epoch)

    def to_pycbc(self, outside: float = np.inf) -> Any:
        """The median PSD, for PyCBC.

        Parameters
        ----------
        outside : float
            Its value outside the band. Infinity gives those frequencies no weight in a matched
            filter. PyCBC's noise generators need 0.

        Returns
        -------
        pycbc.types.FrequencySeries
            One-sided and per Hz, from 0 Hz to Nyquist.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> len(fit.to_pycbc())
        257
        """
        pycbc = optional("pycbc.types", "to_pycbc")
        if not (isinstance(outside, Real) and outside >= 0):
            raise InputError(f"outside is {outside!r}, but a PSD is a number from 0 to infinity")
        step, psd = self._in_hertz
        return pycbc.FrequencySeries(np.where(np.isinf(psd), outside, psd), delta_f=step)

    def to_bilby(self) -> Any:
        """The median PSD, for bilby.

        Returns
        -------
        bilby.gw.detector.PowerSpectralDensity
            One-sided and per Hz, within the band. bilby takes it to be infinite outside.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> print(fit.to_bilby().frequency_array[-1])
        50.0
        """
        bilby = optional("bilby.gw.detector", "to_bilby")
        step, psd = self._in_hertz
        known = np.flatnonzero(np.isfinite(psd))
        return bilby.PowerSpectralDensity(frequency_array=known * step, psd_array=psd[known])

    @property
    def _in_hertz(self) -> tuple[float, Array]:
        """The step between frequencies, and the PSD from 0 Hz."""
        seconds = YEAR if self._posteriors[0].time_unit == "year" else 1.0
        return 1 / (self._grid.duration * seconds), self._from_zero * seconds

    def _files(self, asd: bool) -> Files:
        yield "psd_band.csv", self._columns()
        yield from self._noise_files("", asd)

    def _noise_files(self, tag: str, asd: bool) -> Files:
        yield f"psd{tag}.png", self._draw
        yield from curve_files(self, self._medians, tag, asd)
        yield from component_files(self, tag)

    @property
    def _medians(self) -> Array:
        return np.array([each.summary.quantiles[0] for each in self._posteriors])

    @property
    def _whitening_taper(self) -> float:
        return self._grid.taper

    def _outside(self, bins: Array) -> Array | None:
        """Welch's estimate, under a window that leaks far less than a detector's seismic wall."""
        if self._posteriors[0].filled is None:  # format version 1 has no samples
            return None
        from scipy.signal import welch

        length = max(self._grid.n // WELCH_PIECES, MIN_SAMPLES)
        rate = self._grid.sample_rate
        own, psd = welch(
            self.cleaned, rate, ("kaiser", 14), length, 3 * length // 4, detrend="linear"
        )
        return np.interp(bins / self._grid.duration, own[1:-1], psd[1:-1])

    @property
    def _curve(self) -> Array:
        return self._medians.mean(axis=0)

    @property
    def _from_zero(self) -> Array:
        """The Nyquist bin is never fitted. It takes its neighbour's value."""
        grid = self._grid
        psd = np.full(grid.n // 2 + 1, np.inf)
        psd[grid.bins] = self._curve
        if grid.n % 2 == 0:
            psd[-1] = psd[-2]
        return psd


def _whole_lags(lags: Any) -> Array:
    if np.ndim(lags) == 0:
        count = whole("lags", lags, 1)
        if count > MAX_SAMPLES:
            raise InputError(f"lags is {count:,}, over the limit of {MAX_SAMPLES:,}")
        return np.arange(count)
    steps = np.asarray(lags)
    if steps.dtype.kind not in "iuf" or not np.all(np.isfinite(steps) & (steps == steps.round())):
        raise InputError("lags are whole numbers of samples: multiply seconds by the sample rate")
    return np.abs(steps.astype(np.int64))
