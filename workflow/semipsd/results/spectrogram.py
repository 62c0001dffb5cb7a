"""The posterior of a PSD that changes with time."""

from collections.abc import Callable
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.checks import number
from semipsd.core.errors import InputError
from semipsd.core.units import frequency_unit, time_span
from semipsd.fit.spectrogram.posterior import SurfacePosterior
from semipsd.kernels.diagnostics import Diagnostics
from semipsd.posterior import convergence
from semipsd.results.curves import Curve
from semipsd.results.faults import audit_warning
from semipsd.results.files import curve_files
from semipsd.results.psd import PSDFit
from semipsd.results.result import Files, Result, view
from semipsd.results.surface import SurfaceDraws

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CLAIMED = 0.95  # the probability from which a change is claimed
# A place has changed if this band, and this factor, leave out 1.
MARKED = 0.99
LEAST_RATIO = 1.5


class SpectrogramFit(Result):
    """The posterior of a one-sided PSD that changes, from `estimate_spectrogram` or `load`.

    Attributes
    ----------
    average : PSDFit
        The PSD's mean over time, at the series's full resolution, with its lines and tones.
    """

    def __init__(self, posterior: SurfacePosterior) -> None:
        self._posterior = posterior
        self.average = PSDFit(posterior.average)
        self._draws = SurfaceDraws(posterior)
        self._grid = posterior.average.spectrum

    @property
    def seed(self) -> int:
        return self._posterior.schedule.seed

    @property
    def time(self) -> Array:
        """The times of the rows, of shape (times,), in seconds.

        They span the samples, or those between the tapers. A jump has one on each side.
        """
        return self._time_of(self._posterior.times)

    @property
    def frequency(self) -> Array:
        """The frequencies of the columns, of shape (frequencies,), in Hz.

        They are the Fourier frequencies in the band. In a long series, neighbours are averaged.
        """
        return self._draws.frequency

    @property
    def median(self) -> Array:
        """The median PSD, of shape (times, frequencies), in the data's unit squared per Hz."""
        return self._surface.median

    def interval(self, level: float = 0.9) -> tuple[Array, Array]:
        """A pointwise credible band for the PSD.

        Parameters
        ----------
        level : float
            The posterior probability that the band holds, between 0 and 1.

        Returns
        -------
        lower, upper : ndarray, shape (times, frequencies)
            In the unit of `median`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512) * np.repeat([1, 3], 256)
        >>> fit = semipsd.estimate_spectrogram(x, 100, seed=1)
        >>> lower, upper = fit.interval(0.9)
        >>> print(np.all((lower < fit.median) & (fit.median < upper)))
        True
        """
        return self._surface.interval(level)

    def psd(self, time: float) -> Curve:
        """The PSD at one time.

        Parameters
        ----------
        time : float
            In seconds, on the series's own clock.

        Returns
        -------
        Curve
            With a `median` and an `interval`, each of shape (frequencies,).

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512) * np.repeat([1, 3], 256)
        >>> fit = semipsd.estimate_spectrogram(x, 100, seed=1)
        >>> print(7.5 < fit.psd(4).median.mean() / fit.psd(1).median.mean() < 12.5)
        True
        """
        first, last = self.time[[0, -1]]
        sample = (number("time", time, unit="s") - first) * self._grid.sample_rate
        if not -0.5 <= sample <= self._posterior.frames.n:
            raise InputError(f"time is {time:.14g}, but the fit spans {first:.14g} to {last:.14g}")
        draws = self._draws.psd(sample) * self._draws.unit
        return Curve(lambda reduce: reduce(draws))

    def power(self, fmin: float | None = None, fmax: float | None = None) -> Curve:
        """The variance between two frequencies, at each time.

        Parameters
        ----------
        fmin, fmax : float, optional
            The range of frequencies, in Hz. By default it is the whole band.

        Returns
        -------
        Curve
            With a `median` and an `interval`, each of shape (times,), in the data's unit squared.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512) * np.repeat([1, 3], 256)
        >>> fit = semipsd.estimate_spectrogram(x, 100, seed=1)
        >>> print(fit.power().median[0].round())
        1.0
        """
        draws = self._draws.power(self.average._shares_between(fmin, fmax))
        return Curve(lambda reduce: reduce(draws))

    @cached_property
    def ratio(self) -> Curve:
        """The PSD over its mean in time, as a `Curve` of shape (times, frequencies)."""
        return Curve(self._draws.ratio)

    @property
    def change_probability(self) -> float:
        """The posterior probability that the PSD changes at all. Its prior is one half."""
        return self._draws.change_probability

    @cached_property
    def changed(self) -> Array:
        """Where the PSD credibly differs from its mean in time, of shape (times, frequencies).

        It is 1 or −1 where the `ratio` is beyond a factor of 1.5 up or down, and its pointwise 99%
        band leaves out 1. It is 0 elsewhere, in gaps, and unless a change is 95% probable.
        """
        lower, upper = self.ratio.interval(MARKED)
        signs = (lower > 1).astype(np.int8) - (upper < 1)
        matters = np.abs(np.log(self.ratio.median)) > np.log(LEAST_RATIO)
        return signs * (matters & self._draws.seen[:, None] & (self.change_probability >= CLAIMED))

    @property
    def jumps(self) -> list[float]:
        """A list of the times at which the PSD changes at once, in seconds."""
        return self._time_of(np.array(self._posterior.frames.jumps)).tolist()

    def whiten(self, x: Any) -> Array:
        """Whiten the series by the median PSD at each time.

        What lies outside the band is removed, and so are tones. The ends keep any taper, and
        are whitened only by the steady part.

        Parameters
        ----------
        x : array_like or time series
            The series that was fitted, or another over the same times.

        Returns
        -------
        ndarray, shape (samples,)
            White noise of unit variance, if `x` has the fitted PSD.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512) * np.repeat([1, 3], 256)
        >>> fit = semipsd.estimate_spectrogram(x, 100, seed=1)
        >>> print(fit.whiten(x).reshape(2, -1).std(axis=1).round(1))
        [1. 1.]
        """
        known = self._posterior
        steady = self.average.median if known.reference is None else known.reference
        white = self.average._whitened(x, steady)
        if white.size != self._grid.n:
            raise InputError(
                f"the series has {white.size:,} samples, but the spectrogram spans {self._grid.n:,}"
            )
        inside = white[known.first :][: known.frames.n]
        inside[:] = known.autoregression.innovations(inside) if known.autoregression else inside
        inside[:] = known.frames.filtered(inside, np.exp(-known.mean / 2))
        return white

    @cached_property
    def diagnostics(self) -> dict[str, Any]:
        """A dict of the worst `r_hat`, `ess_bulk` and `ess_tail`, and each move's `acceptance`."""
        known = self._posterior
        found = [
            known.diagnostics,
            *([known.average.summary.diagnostics] if known.reference is None else []),
        ]
        return convergence.worst(Diagnostics.concatenate(found)) | {"acceptance": known.acceptance}

    @property
    def warnings(self) -> list[str]:
        known = self._posterior
        complaint = convergence.complaint(known.diagnostics, "the surface", known.schedule, True)
        average = self.average
        steady: list[str | None]
        if known.reference is None:
            steady = [*average._doubts()]
        else:  # The surface then stands without the average's model.
            steady = [*average._data_doubts(), average._complaint("the average PSD")]
        audit = audit_warning(self._draws.audit, "the surface's mean over time")
        return [*filter(None, [*steady, complaint, audit])]

    def summary(self) -> dict[str, Any]:
        return {
            **self.average._settings(),
            **asdict(self._posterior.schedule),
            "time_step": self._posterior.frames.hop / self._grid.sample_rate,
            "change_probability": self.change_probability,
            "changed_share": float(np.mean(self.changed != 0)),
            "largest_change": self._largest,
            "jumps": self.jumps,
            "lines": self.average.lines,
            "tones": self.average.tones,
            "choices": self.choices,
            "diagnostics": self.diagnostics,
            "notes": self._posterior.average.notes,
            "warnings": self.warnings,
        }

    def _time_of(self, samples: Array) -> Array:
        return self._grid.start + (self._posterior.first + samples) / self._grid.sample_rate

    @cached_property
    def _surface(self) -> Curve:
        def reducer(reduce: Callable[[Array], Array]) -> Array:
            rows = [reduce(self._draws.psd(sample)) for sample in self._posterior.times]
            return np.stack(rows, axis=-2) * self._draws.unit

        return Curve(reducer)

    @property
    def _largest(self) -> dict[str, float] | None:
        """The greatest rise among the places that changed, or else the greatest fall."""
        if not self.changed.any():
            return None
        ratio = self.ratio.median
        sign = self.changed.max() or -1
        row, column = np.unravel_index(np.argmax(ratio**sign * (self.changed == sign)), ratio.shape)
        found = self.time[row], self.frequency[column], ratio[row, column]
        return dict(zip(("time", "frequency", "ratio"), map(float, found), strict=True))

    @property
    def _stored(self) -> SurfacePosterior:
        return self._posterior

    def _arrays(self) -> dict[str, Array]:
        names = "time", "frequency", "median", "lower", "upper", "ratio", "changed"
        surfaces = self.median, *self.interval(), self.ratio.median, self.changed
        return dict(zip(names, (self.time, self.frequency, *surfaces), strict=True))

    def _columns(self) -> dict[str, Array]:
        arrays = self._arrays() | {"time": self.time[:, None]}
        return dict(zip(arrays, map(np.ravel, np.broadcast_arrays(*arrays.values())), strict=True))

    def _files(self, asd: bool) -> Files:
        yield "spectrogram.npz", self._arrays()
        yield "spectrogram.png", self._draw
        if self._draws.audit:
            yield "goodness.png", self._draw_audit
        yield from curve_files(self.average, self.average.median, "", asd)

    def _verdict(self) -> str:
        chance = self.change_probability
        verdict = "The PSD changes" if chance >= CLAIMED else "No change is credible"
        return f"{verdict}: P(change) " + ("> 0.99" if chance > 0.99 else f"= {chance:.2f}")

    def _lines(self) -> list[str]:
        known = self._posterior.average
        found = self.summary()
        step = time_span(float(f"{found['time_step']:.3g}"), known.time_unit)
        lines = [
            *self.average._settings_lines(schedule=self._posterior.schedule),
            f"Surface: {self.time.size} times by {self.frequency.size:,} frequencies, "
            f"from frames {step} apart",
            *self.average._tone_lines(),
            self._verdict(),
            *(f"A jump at {known.when(time)}" for time in self.jumps),
        ]
        largest = found["largest_change"]
        if largest:
            lines.append(
                f"It differs from its average on {100 * found['changed_share']:.3g}% of the plane, "
                f"most at {known.when(largest['time'])} and {largest['frequency']:.4g} "
                f"{frequency_unit(known.time_unit)}: {largest['ratio']:.3g} times"
            )
        return [*lines, convergence.in_words(self.diagnostics)]

    def _variables(self) -> dict[str, Any]:
        draws = self._posterior.draws
        chains = self._posterior.schedule.chains
        return {
            "coefficients": ((), draws["indices"].lengths.reshape(chains, -1)),
            "log_gain": (("probe",), draws["probes"].reshape(chains, -1, draws["probes"].shape[1])),
        }

    def _picture(self) -> Any:
        from semipsd.plots.spectrogram import Spectrogram

        known = self._posterior.average
        surfaces = self.median, self.ratio.median, self.changed
        return Spectrogram(
            self.time, self.frequency, *surfaces, self._verdict(), known.time_unit, known.unit
        )

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.spectrogram import draw_surface

        draw_surface(axes, self._picture())

    def _draw_audit(self, figure: "Figure") -> None:
        from semipsd.plots.goodness import draw_audits

        audits = [*filter(None, [self._draws.audit])]
        draw_audits(figure.subplots(), audits, self._posterior.average.time_unit)

    def _draw(self, figure: "Figure") -> None:
        from semipsd.plots.spectrogram import draw_spectrogram

        draw_spectrogram(figure, self._picture())


view.register(SurfacePosterior, SpectrogramFit)
