"""What people do next with a PSD: whiten, go to the time domain, or hand it to another package."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from semipsd.core.arrays import Array
from semipsd.core.checks import flag, whole
from semipsd.core.errors import InputError
from semipsd.core.optional import optional
from semipsd.core.settings import MAX_SAMPLES
from semipsd.core.spectra import Spectrum, interpolate_psd
from semipsd.core.units import frequency_unit, time_text
from semipsd.fit.conditioning.segment import Segment
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.readers.objects import as_series
from semipsd.readers.values.checks import check_values
from semipsd.results.curves import Curve
from semipsd.results.goodness import Goodness
from semipsd.results.result import Result
from semipsd.results.transients import SegmentTransients

LISTED = 10  # transients in the printed summary
WORST_CONDITION = 1e12  # of an autocovariance's Toeplitz matrix


class NoiseResult(Result):
    """These use the median PSD. With segments, that is the mean of their medians."""

    _posteriors: list[NoisePosterior]  # of each segment

    @property
    def frequency(self) -> Array:
        """The Fourier frequencies in the band, of shape (frequencies,), in Hz."""
        return self._grid.frequency

    @property
    def seed(self) -> int:
        return self._posteriors[0].schedule.seed

    @property
    def filled(self) -> Array:
        """The series that was fitted, of shape (samples,), in the data's unit.

        Each missing or gated sample is at its posterior mean.
        """
        parts = [each.filled for each in self._posteriors if each.filled is not None]
        if not parts:
            raise InputError("this fit was stored in format version 1, which left out the samples")
        return np.concatenate(parts)

    @property
    def transients(self) -> list[dict[str, float]]:
        """A list of the signals and glitches that are more likely there than not, in time order.

        Each is a dict of its `time` and `duration` in seconds, its `frequency` in Hz, its `snr` and
        its `probability`. The time and the frequency halve its whitened energy, and the duration
        holds 90% of that. The list is empty if transients were not fitted.
        """
        return [found for each in self._transients for found in each.found]

    @cached_property
    def cleaned(self) -> Array:
        """`filled` less the transients' posterior mean, of shape (samples,), in the data's unit.

        The wavelets cannot tell a signal from a glitch. So it has lost any signal too, unless
        `reconstruct` fitted that.
        """
        means = [each.in_time(each.mean) for each in self._transients]
        return self.filled - np.concatenate(means) if means else self.filled

    def transient_waveform(self, whitened: bool = False) -> Curve:
        """The sum of all the transients, at the times of the samples.

        Parameters
        ----------
        whitened : bool
            Whether to whiten it by the PSD. It is then in the noise's standard deviations, and
            otherwise in the data's unit.

        Returns
        -------
        Curve
            With a `median` and an `interval`, each of shape (samples,).

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> burst = 8 * np.exp(-(((np.arange(512) - 300) / 6) ** 2)) * np.cos(np.arange(512))
        >>> fit = semipsd.estimate_psd(x + burst, transients=True, seed=1)
        >>> print(np.abs(fit.transient_waveform().median - burst).max() < 1.5)
        True
        """
        if not self._transients:
            raise InputError("this fit has no transients: fit again, with transients=True")
        draws = [each.draws(flag("whitened", whitened)) for each in self._transients]
        return Curve(lambda reduce: np.concatenate([*map(reduce, draws)], axis=-1))

    def whiten(self, x: Any) -> Array:
        """Whiten a series by the median PSD.

        What lies outside the band is removed. If the fit had a taper, the ends keep it. Missing
        samples are filled in first, and come out smaller than the rest.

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
        grid, series = self._grid, as_series(x, self._grid.sample_rate)
        check_values(series)
        half, nyquist = 0.5 / grid.duration, grid.sample_rate / 2
        band = self.frequency[0] - half, min(self.frequency[-1] + half, nyquist)
        taper = min(grid.taper, len(series) / grid.sample_rate / 2)
        segment = Segment(series, 0, series.values, *band, taper, padded=not taper)
        spectrum = segment.term.spectrum
        psd = interpolate_psd(self.frequency, self._curve, spectrum.frequency)
        white = segment.completed(psd)[spectrum.band] / np.sqrt(psd)
        return spectrum.white_series(white)[: segment.n]

    def autocovariance(self, lags: int | ArrayLike) -> Array:
        """The autocovariance that the median PSD implies.

        Outside the band the PSD is held at its end values, so that the Toeplitz matrix of any
        size is positive definite, and no worse conditioned than the PSD's range makes it.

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
        circular = np.fft.irfft(np.maximum(psd, psd.max() / WORST_CONDITION), grid.n)
        # Each value stands for its whole bin, which keeps the result from repeating after n lags.
        return circular[steps % grid.n] * np.sinc(steps / grid.n) * grid.sample_rate / 2

    def to_gwpy(self) -> Any:
        """The median PSD, for gwpy.

        Returns
        -------
        gwpy.frequencyseries.FrequencySeries
            One-sided and per Hz, from 0 Hz to Nyquist, infinite outside the band.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> fit.to_gwpy().size
        257
        """
        gwpy = optional("gwpy.frequencyseries", "to_gwpy")
        step, start = 1 / self._grid.duration, self._grid.start
        return gwpy.FrequencySeries(self._from_zero, "1/Hz", f0=0, df=step, epoch=start)

    def to_pycbc(self) -> Any:
        """The median PSD, for PyCBC.

        Returns
        -------
        pycbc.types.FrequencySeries
            One-sided and per Hz, from 0 Hz to Nyquist, infinite outside the band.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> len(fit.to_pycbc())
        257
        """
        pycbc = optional("pycbc.types", "to_pycbc")
        return pycbc.FrequencySeries(self._from_zero, delta_f=1 / self._grid.duration)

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
        psd = self._from_zero
        known = np.flatnonzero(np.isfinite(psd))
        frequency = known / self._grid.duration
        return bilby.PowerSpectralDensity(frequency_array=frequency, psd_array=psd[known])

    @property
    def _grid(self) -> Spectrum:
        return self._posteriors[0].spectrum

    @property
    def _gaps(self) -> Array:
        """Rows of the first missing sample, and one past the last."""
        numbered = enumerate(each.gaps for each in self._posteriors)
        rows = [gaps + j * self._grid.n for j, gaps in numbered if gaps is not None]
        return np.vstack([np.empty((0, 2), int), *rows])

    @cached_property
    def _checks(self) -> list[Goodness]:
        return [*map(Goodness.of, self._posteriors)]

    @cached_property
    def _transients(self) -> list[SegmentTransients]:
        pairs = zip(self._posteriors, self._checks, strict=True)
        return [
            SegmentTransients(p.wavelets, check) for p, check in pairs if p.wavelets is not None
        ]

    def _transient_lines(self, with_signal: bool = False) -> list[str]:
        grid, unit = self._grid, self._posteriors[0].time_unit
        lines = [
            f"A transient at {time_text(each['time'], grid.sample_rate)}: SNR {each['snr']:.1f}, "
            f"for {each['duration']:.2g} {unit} around {each['frequency']:.3g} "
            f"{frequency_unit(unit)}, probability {each['probability']:.2f}{self._where(each)}"
            for each in self.transients[:LISTED]
        ]
        if not lines:
            return ["No transient was found."] * bool(self._transients)
        if (more := len(self.transients) - LISTED) > 0:
            lines.append(f"And {more} more transients, which the summary lists.")
        rest = "keeps the fitted signal" if with_signal else "has lost any signal among them too"
        return [*lines, f"The PSD and the cleaned series leave them out. That series {rest}."]

    def _where(self, transient: dict[str, float]) -> str:
        """What to know of one that is only partly seen."""
        grid, reach = self._grid, transient["duration"] * np.array([-0.5, 0.5])
        first, last = (transient["time"] - grid.start + reach) * grid.sample_rate + [-1, 1]
        edge = grid.taper * grid.sample_rate
        if edge and (first % grid.n < edge or last % grid.n > grid.n - edge):
            return "; it runs into the taper, where less of it is cleaned"
        lost = np.any((self._gaps[:, 0] <= last) & (first <= self._gaps[:, 1]))
        return "; it runs into a gap, where its waveform is a guess" * bool(lost)

    @property
    def _curve(self) -> Array:
        return np.mean([each.summary.quantiles[0] for each in self._posteriors], axis=0)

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
