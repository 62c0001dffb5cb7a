"""What a fit found beside the noise: missing samples, transients, tones and an envelope."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.audit.octaves import compare
from semipsd.components.tails import Tails
from semipsd.components.transients.part import Wavelets
from semipsd.core.arrays import Array
from semipsd.core.checks import flag
from semipsd.core.comparison import Comparison
from semipsd.core.draws import evenly_spaced
from semipsd.core.errors import InputError
from semipsd.core.spectra import Spectrum
from semipsd.core.units import date_text, frequency_unit, period_text
from semipsd.posterior.noise import NoisePosterior
from semipsd.results.curves import Curve, Waveform
from semipsd.results.envelope import describe_envelope, envelope_of
from semipsd.results.goodness import Goodness
from semipsd.results.result import Result
from semipsd.results.tones import tones_of
from semipsd.results.transients import SegmentTransients

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LISTED = 10  # transients, or tones, in the printed summary
SHAPE_CHANGES = (
    "The spectrum's shape changes too, so that level is the whitened series's, and not every "
    "frequency's. To see how it changes, use segments."
)


class ComponentResult(Result):
    """The components of one segment, or of consecutive ones."""

    _posteriors: list[NoisePosterior]  # of each segment
    _other_audits: Sequence[Comparison] = ()  # of a whole that this noise is a part of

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
    def transients(self) -> list[dict[str, Any]]:
        """A list of the signals and glitches that are more likely there than not, in time order.

        Each is a dict of its `time` and `duration` in seconds, its `frequency` in Hz, its `snr` and
        its `probability`. The time and the frequency halve its whitened energy, and the duration
        holds 90% of that. In a dated series it has a `date` too. The list is empty if transients
        were not fitted.
        """
        found = [transient for each in self._transients for transient in each.found]
        return [
            each | {"date": date} if (date := self._date(each["time"])) else each for each in found
        ]

    @cached_property
    def cleaned(self) -> Array:
        """`filled` less the transients' posterior mean, of shape (samples,), in the data's unit.

        The wavelets cannot tell a signal from a glitch. So it has lost any signal too, unless
        `reconstruct` fitted that.
        """
        means = [each.in_time(each.mean) for each in self._transients]
        return self.filled - np.concatenate(means) if means else self.filled

    def transient_waveform(self, whitened: bool = False) -> Waveform:
        """The sum of all the transients, at the times of the samples.

        Parameters
        ----------
        whitened : bool
            Whether to whiten it by the PSD. It is then in the noise's standard deviations, and
            otherwise in the data's unit.

        Returns
        -------
        Waveform
            With a `median`, a `mean` and an `interval`, each of shape (samples,), and `draws`.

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
        count = min(map(len, draws))
        joined = np.hstack([own[evenly_spaced(len(own), count)] for own in draws])
        return Waveform(
            self._grid.start + np.arange(joined.shape[1]) / self._grid.sample_rate, joined
        )

    @cached_property
    def tones(self) -> list[dict[str, Any]]:
        """A list of the steady sinusoids A cos(2π f (t − start) + φ), from low to high.

        Each is a dict of its `frequency` f in Hz, its `amplitude` A in the data's unit and its
        `phase` φ in radians. Their 90% intervals are `frequency_interval` and so on. A tone is in
        `lines` too, and its power A² / 2 is in the PSD. With segments, each has its `segment`.
        """
        found = [*map(tones_of, self._posteriors)]
        if len(found) == 1:
            return found[0]
        return [{"segment": j, **tone} for j, each in enumerate(found, 1) for tone in each]

    @cached_property
    def envelope(self) -> Curve | None:
        """The noise's amplitude over its root mean square, at each sample. None if it is steady.

        It is a `Curve` of shape (samples,). It is measured on the whitened series, so each
        frequency counts alike. With segments, each is over its own root mean square.
        """
        return envelope_of(self._posteriors)

    @property
    def _grid(self) -> Spectrum:
        return self._posteriors[0].spectrum

    def _date(self, time: float) -> Any:
        time_zero = self._posteriors[0].time_zero
        return None if time_zero is None else date_text(time_zero + time, self._grid.sample_rate)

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
    def _audits(self) -> list[Comparison | None]:
        return [*map(compare, self._posteriors), *self._other_audits]

    @cached_property
    def _transients(self) -> list[SegmentTransients]:
        parts = [posterior.part(Wavelets) for posterior in self._posteriors]
        pairs = zip(parts, self._checks, strict=True)
        return [SegmentTransients(part.draws, check, part.level) for part, check in pairs if part]

    def _transient_lines(self, with_signal: bool = False) -> list[str]:
        when = self._posteriors[0].when
        unit = self._posteriors[0].time_unit
        lines = [
            f"A transient at {when(each['time'])}: SNR {each['snr']:.1f}, "
            f"for {each['duration']:.2g} {unit} around {each['frequency']:.3g} "
            f"{frequency_unit(unit)}, probability {each['probability']:.2f}{self._where(each)}"
            for each in self.transients[:LISTED]
        ]
        if not lines:
            return ["No transient was found."] if self._transients else []
        more = len(self.transients) - LISTED
        if more > 0:
            lines.append(f"And {more} more transients, which the summary lists.")
        rest = "keeps the fitted signal" if with_signal else "has lost any signal among them too"
        return [*lines, f"The PSD and the cleaned series leave them out. That series {rest}."]

    def _where(self, transient: dict[str, float]) -> str:
        """What to know of one that is only partly seen."""
        grid = self._grid
        reach = transient["duration"] * np.array([-0.5, 0.5])
        first, last = (transient["time"] - grid.start + reach) * grid.sample_rate + [-1, 1]
        edge = grid.taper * grid.sample_rate
        if edge and (first % grid.n < edge or last % grid.n > grid.n - edge):
            return "; it runs into the taper, where less of it is cleaned"
        lost = np.any((self._gaps[:, 0] <= last) & (first <= self._gaps[:, 1]))
        return "; it runs into a gap, where its waveform is a guess" if lost else ""

    def _draw(self, figure: "Figure") -> None:
        if self.envelope is None:
            return super()._draw(figure)
        from semipsd.plots.psd import draw_envelope

        figure.set_size_inches(figure.get_size_inches() * [1, 1.35])
        main, below = figure.subplots(2, height_ratios=[3, 1])
        self._draw_on(main)
        estimate = self.envelope.median, *self.envelope.interval()
        return draw_envelope(below, self._grid, estimate, self._posteriors[0].time_unit)

    def _draw_goodness(self, figure: "Figure") -> None:
        from semipsd.plots.goodness import Whitened, draw_goodness

        each = [Whitened(c.spectrum, c.coefficients, c.series, c.threshold) for c in self._checks]
        audits = [*filter(None, self._audits)]
        draw_goodness(figure, each, audits, self._posteriors[0].time_unit)

    def _component_lines(self, with_signal: bool = False) -> list[str]:
        levels = *self._envelope_lines(), *self._tail_lines()
        return [*self._tone_lines(), *levels, *self._transient_lines(with_signal)]

    def _tail_lines(self) -> list[str]:
        parts = [*filter(None, (posterior.part(Tails) for posterior in self._posteriors))]
        if not parts:
            return []
        kurtosis = max(part.kurtosis for part in parts)
        return [f"The noise has heavy tails (kurtosis {kurtosis:.3g}), which the band allows for."]

    def _tone_lines(self) -> list[str]:
        unit = self._posteriors[0].time_unit
        tones = self.tones
        strongest = sorted(tones, key=lambda tone: -tone["amplitude"])[:LISTED]
        lines = [
            f"A tone at {_with_error(tone, 'frequency')} {frequency_unit(unit)}, a period of "
            f"{period_text(tone['frequency'], unit, 4)}: amplitude {_with_error(tone, 'amplitude')}"
            + (f", in segment {tone['segment']}" if "segment" in tone else "")
            for tone in tones
            if tone in strongest
        ]
        more = len(tones) - LISTED
        if more > 0:
            lines.append(f"And {more} weaker tones, which the summary lists.")
        return lines

    def _envelope_lines(self) -> list[str]:
        found = self._envelope_summary()
        if found is None:
            return []
        when = self._posteriors[0].when(found["loudest_time"])
        return [
            f"An envelope was fitted: the level goes from {found['lowest']:.2g} to "
            f"{found['highest']:.2g} times its root mean square, and is highest at {when}. The PSD "
            "is the average over time (set envelope to change it).",
            *[SHAPE_CHANGES] * found["shape_changes"],
        ]

    def _envelope_summary(self) -> dict[str, Any] | None:
        return describe_envelope(self.envelope, self._posteriors) if self.envelope else None


def _with_error(tone: dict[str, Any], name: str) -> str:
    """With half the width of its interval, to two digits, and as many places as that has."""
    value = tone[name]
    error = np.ptp(tone[f"{name}_interval"]) / 2
    digits = 2 + np.floor(np.log10(value)) - np.floor(np.log10(max(error, 1e-14 * value)))
    return f"{value:.{max(int(digits), 1)}g} ± {error:.2g}"
