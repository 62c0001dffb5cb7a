"""The posterior of one stretch's PSD."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.arrays import Array
from semipsd.posterior import bands, diagnostics
from semipsd.posterior.result import Result
from semipsd.sampler.noise import NoiseModel
from semipsd.settings import Schedule
from semipsd.spectra import Spectrum
from semipsd.timing import DAY, YEAR, time_span

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from semipsd.posterior.goodness import Goodness

BUDGET = 2**27  # values of the PSD behind a band: for very long series, the draws are thinned
FEWEST_DRAWS = 400
UNSETTLED = 0.25  # the sluggishness at which a frequency has about 100 effective draws or fewer


@dataclass(repr=False, eq=False)
class PSDFit(Result):
    _spectrum: Spectrum
    _model: NoiseModel
    _draws: Array  # (chain, draw, parameter)
    _acceptance: dict[str, float]  # by name, so that stored fits outlive a change of moves
    _schedule: Schedule
    _notes: list[str]
    _time_unit: str = "s"

    @property
    def frequency(self) -> Array:
        return self._spectrum.frequency

    @property
    def seed(self) -> int:
        return self._schedule.seed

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
        rows = self._draws.reshape(-1, self._model.width)
        return self._model.psd(rows, 0, self.frequency.size).reshape(*self._draws.shape[:2], -1)

    @cached_property
    def lines(self) -> list[dict[str, float]]:
        """The spectral lines that are more likely there than not."""
        from semipsd.posterior.lines import find_lines

        return find_lines(self._model, bands.spread_over(self._draws, 1000), self._spectrum)

    @cached_property
    def diagnostics(self) -> dict[str, Any]:
        """Convergence of the log PSD at its worst frequencies, and the moves' acceptance rates."""
        sluggish = self._survey[3]
        worst = np.argsort(-sluggish)[: diagnostics.SUSPECTS]
        return {
            **diagnostics.convergence(self._log_psd_at(worst)),
            "worst_frequency": float(self.frequency[worst[0]]),
            "unsettled_share": float(np.mean(sluggish > UNSETTLED)),
            "at_limit": self._model.saturation(self._draws) is not None,
            "acceptance": self._acceptance,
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
        local = found["unsettled_share"] < self._model.slow_share and self._schedule.kept >= 100
        doubts = [
            None if local else diagnostics.complaint(found, where),
            self._model.saturation(self._draws),
        ]
        return [*filter(None, doubts), *self._goodness.warnings]

    def summary(self) -> dict[str, Any]:
        spectrum = self._spectrum
        return {
            "model": self._model.name,
            "samples": spectrum.n,
            "sample_rate": spectrum.sample_rate,
            "time_unit": self._time_unit,
            "start": spectrum.start,
            "duration": spectrum.duration,
            "fmin": float(self.frequency[0]),
            "fmax": float(self.frequency[-1]),
            "taper": spectrum.taper,
            **asdict(self._schedule),
            "peak_frequency": float(self.frequency[self.median.argmax()]),
            "lines": self.lines,
            "diagnostics": self.diagnostics,
            "goodness": self.goodness,
            "notes": self._notes,
            "warnings": self.warnings,
        }

    def to_dataframe(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _columns(self) -> dict[str, Array]:
        lower, upper = self.interval()
        return {"frequency": self.frequency, "median": self.median, "lower": lower, "upper": upper}

    @property
    def _frequency_unit(self) -> str:
        return "Hz" if self._time_unit == "s" else f"cycles per {self._time_unit}"

    @cached_property
    def _band_draws(self) -> Array:
        count = self._draws[..., 0].size
        stride = max(1, min(count * self.frequency.size // BUDGET, count // FEWEST_DRAWS))
        return np.ascontiguousarray(self._draws[:, ::stride])

    def _curves(self, low: int, high: int) -> Array:
        return self._model.psd(self._band_draws.reshape(-1, self._model.width), low, high)

    @cached_property
    def _survey(self) -> Array:
        """One pass over all frequencies: the median, the 90% band, and how slowly each mixes."""
        chains, draws, _ = self._band_draws.shape

        def survey(chunk: Array) -> Array:
            some = chunk.reshape(chains, draws, -1)[:, :: 1 + draws // 2000]
            slowness = diagnostics.sluggishness(np.log(some))
            return np.vstack([bands.quantiles(chunk, (0.5, 0.05, 0.95)), slowness])

        return bands.reduce_chunks(survey, self._curves, self.frequency.size, chains * draws)

    def _some_psds(self, count: int) -> Array:
        return self._model.psd(bands.spread_over(self._draws, count), 0, self.frequency.size)

    def _log_psd_at(self, bins: Array) -> Array:
        rows = np.require(self._draws.reshape(-1, self._model.width), float, ["C", "W"])
        columns = np.hstack([self._model.psd(rows, at, at + 1) for at in bins])
        return np.log(columns).reshape(*self._draws.shape[:2], -1)

    @cached_property
    def _goodness(self) -> "Goodness":
        from semipsd.posterior.goodness import Goodness

        return Goodness(self._spectrum, self.median)

    def _settings_lines(self) -> list[str]:
        spectrum, schedule, unit = self._spectrum, self._schedule, self._frequency_unit
        taper = (
            f"taper {time_span(spectrum.taper, self._time_unit)} at each end"
            if spectrum.taper
            else "no taper"
        )
        return [
            f"Model: {self._model.name}, on {spectrum.n:,} samples "
            f"at rate {spectrum.sample_rate:g} from {spectrum.start:.14g}",
            f"Band: {self.frequency[0]:g} to {self.frequency[-1]:g} {unit}; {taper}",
            f"Chains: {schedule.chains} of {schedule.iterations:,} iterations, seed {self.seed}",
            *self._notes,
        ]

    def _lines(self) -> list[str]:
        found, good, peak = self.diagnostics, self.goodness, self.frequency[self.median.argmax()]
        period, unit = 1 / peak, self._time_unit
        for length, name in ((YEAR, "year"), (DAY, "day")):
            if unit == "s" and period > 2 * length:
                period, unit = period / length, name
        cycle = time_span(float(f"{period:.3g}"), unit)
        lines = f"; lines found: {len(self.lines)}" if self._model.name == "spline" else ""
        return [
            *self._settings_lines(),
            f"Peak: {peak:.5g} {self._frequency_unit}, a period of {cycle}{lines}",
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
            **{name: ((), trace) for name, trace in self._model.traces(self._draws).items()},
            "log_psd": (("frequency",), self._log_psd_at(bins)),
            "frequency": (None, self.frequency[bins]),
        }

    def _draw(self, figure: "Figure") -> None:
        from semipsd.plots.results import draw_psd

        draw_psd(figure.subplots(), self)
