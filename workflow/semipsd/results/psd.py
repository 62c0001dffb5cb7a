"""The posterior of one stretch's PSD."""

from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.components.transients.part import Wavelets
from semipsd.components.transients.prior import MOST_WAVELETS
from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.core.checks import number
from semipsd.core.errors import InputError
from semipsd.core.periodogram import Periodogram
from semipsd.core.settings import Schedule
from semipsd.core.spectra import squared_modulus
from semipsd.core.units import frequency_unit, period_text, psd_unit, time_span
from semipsd.posterior import convergence
from semipsd.posterior.noise import NoisePosterior
from semipsd.results.advice import misfits
from semipsd.results.envelope import levels_of
from semipsd.results.faults import audit_warning, fault_warning
from semipsd.results.files import curve_files
from semipsd.results.goodness import Goodness
from semipsd.results.result import Files, arviz_bins
from semipsd.results.spectral import Spectral
from semipsd.results.transients import SegmentTransients
from semipsd.results.uses import NoiseResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LISTED_GAPS = 100  # in a summary
LINE_DRAWS = 1000  # enough for a probability to two digits


class PSDFit(NoiseResult, Spectral):
    """The posterior of a one-sided PSD, from `estimate_psd` or `load`.

    Print it for a summary in words. Where a series's times are in years, Hz stands for cycles a
    year.
    """

    def __init__(self, posterior: NoisePosterior) -> None:
        self._posterior = posterior
        self._posteriors = [posterior]

    @property
    def median(self) -> Array:
        """The median PSD, of shape (frequencies,), in the data's unit squared per Hz."""
        return self._posterior.summary.quantiles[0]

    def interval(self, level: float = 0.9, uniform: bool = False) -> tuple[Array, Array]:
        """A credible band for the PSD.

        Parameters
        ----------
        level : float
            The posterior probability that the band holds, between 0 and 1.
        uniform : bool
            Whether it holds the whole curve at once, rather than each point by itself.

        Returns
        -------
        lower, upper : ndarray, shape (frequencies,)
            In the unit of `median`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> lower, upper = fit.interval(0.9)
        >>> print(np.all((lower < fit.median) & (fit.median < upper)))
        True
        """
        known = self._posterior
        shape = known.size, len(known.thinned)
        if uniform:
            lower, upper = intervals.uniform(
                lambda *span: np.log(known.curves(*span)), *shape, level
            )
            return np.exp(lower), np.exp(upper)
        if level == intervals.LEVEL:
            lower, upper = known.summary.quantiles[1:]
        else:
            lower, upper = intervals.pointwise(known.curves, *shape, intervals.tails(level))
        return lower, upper

    def psd_draws(self) -> Array:
        """Every draw of the PSD, computed from the stored parameters.

        Returns
        -------
        ndarray, shape (chains, draws, frequencies)
            In the unit of `median`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> fit.psd_draws()[:, 0].shape
        (2, 255)
        """
        known = self._posterior
        return known.by_chain(known.psds.psd(0, known.size))

    def power(self, fmin: float | None = None, fmax: float | None = None) -> Array:
        """The variance between two frequencies.

        A bin at the edge of the range counts by its share, so adjacent ranges add up.

        Parameters
        ----------
        fmin, fmax : float, optional
            The range of frequencies, in Hz. By default it is the whole band.

        Returns
        -------
        ndarray, shape (chains, draws)
            In the data's unit squared.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> print(np.median(fit.power(0, 25)).round(1))
        0.4
        """
        shares = self._shares_between(fmin, fmax)
        inside = np.flatnonzero(shares)
        known = self._posterior
        spans = inside[0] + np.array(intervals.spans(inside.size, len(known.draws)))
        total = sum(known.psds.psd(low, high) @ shares[low:high] for low, high in spans.tolist())
        return known.by_chain(np.asarray(total)) / known.spectrum.duration

    def _shares_between(self, fmin: float | None, fmax: float | None) -> Array:
        """Return the share of each bin that lies in this range. One frequency is a bin wide."""
        frequency = self.frequency
        width = 1 / self._grid.duration
        low = 0.0 if fmin is None else number("fmin", fmin, 0)
        high = np.inf if fmax is None else number("fmax", fmax, 0)
        spread = width / 2 if low == high else 0
        ends = np.array([[low - spread], [high + spread]])
        below_low, below_high = ((ends - frequency) / width + 0.5).clip(0, 1)
        shares = (below_high - below_low).clip(0)
        if not shares.any():
            raise InputError(
                f"{low:g} to {high:g} Hz holds none of the fit's frequencies, which are "
                f"{width:g} Hz apart from {frequency[0]:g} to {frequency[-1]:g} Hz"
            )
        return shares

    @cached_property
    def lines(self) -> list[dict[str, float]]:
        """A list of the spectral lines that are more likely there than not, from low to high.

        Each is a dict of its `frequency` and `half_width` in Hz, its `height` above the continuum
        as a multiple of that, and its `probability`.
        """
        known = self._posterior
        grid = self._grid
        return [
            {
                "frequency": float((grid.first_bin + line.place) / grid.duration),
                "half_width": float(line.half_width / grid.duration),
                "height": float(line.height),
                "probability": float(line.probability),
            }
            for line in known.psds.thinned(LINE_DRAWS).lines()
        ]

    @cached_property
    def diagnostics(self) -> dict[str, Any]:
        """A dict on the convergence of the log PSD, over all frequencies.

        It has the largest `r_hat`, the smallest `ess_bulk` and `ess_tail` in draws, the
        `worst_frequency` in Hz, the `unsettled_share` of frequencies, whether the model was
        `at_limit`, and the `acceptance` rate of each move.
        """
        known = self._posterior
        shortfall = convergence.shortfall(known.summary.diagnostics)
        return {
            **convergence.worst(known.summary.diagnostics),
            "worst_frequency": float(self.frequency[shortfall.argmax()]),
            "unsettled_share": float(np.mean(shortfall > 1)),
            "at_limit": self._saturation is not None,
            "acceptance": known.acceptance,
        }

    @property
    def goodness(self) -> dict[str, Any]:
        """A dict on the data, whitened by the fit.

        It has their `variance`, which should be near 1, the `normality_p` of a Kolmogorov-Smirnov
        test, and lists of `outlier_frequencies` in Hz and of `outlier_times` in seconds.
        """
        return self._goodness.statistics

    @property
    def warnings(self) -> list[str]:
        return self._warnings()

    def _warnings(self, drive: bool = False) -> list[str]:
        return [*self._doubts(drive), *self._misfits(drive)]

    def _doubts(self, drive: bool = False) -> list[str]:
        """Return the warnings that hold whether or not the noise is steady."""
        messages = [
            self._complaint(),
            self._saturation,
            self._crowding(),
            next(filter(None, map(audit_warning, self._audits)), None),
            *map(_leftover_warning, self._transients),
        ]
        return [*self._data_doubts(drive), *filter(None, messages)]

    def _complaint(self, what: str = "the PSD") -> str | None:
        """Return the warning that the chains have not converged, if it is due."""
        found = self.diagnostics
        known = self._posterior
        where = f"{what} near frequency {found['worst_frequency']:.6g}"
        count = round(found["unsettled_share"] * known.size)
        if count > 1:
            where += f", and at {count:,} of the {known.size:,} frequencies in all"
        spline = known.model.name == "spline"
        return convergence.complaint(known.summary.diagnostics, where, known.schedule, spline)

    def _data_doubts(self, drive: bool = False) -> list[str]:
        """Return the warnings about the data and the options, which hold whatever the fit.

        A spike or a step in a `drive` is no fault, as the other channels respond to it.
        """
        known = self._posterior
        faults = [] if drive else [fault_warning(fault, known) for fault in known.faults]
        return [*known.warnings, *faults]

    def _misfits(self, drive: bool) -> list[str]:
        return misfits(self._goodness, self._posterior, drive)

    def summary(self) -> dict[str, Any]:
        longest = self._gaps[np.sort(np.argsort(-np.diff(self._gaps)[:, 0])[:LISTED_GAPS])]
        return {
            **self._settings(),
            "missing": int(np.diff(self._gaps).sum()),
            "gaps": [
                {
                    "start": start,
                    "end": end,
                    "start_date": self._date(start),
                    "end_date": self._date(end),
                }
                for start, end in (self._grid.start + longest / self._grid.sample_rate).tolist()
            ],
            "peak_frequency": float(self.frequency[self.median.argmax()]),
            "lines": self.lines,
            "tones": self.tones,
            "envelope": self._envelope_summary(),
            "transients": self.transients if self._transients else None,
            "parts": self._other_parts,
            "choices": self.choices,
            "diagnostics": self.diagnostics,
            "goodness": self.goodness,
            "notes": self._posterior.notes,
            "warnings": self.warnings,
        }

    def _columns(self) -> dict[str, Array]:
        lower, upper = self.interval()
        return {"frequency": self.frequency, "median": self.median, "lower": lower, "upper": upper}

    @property
    def _stored(self) -> NoisePosterior:
        return self._posterior

    def _own_files(self, tag: str, asd: bool) -> Files:
        """Yield the few that one series has among many."""
        yield f"posterior{tag}.parquet", self
        yield f"psd_band{tag}.csv", self._columns()
        yield from curve_files(self, self.median, tag, asd)

    @property
    def _units(self) -> tuple[str, str]:
        return self._posterior.time_unit, self._posterior.unit

    def _draws(self, count: int) -> intervals.Curves:
        return self._posterior.psds.thinned(count).psd

    def _periodogram(self) -> Periodogram:
        """Return that of one draw of the completed noise.

        If a share m of it was drawn, that part repeats the fit's own error and adds more. So its
        smooth features vary (1 + m) / (1 − m) times as much as those of a complete series.
        """
        check = self._goodness
        spectrum = check.spectrum
        seen = self._grid.n - np.diff(self._gaps).sum()
        drawn = 1 - seen / spectrum.n
        independence = spectrum.independence * check.independence * (1 - drawn) / (1 + drawn)
        return self._with_tones(spectrum.frequency, spectrum.periodogram, independence)

    def _whole_periodogram(self, psd: Array) -> Periodogram:
        """Return that of a channel as it came, prewhitened by its PSD so that nothing leaks."""
        grid = self._grid
        cleaned = self.cleaned.copy()
        for first, stop in self._gaps:
            cleaned[first:stop] = np.nan
        white = self._whitened(cleaned, psd)
        ratio = squared_modulus(np.fft.rfft(white)[grid.band])
        seen = np.mean(np.isfinite(cleaned))
        ratio /= seen * grid.n**2 / (2 * psd.size) * np.mean(grid.window**2)
        steady = 1 / np.mean(self.envelope.median**4) if self.envelope else 1.0
        return self._with_tones(self.frequency, ratio * psd, grid.independence * seen * steady)

    def _with_tones(self, frequency: Array, power: Array, independence: float) -> Periodogram:
        data = Periodogram(frequency, power, np.ones(power.size), 1 / independence)
        heights = [tone["amplitude"] ** 2 / 2 * self._grid.duration for tone in self.tones]
        return data.with_tones([tone["frequency"] for tone in self.tones], heights)

    @cached_property
    def _other_parts(self) -> dict[str, Any]:
        """The summaries of the parts that have no entry of their own, such as the trend."""
        summaries = {name: part.summary() for name, part in self._posterior.parts.items()}
        return {name: summary for name, summary in summaries.items() if summary is not None}

    @cached_property
    def _saturation(self) -> str | None:
        return self._posterior.model.saturation(self._posterior.draws)

    def _crowding(self) -> str | None:
        wavelets = self._posterior.part(Wavelets)
        if not (wavelets and wavelets.crowded):
            return None
        loudest = sorted(self.transients, key=lambda each: -each["snr"])[:3]
        times = ", ".join(self._posterior.when(each["time"]) for each in loudest)
        return (
            f"The transients take all {MOST_WAVELETS} wavelets that a segment may have, most at "
            f"{times}. What is left of them raises the PSD: choose a shorter or a quieter stretch."
        )

    @property
    def _goodness(self) -> Goodness:
        return self._checks[0]

    def _settings(self) -> dict[str, Any]:
        known = self._posterior
        spectrum = self._grid
        return {
            "model": known.model.name,
            "samples": spectrum.n,
            "sample_rate": spectrum.sample_rate,
            "time_unit": known.time_unit,
            "unit": known.unit,
            "start": spectrum.start,
            "start_date": self._date(spectrum.start),
            "duration": spectrum.duration,
            "fmin": float(self.frequency[0]),
            "fmax": float(self.frequency[-1]),
            "taper": spectrum.taper,
            **asdict(known.schedule),
        }

    def _settings_lines(
        self, notes: list[str] | None = None, schedule: Schedule | None = None
    ) -> list[str]:
        known = self._posterior
        schedule = schedule or known.schedule
        unit = frequency_unit(known.time_unit)
        return [
            f"Model: {known.model.name}, on {self._data_text}",
            f"Band: {self.frequency[0]:g} to {self.frequency[-1]:g} {unit}; {self._taper_text}",
            *(
                [f"Unit: {known.unit}, so the PSD is in {psd_unit(known.unit, known.time_unit)}"]
                if known.unit
                else []
            ),
            f"Chains: {schedule.chains} of {schedule.iterations:,} iterations, seed {self.seed}",
            *(known.notes if notes is None else notes),
        ]

    @property
    def _data_text(self) -> str:
        grid = self._grid
        return f"{grid.n:,} samples at rate {grid.sample_rate:g} from {grid.start:.14g}"

    @property
    def _taper_text(self) -> str:
        taper = f"taper {time_span(self._grid.taper, self._posterior.time_unit)} at each end"
        return taper if self._grid.taper else "no taper"

    @property
    def _goodness_text(self) -> str:
        good = self.goodness
        return (
            f"Whitened data: variance {good['variance']:.3f}, "
            f"normality p = {good['normality_p']:.2g}, "
            f"{len(good['outlier_frequencies'])} outliers in frequency and "
            f"{len(good['outlier_times'])} in time"
        )

    def _lines(self) -> list[str]:
        known = self._posterior
        peak = self.frequency[self.median.argmax()]
        cycle = period_text(peak, known.time_unit, 3)
        lines = f"; lines found: {len(self.lines)}" if known.model.name == "spline" else ""
        return [
            *self._settings_lines(),
            f"Peak: {peak:.5g} {frequency_unit(known.time_unit)}, a period of {cycle}{lines}",
            *self._component_lines(),
            convergence.in_words(self.diagnostics),
            self._goodness_text,
        ]

    def _variables(self) -> dict[str, Any]:
        known = self._posterior
        bins = arviz_bins(known.size)
        of_parts = {
            f"{name}_{variable}": known.by_chain(draws)
            for name in self._other_parts
            for variable, draws in known.parts[name].variables().items()
        }
        return {
            **{
                name: ([f"{name}_dim_{axis}" for axis in range(draws.ndim - 2)], draws)
                for name, draws in of_parts.items()
            },
            **{name: ((), trace) for name, trace in known.traces().items()},
            "log_psd": (("frequency",), known.log_psd_at(bins)),
            "frequency": (None, self.frequency[bins]),
        }

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.psd import draw_psd, mark_gaps, mark_tones

        known = self._posterior
        estimate = self.frequency, self.median, *self.interval()
        stretch = f"{time_span(self._grid.duration, known.time_unit)} from {self._grid.start:.14g}"
        title = f"{known.model.name.capitalize()} model, {stretch}"
        levels = levels_of(known)
        changes = []
        if self.tones:
            changes.append("less the tones")
        if levels and levels.divided:
            changes.append("levelled")
        if self.transients:
            changes.append("less the transients")
        label = ", ".join(["Periodogram", *changes])
        draw_psd(axes, self._goodness.spectrum, estimate, title, known.time_unit, known.unit, label)
        mark_tones(axes, [tone["frequency"] for tone in self.tones], self.frequency, self.median)
        mark_gaps(axes, self._gaps / self._grid.n)


def _leftover_warning(transients: SegmentTransients) -> str | None:
    leftover = transients.leftover()
    if leftover is None:
        return None
    return (
        "The wavelets leave part of a long glitch, so from frequency {:.3g} to {:.3g} the PSD is "
        "up to {:.1f} times that of the noise between the transients: choose a stretch without it."
    ).format(*leftover)
