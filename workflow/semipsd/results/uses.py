"""What people do next with a PSD: whiten, go to the time domain, or hand it to another package."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from semipsd.core.arrays import Array
from semipsd.core.checks import whole
from semipsd.core.errors import InputError
from semipsd.core.optional import optional
from semipsd.core.settings import MAX_SAMPLES
from semipsd.core.spectra import Spectrum, interpolate_psd, white_series
from semipsd.fit.conditioning.segment import Segment
from semipsd.readers.objects import as_series
from semipsd.readers.values.checks import check_values
from semipsd.results.result import Result

if TYPE_CHECKING:
    from semipsd.results.psd import PSDFit

WORST_CONDITION = 1e12  # of an autocovariance's Toeplitz matrix


class NoiseResult(Result):
    """These use the median PSD. With segments, that is the mean of their medians."""

    @property
    @abstractmethod
    def _parts(self) -> Sequence["PSDFit"]: ...

    @property
    def frequency(self) -> Array:
        """The Fourier frequencies in the band, in Hz."""
        return self._grid.frequency

    @property
    def seed(self) -> int:
        return self._parts[0]._posterior.schedule.seed

    @property
    def filled(self) -> Array:
        """The samples that were fitted, with each missing or gated one at its posterior mean."""
        parts = [x for part in self._parts if (x := part._posterior.filled) is not None]
        if not parts:
            raise InputError("this fit was stored in format version 1, which left out the samples")
        return np.concatenate(parts)

    def whiten(self, x: Any) -> Array:
        """A series at the fit's sample rate and of any length, as white noise of unit variance.

        What lies outside the band is removed. If the fit had a taper, the ends keep it. Missing
        samples are filled in first, and come out smaller than the rest.
        """
        grid, series = self._grid, as_series(x, self._grid.sample_rate)
        check_values(series)
        half, nyquist = 0.5 / grid.duration, grid.sample_rate / 2
        band = self.frequency[0] - half, min(self.frequency[-1] + half, nyquist)
        taper = min(grid.taper, len(series) / grid.sample_rate / 2)
        segment = Segment(series, 0, series.values, *band, taper, padded=not taper)
        gaps = segment.gaps()
        frequency = segment.extended(gaps.coefficients[gaps.band]).frequency
        psd = interpolate_psd(self.frequency, self._curve, frequency)
        window = segment.window if taper else np.ones(segment.size)
        white = gaps.expected(psd).coefficients[gaps.band] / np.sqrt(psd)
        return white_series(white, gaps.band.start, window)[: segment.n]

    def autocovariance(self, lags: int | ArrayLike) -> Array:
        """At these lags, in samples. A single number N stands for the lags 0 to N − 1.

        Outside the band the PSD is held at its end values, so that the Toeplitz matrix of any
        size is positive definite, and no worse conditioned than the PSD's range makes it.
        """
        steps = _whole_lags(lags)
        grid = self._grid
        psd = np.interp(np.arange(grid.n // 2 + 1), grid.bins, self._curve)
        circular = np.fft.irfft(np.maximum(psd, psd.max() / WORST_CONDITION), grid.n)
        # Each value stands for its whole bin, which keeps the result from repeating after n lags.
        return circular[steps % grid.n] * np.sinc(steps / grid.n) * grid.sample_rate / 2

    def to_gwpy(self) -> Any:
        """A FrequencySeries from 0 Hz to Nyquist, infinite outside the band."""
        gwpy = optional("gwpy.frequencyseries", "to_gwpy")
        step, start = 1 / self._grid.duration, self._grid.start
        return gwpy.FrequencySeries(self._from_zero, "1/Hz", f0=0, df=step, epoch=start)

    def to_pycbc(self) -> Any:
        """A FrequencySeries from 0 Hz to Nyquist, infinite outside the band."""
        pycbc = optional("pycbc.types", "to_pycbc")
        return pycbc.FrequencySeries(self._from_zero, delta_f=1 / self._grid.duration)

    def to_bilby(self) -> Any:
        """A PowerSpectralDensity, which bilby takes to be infinite outside the band."""
        bilby = optional("bilby.gw.detector", "to_bilby")
        psd = self._from_zero
        known = np.flatnonzero(np.isfinite(psd))
        frequency = known / self._grid.duration
        return bilby.PowerSpectralDensity(frequency_array=frequency, psd_array=psd[known])

    @property
    def _grid(self) -> Spectrum:
        return self._parts[0]._posterior.spectrum

    @property
    def _all_gaps(self) -> Array:
        return np.vstack([part._gaps + j * self._grid.n for j, part in enumerate(self._parts)])

    @property
    def _curve(self) -> Array:
        return np.mean([part.median for part in self._parts], axis=0)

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
        if (count := whole("lags", lags, 1)) > MAX_SAMPLES:
            raise InputError(f"lags is {count:,}, over the limit of {MAX_SAMPLES:,}")
        return np.arange(count)
    steps = np.asarray(lags)
    if steps.dtype.kind not in "iuf" or not np.all(np.isfinite(steps) & (steps == steps.round())):
        raise InputError("lags are whole numbers of samples: multiply seconds by the sample rate")
    return np.abs(steps.astype(np.int64))
