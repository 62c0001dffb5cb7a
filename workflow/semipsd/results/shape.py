"""The posterior of a spectrum's shape."""

from typing import TYPE_CHECKING, Any

from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.core.units import frequency_unit
from semipsd.core.words import first_few
from semipsd.results.advice import NAMED
from semipsd.results.curves import Curve
from semipsd.results.result import Files, Shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from semipsd.fit.shape.fit import ShapePosterior

LISTED = 0.05  # the false-alarm probability under which a peak is printed and marked


class ShapeFit(Curve, Shown):
    """The posterior of a shape, from `fit_shape`. Its median and its band are the shape's own.

    Attributes
    ----------
    frequency : ndarray, shape (frequencies,)
        Those of the band that was fitted, in Hz.
    parameters : dict of ndarray, shape (draws,)
        Each one's draws, by name.
    p_value : float
        The chance of a misfit as large as the largest, if the shape is right. Narrow lines do not
        count.
    peaks : list of dict
        What stands above the shape, from low to high. Each has its `frequency` and `width` in Hz,
        its `height` as a multiple of the shape, and its `false_alarm_probability` among all the
        frequencies searched. Its `local_false_alarm_probability` is for a frequency that was chosen
        beforehand.
    """

    def __init__(
        self, posterior: "ShapePosterior", psd_band: Array, units: tuple[str, str]
    ) -> None:
        super().__init__(self._reduce)
        self._posterior = posterior
        self._psd_band = psd_band  # the PSD's own median and 90% band
        self._units = units
        self.frequency = posterior.frequency
        self.parameters = posterior.parameters
        self.p_value = posterior.p_value
        self.peaks = posterior.peaks

    @property
    def warnings(self) -> list[str]:
        """A list of sentences on why the parameters should not be trusted."""
        known = self._posterior
        messages = []
        if known.loose:
            messages.append(
                f"The data do not fix {', '.join(known.loose)}: far different values fit nearly as "
                "well, and the interval is only rough. Simplify the shape, or widen the band."
            )
        if known.misfits:
            places = [
                f"{ratio:.3g} times it from frequency {low:.4g} to {high:.4g}"
                for low, high, ratio in known.misfits
            ]
            messages.append(
                f"The shape does not fit ({self._p_text}): the data are "
                f"{first_few(places, NAMED, '; ')}. Its parameters are those of the nearest such "
                "shape: try another, or a narrower band."
            )
        return messages

    def summary(self) -> dict[str, Any]:
        """The main numbers, as under `shape` in the command line's summary.json.

        Returns
        -------
        dict
            Plain Python values. Each of the `parameters` has its median and its 90% interval.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512).cumsum()
        >>> shape = semipsd.estimate_psd(x, seed=1).fit_shape("power_law", fmax=0.2)
        >>> round(shape.summary()["parameters"]["slope"]["median"])
        2
        """
        return {
            "name": self._posterior.label,
            "fmin": float(self.frequency[0]),
            "fmax": float(self.frequency[-1]),
            "parameters": {name: intervals.describe(own) for name, own in self.parameters.items()},
            "p_value": self.p_value,
            "peaks": self.peaks,
            "warnings": self.warnings,
        }

    def _reduce(self, reduce: intervals.Reduction) -> Array:
        known = self._posterior
        return intervals.reduce_chunks(reduce, known.curves, known.centre.size, len(known.scores))

    def _columns(self) -> dict[str, Array]:
        lower, upper = self.interval()
        return {"frequency": self.frequency, "median": self.median, "lower": lower, "upper": upper}

    def _files(self) -> Files:
        yield "shape.png", self._draw
        yield "shape_band.csv", self._columns()
        yield "shape_draws.csv", self.parameters

    @property
    def _p_text(self) -> str:
        return "p < 1e-12" if self.p_value < 1e-12 else f"p = {self.p_value:.2g}"

    @property
    def _clear_peaks(self) -> list[dict[str, float]]:
        return [peak for peak in self.peaks if peak["false_alarm_probability"] < LISTED]

    def _lines(self) -> list[str]:
        unit = frequency_unit(self._units[0])
        band = f"from {self.frequency[0]:.4g} to {self.frequency[-1]:.4g} {unit}"
        lines = [f"Shape: {self._posterior.label}, {band}; {self._p_text}"]
        lines += [f"  {name}: {intervals.in_words(own)}" for name, own in self.parameters.items()]
        peaks = [f"{peak['frequency']:.5g}" for peak in self._clear_peaks]
        if peaks:
            lines.append(
                f"Peaks above it, with a false-alarm probability under {LISTED}: "
                f"{first_few(peaks, 3 * NAMED)} {unit}"
            )
        lines_left_out = self._posterior.is_line.sum()
        if lines_left_out:
            lines.append(f"Left out of the shape, as narrow lines: {lines_left_out:,} bins")
        return lines

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.shape import draw_shape

        known = self._posterior
        data = known.data.frequency, known.data.power
        peaks = [peak["frequency"] for peak in self._clear_peaks]
        title = f"{known.label}, {self._p_text}"
        curves = [*self._columns().values()]
        draw_shape(axes, data, self._psd_band[0], curves, peaks, title, *self._units)

    def _draw(self, figure: "Figure") -> None:
        from semipsd.plots.shape import draw_ratio

        figure.set_size_inches(6.4, 5)
        upper, lower = figure.subplots(2, sharex=True, height_ratios=[2, 1])
        self._draw_on(upper)
        upper.set_xlabel("")
        misfits = [(low, high) for low, high, _ in self._posterior.misfits]
        curves = self.frequency, *(self._psd_band / self.median)
        draw_ratio(lower, curves, misfits, "Misfit", "PSD / shape", self._units[0])
