"""The posterior of the PSD of pooled epochs."""

from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.periodogram import Periodogram
from semipsd.core.spectra import squared_modulus
from semipsd.core.units import time_span
from semipsd.posterior.noise import NoisePosterior, Pooling
from semipsd.results.advice import NAMED
from semipsd.results.goodness import FALSE_ALARM, LISTED
from semipsd.results.psd import PSDFit
from semipsd.results.result import view

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PooledFit(PSDFit):
    """The posterior of the one-sided PSD that many epochs share, from `estimate_psd` or `load`.

    It is a `PSDFit` that keeps no samples. Its summary lists the `epochs` that were left out.
    """

    @property
    def filled(self) -> Array:
        """Pooled epochs have none, so this is an error."""
        raise InputError(
            "a fit of pooled epochs keeps only their mean periodogram, not the samples"
        )

    @cached_property
    def goodness(self) -> dict[str, Any]:  # type: ignore[override]
        """A dict on the mean periodogram, whitened by the fit.

        It has its mean as the `variance`, which should be near 1, and a list of
        `outlier_frequencies` in Hz. There is no `normality_p`, and there are no `outlier_times`.
        """
        size = np.abs(self._scores)
        worst = np.argsort(-size)[:LISTED]
        return {
            "variance": float(self._ratio.mean()),
            "normality_p": None,
            "outlier_frequencies": self.frequency[worst[size[worst] > self._threshold]].tolist(),
            "outlier_times": [],
        }

    def _settings(self) -> dict[str, Any]:
        pooling = self._pooling
        keys = ("record", "start", "end", "reason")
        epochs = {
            "count": pooling.epochs,
            "prewhitened": bool(pooling.debiased),
            "independent": float(pooling.counts.mean()),
            "dispersion": pooling.dispersion,
            "left_out": [dict(zip(keys, row, strict=True)) for row in pooling.left_out],
        }
        return super()._settings() | {"epochs": epochs}

    @property
    def _pooling(self) -> Pooling:
        return cast(Pooling, self._posterior.pooling)

    @cached_property
    def _ratio(self) -> Array:
        """With other channels, of what they leave of this one."""
        known = self._posterior
        return (known.residual or known.spectrum).periodogram / self.median

    @cached_property
    def _scores(self) -> Array:
        """About standard normal, by Wilson and Hilferty's cube root of a Gamma variable."""
        counts = self._pooling.counts
        return (np.cbrt(self._ratio) - 1 + 1 / (9 * counts)) * 3 * np.sqrt(counts)

    @property
    def _threshold(self) -> float:
        return -NormalDist().inv_cdf(FALSE_ALARM / (2 * self.frequency.size))

    @property
    def _transients(self) -> list:  # type: ignore[override]
        return []

    @property
    def _whitening_taper(self) -> float:
        return 0.0 if self._pooling.debiased else self._grid.taper

    def _periodogram(self) -> Periodogram:
        grid = self._grid
        counts = self._pooling.counts / grid.independence
        return Periodogram(self.frequency, grid.periodogram, counts, 1 / grid.independence)

    def _whole_periodogram(self, psd: Array) -> Periodogram:
        return self._periodogram()

    def _outside(self, bins: Array) -> Array:
        return squared_modulus(self._pooling.factor[:, bins]).sum(axis=0)

    def _misfits(self, drive: bool) -> list[str]:
        pooling = self._pooling
        messages = []
        for reason in ("loud", "constant"):
            rows = [row for row in pooling.left_out if row[3] == reason]
            if rows:
                more = (
                    f"; and {len(rows) - LISTED:,} more in the summary"
                    if len(rows) > LISTED
                    else ""
                )
                listed = "; ".join(self._place(*row[:3]) for row in rows[:LISTED])
                messages.append(f"These epochs are {reason}, and were left out: {listed}{more}.")
        if pooling.dispersion > 1:
            messages.append(
                "The epochs scatter more than one PSD allows: in some octave their levels vary "
                f"{pooling.dispersion**0.5:.2g} times as much as chance explains. The PSD is their "
                "mean, and its band was widened for that."
            )
        outliers = self.goodness["outlier_frequencies"]
        if outliers:
            cure = ": use the spline model" if self._posterior.model.name != "spline" else ""
            listed = ", ".join(f"{each:.6g}" for each in outliers[:NAMED])
            messages.append(f"The fit misses the mean periodogram at frequency {listed}{cure}.")
        return messages

    def _place(self, name: str, start: float, end: float) -> str:
        if (
            name.startswith("epoch")
            and start == self._grid.start
            and end - start < 1.1 * self._grid.duration
        ):
            return name
        return ", ".join(filter(None, [name, " to ".join(map(self._posterior.when, (start, end)))]))

    @property
    def _data_text(self) -> str:
        grid = self._grid
        return f"{self._pooling.epochs:,} epochs of {grid.n:,} samples at rate {grid.sample_rate:g}"

    @property
    def _taper_text(self) -> str:
        usual = "prewhitened, under Hann's window (set taper for the PSD as another window sees it)"
        return usual if self._pooling.debiased else super()._taper_text

    @property
    def _goodness_text(self) -> str:
        found = self.goodness
        return (
            f"Whitened periodogram: mean {found['variance']:.3f}, "
            f"{len(found['outlier_frequencies'])} outliers"
        )

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.psd import draw_psd

        known = self._posterior
        estimate = (self.frequency, self.median, *self.interval())
        length = time_span(self._grid.duration, known.time_unit)
        title = (
            f"{known.model.name.capitalize()} model, {self._pooling.epochs:,} epochs of {length}"
        )
        draw_psd(
            axes, known.spectrum, estimate, title, known.time_unit, known.unit, "Mean periodogram"
        )

    def _draw_goodness(self, figure: "Figure") -> None:
        from semipsd.plots.goodness import draw_pooled_goodness

        scores = self.frequency, self._scores, self._threshold
        audits = [*filter(None, self._audits)]
        unit = self._posterior.time_unit
        draw_pooled_goodness(figure, *scores, self._pooling.levels, audits, unit)


def psd_fit(posterior: NoisePosterior) -> PSDFit:
    return PooledFit(posterior) if posterior.pooling else PSDFit(posterior)


view.register(NoisePosterior, psd_fit)
