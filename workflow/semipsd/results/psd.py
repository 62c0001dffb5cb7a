"""The posterior of one stretch's PSD."""

from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.checks import number
from semipsd.core.errors import InputError
from semipsd.core.units import DAY, YEAR, frequency_unit, time_span
from semipsd.fit.posterior import NoisePosterior, spread_over
from semipsd.results import bands, diagnostics
from semipsd.results.goodness import Goodness
from semipsd.results.lines import find_lines
from semipsd.results.uses import NoiseResult

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

BUDGET = 2**27  # values of the PSD behind a band: for very long series, the draws are thinned
FEWEST_DRAWS = 400
UNSETTLED = 0.25  # the sluggishness at which a frequency has about 100 effective draws or fewer


class PSDFit(NoiseResult):
    """The posterior of a one-sided PSD, from `estimate_psd` or `load`."""

    def __init__(self, posterior: NoisePosterior) -> None:
        self._posterior = posterior

    @property
    def median(self) -> Array:
        """The one-sided PSD, per Hz."""
        return self._survey[0]

    def interval(self, level: float = 0.9, uniform: bool = False) -> tuple[Array, Array]:
        """A credible band: pointwise, or `uniform` to hold the whole curve at once."""
        shape = self.frequency.size, self._band_draws[..., 0].size
        if uniform:
            lower, upper = bands.uniform(lambda *span: np.log(self._curves(*span)), *shape, level)
            return np.exp(lower), np.exp(upper)
        if level == 0.9:
            return self._survey[1], self._survey[2]
        lower, upper = bands.pointwise(self._curves, *shape, bands.tails(level))
        return lower, upper

    def psd_draws(self) -> Array:
        """(chains, draws, frequencies), computed from the stored parameters."""
        rows = self._posterior.draws.reshape(-1, self._posterior.model.width)
        return self._posterior.model.psd(rows, 0, self.frequency.size).reshape(
            *self._posterior.draws.shape[:2], -1
        )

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
        rows, first = known.draws.reshape(-1, known.model.width), inside[0]
        spans = bands.spans(inside.size, len(rows))
        total = sum(known.model.psd(rows, first + a, first + b).sum(axis=1) for a, b in spans)
        return np.reshape(total, known.draws.shape[:2]) / known.spectrum.duration

    @cached_property
    def lines(self) -> list[dict[str, float]]:
        """The spectral lines that are more likely there than not."""
        return find_lines(
            self._posterior.model,
            spread_over(self._posterior.draws, 1000),
            self._posterior.spectrum,
        )

    @cached_property
    def diagnostics(self) -> dict[str, Any]:
        """Convergence of the log PSD at its worst frequencies, and the moves' acceptance rates."""
        sluggish = self._survey[3]
        worst = np.argsort(-sluggish)[: diagnostics.SUSPECTS]
        return {
            **diagnostics.convergence(self._posterior.log_psd_at(worst)),
            "worst_frequency": float(self.frequency[worst[0]]),
            "unsettled_share": float(np.mean(sluggish > UNSETTLED)),
            "at_limit": self._posterior.model.saturation(self._posterior.draws) is not None,
            "acceptance": self._posterior.acceptance,
        }

    @property
    def goodness(self) -> dict[str, Any]:
        """The whitened data's variance and normality, and their outliers in frequency and time."""
        return self._goodness.statistics

    @property
    def warnings(self) -> list[str]:
        found = self.diagnostics
        where = f"the PSD near frequency {found['worst_frequency']:.6g}"
        if found["unsettled_share"]:
            where += f", and {found['unsettled_share']:.1%} of the band in all"
        local = (
            found["unsettled_share"] < self._posterior.model.slow_share
            and self._posterior.schedule.kept >= 100
        )
        doubts = [
            None if local else diagnostics.complaint(found, where),
            self._posterior.model.saturation(self._posterior.draws),
        ]
        return [*filter(None, doubts), *self._goodness.warnings]

    def summary(self) -> dict[str, Any]:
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
            "peak_frequency": float(self.frequency[self.median.argmax()]),
            "lines": self.lines,
            "diagnostics": self.diagnostics,
            "goodness": self.goodness,
            "notes": self._posterior.notes,
            "warnings": self.warnings,
        }

    def to_dataframe(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _columns(self) -> dict[str, Array]:
        lower, upper = self.interval()
        return {"frequency": self.frequency, "median": self.median, "lower": lower, "upper": upper}

    @property
    def _parts(self) -> list["PSDFit"]:
        return [self]

    @property
    def _stored(self) -> NoisePosterior:
        return self._posterior

    @cached_property
    def _band_draws(self) -> Array:
        count = self._posterior.draws[..., 0].size
        stride = max(1, min(count * self.frequency.size // BUDGET, count // FEWEST_DRAWS))
        return np.ascontiguousarray(self._posterior.draws[:, ::stride])

    def _curves(self, low: int, high: int) -> Array:
        return self._posterior.model.psd(
            self._band_draws.reshape(-1, self._posterior.model.width), low, high
        )

    @cached_property
    def _survey(self) -> Array:
        """One pass over all frequencies: the median, the 90% band, and how slowly each mixes."""
        chains, draws, _ = self._band_draws.shape

        def survey(chunk: Array) -> Array:
            some = chunk.reshape(chains, draws, -1)[:, :: 1 + draws // 2000]
            slowness = diagnostics.sluggishness(np.log(some))
            return np.vstack([bands.quantiles(chunk, (0.5, 0.05, 0.95)), slowness])

        return bands.reduce_chunks(survey, self._curves, self.frequency.size, chains * draws)

    @cached_property
    def _goodness(self) -> Goodness:
        return Goodness(self._posterior.spectrum, self.median)

    def _settings_lines(self) -> list[str]:
        spectrum, schedule, unit = (
            self._posterior.spectrum,
            self._posterior.schedule,
            frequency_unit(self._posterior.time_unit),
        )
        taper = (
            f"taper {time_span(spectrum.taper, self._posterior.time_unit)} at each end"
            if spectrum.taper
            else "no taper"
        )
        name = self._posterior.model.name
        return [
            f"Model: {name}, on {spectrum.n:,} samples "
            f"at rate {spectrum.sample_rate:g} from {spectrum.start:.14g}",
            f"Band: {self.frequency[0]:g} to {self.frequency[-1]:g} {unit}; {taper}",
            f"Chains: {schedule.chains} of {schedule.iterations:,} iterations, seed {self.seed}",
            *self._posterior.notes,
        ]

    def _lines(self) -> list[str]:
        found, good, peak = self.diagnostics, self.goodness, self.frequency[self.median.argmax()]
        period, unit = 1 / peak, self._posterior.time_unit
        for length, name in ((YEAR, "year"), (DAY, "day")):
            if unit == "s" and period > 2 * length:
                period, unit = period / length, name
        cycle = time_span(float(f"{period:.3g}"), unit)
        lines = (
            f"; lines found: {len(self.lines)}" if self._posterior.model.name == "spline" else ""
        )
        return [
            *self._settings_lines(),
            f"Peak: {peak:.5g} {frequency_unit(self._posterior.time_unit)}, a period of {cycle}{lines}",
            f"Convergence at the worst frequency: R-hat {found['r_hat']:.3f}, "
            f"ESS {found['ess_bulk']:.0f} (bulk) and {found['ess_tail']:.0f} (tail); "
            f"{found['unsettled_share']:.1%} of the band mixes slowly",
            f"Whitened data: variance {good['variance']:.3f}, "
            f"normality p = {good['normality_p']:.2g}, "
            f"{len(good['outlier_frequencies'])} outliers in frequency and "
            f"{len(good['outlier_times'])} in time",
        ]

    def _variables(self) -> dict[str, Any]:
        bins = np.unique(np.linspace(0, self.frequency.size - 1, 64).astype(int))
        return {
            **{
                name: ((), trace)
                for name, trace in self._posterior.model.traces(self._posterior.draws).items()
            },
            "log_psd": (("frequency",), self._posterior.log_psd_at(bins)),
            "frequency": (None, self.frequency[bins]),
        }

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.psd import draw_psd

        known = self._posterior
        draw_psd(
            axes, known.spectrum, self.median, self.interval(), known.model.name, known.time_unit
        )
