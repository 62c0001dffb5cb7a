"""The posterior of one stretch's PSD."""

from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.core import bands
from semipsd.core.arrays import Array
from semipsd.core.checks import number
from semipsd.core.errors import InputError
from semipsd.core.rows import spread
from semipsd.core.units import DAY, YEAR, frequency_unit, time_span
from semipsd.fit.joint import convergence
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.results.goodness import Goodness
from semipsd.results.uses import NoiseResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PSDFit(NoiseResult):
    """The posterior of a one-sided PSD, from `estimate_psd` or `load`."""

    def __init__(self, posterior: NoisePosterior) -> None:
        self._posterior = posterior

    @property
    def median(self) -> Array:
        """The one-sided PSD, per Hz."""
        return self._posterior.survey[0]

    def interval(self, level: float = 0.9, uniform: bool = False) -> tuple[Array, Array]:
        """A credible band: pointwise, or `uniform` to hold the whole curve at once."""
        known = self._posterior
        shape = known.size, len(known.band_draws)
        if uniform:
            lower, upper = bands.uniform(lambda *span: np.log(known.curves(*span)), *shape, level)
            return np.exp(lower), np.exp(upper)
        if level == 0.9:
            return known.survey[1], known.survey[2]
        lower, upper = bands.pointwise(known.curves, *shape, bands.tails(level))
        return lower, upper

    def psd_draws(self) -> Array:
        """(chains, draws, frequencies), computed from the stored parameters."""
        known = self._posterior
        return known.by_chain(known.model.psd(known.draws, 0, known.size))

    def power(self, fmin: float | None = None, fmax: float | None = None) -> Array:
        """(chains, draws): the variance between two frequencies. By default, in the whole band."""
        frequency, known = self.frequency, self._posterior
        low = frequency[0] if fmin is None else number("fmin", fmin, 0)
        high = frequency[-1] if fmax is None else number("fmax", fmax, 0)
        inside = np.flatnonzero(
            (frequency >= low * (1 - 1e-12)) & (frequency <= high * (1 + 1e-12))
        )
        if not inside.size:
            raise InputError(
                f"{low:g} to {high:g} Hz holds none of the fit's frequencies, which are "
                f"{1 / known.spectrum.duration:g} Hz apart "
                f"from {frequency[0]:g} to {frequency[-1]:g} Hz"
            )
        rows, first = known.draws, inside[0]
        spans = bands.spans(inside.size, len(rows))
        total = sum(known.model.psd(rows, first + a, first + b).sum(axis=1) for a, b in spans)
        return known.by_chain(np.asarray(total)) / known.spectrum.duration

    @cached_property
    def lines(self) -> list[dict[str, float]]:
        """The spectral lines that are more likely there than not."""
        known, grid = self._posterior, self._grid
        return [
            {
                "frequency": float((grid.first_bin + line.place) / grid.duration),
                "half_width": float(line.half_width / grid.duration),
                "height": float(line.height),
                "probability": float(line.probability),
            }
            for line in known.model.lines(known.draws[spread(len(known.draws), 1000)])
        ]

    @cached_property
    def diagnostics(self) -> dict[str, Any]:
        """Convergence of the log PSD, at the worst of all frequencies, and acceptance rates."""
        known = self._posterior
        shortfall = convergence.shortfall(known.survey[3:])
        return {
            **convergence.worst(known.survey[3:]),
            "worst_frequency": float(self.frequency[shortfall.argmax()]),
            "unsettled_share": float(np.mean(shortfall > 1)),
            "at_limit": self._saturation is not None,
            "acceptance": known.acceptance,
        }

    @property
    def goodness(self) -> dict[str, Any]:
        """The whitened data's variance and normality, and their outliers in frequency and time."""
        return self._goodness.statistics

    @property
    def warnings(self) -> list[str]:
        found, known = self.diagnostics, self._posterior
        where = f"the PSD near frequency {found['worst_frequency']:.6g}"
        if (count := round(found["unsettled_share"] * known.size)) > 1:
            where += f", and at {count:,} of the {known.size:,} frequencies in all"
        spline = known.model.name == "spline"
        doubts = [
            convergence.complaint(known.survey[3:], where, known.schedule, spline),
            self._saturation,
        ]
        return [*known.doubts, *filter(None, doubts), *self._goodness.warnings(spline, known.gate)]

    def summary(self) -> dict[str, Any]:
        return {
            **self._settings(),
            "missing": int(np.diff(self._gaps).sum()),
            "peak_frequency": float(self.frequency[self.median.argmax()]),
            "lines": self.lines,
            "diagnostics": self.diagnostics,
            "goodness": self.goodness,
            "notes": self._posterior.notes,
            "warnings": self.warnings,
        }

    def _columns(self) -> dict[str, Array]:
        lower, upper = self.interval()
        return {"frequency": self.frequency, "median": self.median, "lower": lower, "upper": upper}

    @property
    def _parts(self) -> list["PSDFit"]:
        return [self]

    @property
    def _stored(self) -> NoisePosterior:
        return self._posterior

    @property
    def _gaps(self) -> Array:
        return np.empty((0, 2), int) if self._posterior.gaps is None else self._posterior.gaps

    @cached_property
    def _saturation(self) -> str | None:
        return self._posterior.model.saturation(self._posterior.draws)

    @cached_property
    def _goodness(self) -> Goodness:
        known = self._posterior
        if known.completed is None or known.completed_psd is None:
            return Goodness(known.spectrum, self.median, known.spectrum.n)
        return Goodness(known.completed, known.completed_psd, known.spectrum.n)

    def _settings(self) -> dict[str, Any]:
        spectrum = self._posterior.spectrum
        return {
            "model": self._posterior.model.name,
            "samples": spectrum.n,
            "sample_rate": spectrum.sample_rate,
            "time_unit": self._posterior.time_unit,
            "start": spectrum.start,
            "duration": spectrum.duration,
            "fmin": float(self.frequency[0]),
            "fmax": float(self.frequency[-1]),
            "taper": spectrum.taper,
            **asdict(self._posterior.schedule),
        }

    def _settings_lines(self, notes: list[str] | None = None) -> list[str]:
        known, grid = self._posterior, self._grid
        schedule, unit = known.schedule, frequency_unit(known.time_unit)
        taper = f"taper {time_span(grid.taper, known.time_unit)} at each end"
        return [
            f"Model: {known.model.name}, on {grid.n:,} samples "
            f"at rate {grid.sample_rate:g} from {grid.start:.14g}",
            f"Band: {self.frequency[0]:g} to {self.frequency[-1]:g} {unit}; "
            + (taper if grid.taper else "no taper"),
            f"Chains: {schedule.chains} of {schedule.iterations:,} iterations, seed {self.seed}",
            *(known.notes if notes is None else notes),
        ]

    def _lines(self) -> list[str]:
        found, good, peak = self.diagnostics, self.goodness, self.frequency[self.median.argmax()]
        known = self._posterior
        period, unit = 1 / peak, known.time_unit
        for length, name in ((YEAR, "year"), (DAY, "day")):
            if unit == "s" and period > 2 * length:
                period, unit = period / length, name
        cycle = time_span(float(f"{period:.3g}"), unit)
        lines = f"; lines found: {len(self.lines)}" if known.model.name == "spline" else ""
        return [
            *self._settings_lines(),
            f"Peak: {peak:.5g} {frequency_unit(known.time_unit)}, a period of {cycle}{lines}",
            convergence.in_words(found),
            f"Whitened data: variance {good['variance']:.3f}, "
            f"normality p = {good['normality_p']:.2g}, "
            f"{len(good['outlier_frequencies'])} outliers in frequency and "
            f"{len(good['outlier_times'])} in time",
        ]

    def _variables(self) -> dict[str, Any]:
        known = self._posterior
        bins = np.unique(np.linspace(0, known.size - 1, 64).astype(int))
        return {
            **{name: ((), trace) for name, trace in known.traces().items()},
            "log_psd": (("frequency",), known.log_psd_at(bins)),
            "frequency": (None, self.frequency[bins]),
        }

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.psd import draw_psd, mark_gaps

        known = self._posterior
        estimate = self.frequency, self.median, *self.interval()
        stretch = f"{time_span(self._grid.duration, known.time_unit)} from {self._grid.start:.14g}"
        title = f"{known.model.name.capitalize()} model, {stretch}"
        draw_psd(axes, self._goodness.spectrum, estimate, title, known.time_unit)
        mark_gaps(axes, self._gaps / self._grid.n)
