"""The posterior of several channels' spectral matrix."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import combinations, permutations
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.lags import strongest_lag
from semipsd.core.units import frequency_unit, time_span
from semipsd.fit.csd.posterior import CrossPosterior
from semipsd.kernels.diagnostics import Diagnostics
from semipsd.posterior import convergence
from semipsd.results import modes, pairs
from semipsd.results.advice import NAMED, is_steady
from semipsd.results.channel import ChannelPSD
from semipsd.results.curves import Curve, Reducer, Transfer
from semipsd.results.envelope import levels_of
from semipsd.results.files import component_files, curve_files
from semipsd.results.pooled import psd_fit
from semipsd.results.result import Files, Result, arviz_bins, new_figure, view
from semipsd.results.unexplained import coherent_bins, reverberant_lag

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

UNDRIVEN = 0.1  # the most of a response's power that its drive leaves unexplained
FAINT = 0.01  # a coherence
MOSTLY = 2 / 3  # of the frequencies
ENDS = ("", "_lower", "_upper")


class CSDFit(Result):
    """The posterior of a one-sided spectral matrix, from `estimate_csd` or `load`.

    Its methods take a channel by name, or by index from 0.
    """

    def __init__(self, posterior: CrossPosterior) -> None:
        self._posterior = posterior
        # Each channel's own fit, whose check of goodness is on its residual given the others.
        self._parts = [psd_fit(posterior.noise[place]) for place in posterior.places]
        for part, place in zip(self._parts, posterior.places, strict=True):
            part._other_audits = posterior.total_audits[place - 1 : place]
        self._grid = posterior.noise[posterior.places[0]].spectrum
        self._pairs = [*combinations(range(len(self._parts)), 2)]

    @property
    def channels(self) -> list[str]:
        """A list of the channels' names, in the order that they were given."""
        return [*self._posterior.names]

    @property
    def frequency(self) -> Array:
        """The Fourier frequencies in the band, of shape (frequencies,), in Hz."""
        return self._grid.frequency

    @property
    def seed(self) -> int:
        return self._parts[0].seed

    @cached_property
    def median(self) -> Array:
        """The spectral matrix, of shape (frequencies, channels, channels), one-sided and per Hz.

        Entry [:, i, j] is as scipy.signal.csd(x_i, x_j), in the product of their units. It is each
        PSD's median, joined by the mean coherency, which keeps it positive definite.
        """
        return np.moveaxis(self._reducer(self._posterior.matrices)(pairs.centre), -1, 0)

    @cached_property
    def resonances(self) -> list[dict[str, Any]]:
        """A list of the transfer functions' resonances, from low to high.

        Each is a dict of the `channels` that it goes from and to, its natural `frequency` in Hz and
        its `damping_ratio`. Their 90% intervals are `frequency_interval` and
        `damping_ratio_interval`.
        """
        return modes.resonances_of(self._posterior)

    @property
    def transients(self) -> list[dict[str, Any]]:
        """A list of the signals and glitches, as for a `PSDFit`, each with its `channel`."""
        named = zip(self.channels, self._parts, strict=True)
        return [{"channel": name, **each} for name, fit in named for each in fit.transients]

    @property
    def tones(self) -> list[dict[str, Any]]:
        """A list of the steady sinusoids, as for a `PSDFit`, each with its `channel`."""
        named = zip(self.channels, self._parts, strict=True)
        return [{"channel": name, **tone} for name, fit in named for tone in fit.tones]

    @property
    def cleaned(self) -> Array:
        """The channels less their transients, of shape (samples, channels), in their own units."""
        return np.column_stack([fit.cleaned for fit in self._parts])

    def csd_draws(self) -> Array:
        """Every draw of the spectral matrix, computed from the stored parameters.

        Returns
        -------
        ndarray, shape (chains, draws, frequencies, channels, channels)
            Complex, in the units of `median`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x, own = np.random.default_rng(1).standard_normal((2, 512))
        >>> fit = semipsd.estimate_csd({"in": x, "out": 2 * x + own}, seed=1)
        >>> fit.csd_draws()[:, 0].shape
        (2, 255, 2, 2)
        """
        known = self._posterior
        draws = known.matrices(0, self.frequency.size, every=True).transpose(2, 3, 0, 1)
        return known.noise[0].by_chain(draws)

    def psd(self, i: int | str) -> ChannelPSD:
        """A channel's one-sided PSD.

        Parameters
        ----------
        i : int or str
            The channel, by its index from 0 or by its name.

        Returns
        -------
        ChannelPSD
            With a `median` and an `interval`, each of shape (frequencies,), in its unit squared per
            Hz. It has `fit_shape` and `ratio_to` too.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x, own = np.random.default_rng(1).standard_normal((2, 512))
        >>> fit = semipsd.estimate_csd({"in": x, "out": 2 * x + own}, seed=1)
        >>> print(fit.psd("in").median.mean().round())
        2.0
        """
        index = self._index(i)

        def curves(low: int, high: int) -> Array:
            return self._posterior.matrices(low, high)[index, index].real

        return ChannelPSD(curves, self._reducer(curves), self._parts[index])

    def residual(self, i: int | str) -> Curve:
        """The PSD of what is left of a channel, once all the others have explained their part.

        Parameters
        ----------
        i : int or str
            The channel, by its index from 0 or by its name.

        Returns
        -------
        Curve
            With a `median` and an `interval`, each of shape (frequencies,), in its unit squared per
            Hz.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x, own = np.random.default_rng(1).standard_normal((2, 512))
        >>> fit = semipsd.estimate_csd({"in": x, "out": 2 * x + own}, seed=1)
        >>> print(fit.residual("out").median.mean().round())
        2.0
        """
        return Curve(self._reducer(partial(self._posterior.residuals, self._index(i))))

    def coherence(self, i: int | str, j: int | str) -> Curve:
        """The magnitude-squared coherence of two channels.

        Parameters
        ----------
        i, j : int or str
            The channels, each by its index from 0 or by its name.

        Returns
        -------
        Curve
            With a `median` and an `interval`, each of shape (frequencies,), between 0 and 1.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x, own = np.random.default_rng(1).standard_normal((2, 512))
        >>> fit = semipsd.estimate_csd({"in": x, "out": 2 * x + own}, seed=1)
        >>> print(0.7 < fit.coherence("in", "out").median.mean() < 0.9)  # the truth is 0.8
        True
        """
        pair = self._index(i), self._index(j)
        return Curve(
            self._reducer(lambda *span: pairs.coherence(self._posterior.matrices(*span), *pair))
        )

    def transfer(self, i: int | str, j: int | str) -> Transfer:
        """The transfer function from channel i to channel j: their CSD over i's PSD.

        Parameters
        ----------
        i, j : int or str
            The channels, each by its index from 0 or by its name.

        Returns
        -------
        Transfer
            A complex curve in j's unit over i's, with a `gain` and a `phase`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x, own = np.random.default_rng(1).standard_normal((2, 512))
        >>> fit = semipsd.estimate_csd({"in": x, "out": 2 * x + own}, seed=1)
        >>> print(fit.transfer("in", "out").gain.median.mean().round())
        2.0
        """
        pair = self._index(i), self._index(j)
        return Transfer(
            self._reducer(lambda *span: pairs.transfer(self._posterior.matrices(*span), *pair))
        )

    def plot_transfer(self, i: int | str, j: int | str) -> "Figure":
        """Draw a Bode plot: the gain, the phase and the coherence, over their raw estimates.

        Parameters
        ----------
        i, j : int or str
            The channels that it goes from and to, each by its index from 0 or by its name.

        Returns
        -------
        matplotlib.figure.Figure
            A new pyplot figure.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x, own = np.random.default_rng(1).standard_normal((2, 512))
        >>> fit = semipsd.estimate_csd({"in": x, "out": 2 * x + own}, seed=1)
        >>> [axes.get_ylabel() for axes in fit.plot_transfer("in", "out").axes]
        ['Gain', 'Phase (radians)', 'Coherence']
        """
        return new_figure(partial(self._draw_bode, self._index(i), self._index(j)))

    @cached_property
    def diagnostics(self) -> dict[str, Any]:
        """A dict of the worst `r_hat`, `ess_bulk` and `ess_tail`, of all PSDs and coherencies."""
        known = self._posterior
        cross = Diagnostics(*map(np.ravel, known.diagnostics))
        found = [cross, *(noise.summary.diagnostics for noise in known.noise)]
        return convergence.worst(Diagnostics.concatenate(found))

    @cached_property
    def goodness(self) -> dict[str, dict[str, Any]]:
        """A dict by channel, each as for a `PSDFit`, but of its residual given the others.

        `unexplained` has each other channel that the residual still follows, and the lag in
        seconds. `unexplained_frequencies` has those that it follows locally, and where, in Hz.
        """
        known = self._posterior
        found: dict[str, dict[str, Any]] = {
            name: part.goodness | {"unexplained": {}, "unexplained_frequencies": {}}
            for name, part in zip(known.names, self._parts, strict=True)
        }
        for i, j in self._checked_pairs():
            check = self._parts[i]._goodness
            own = found[known.names[i]]
            other = known.names[j]
            grid = check.spectrum
            source = known.white[known.places[j]]
            given = source.conj() * check.coefficients, grid.n, grid.independence
            peak = strongest_lag(*given)
            if peak.excess > 1:
                own["unexplained"][other] = peak.lag / grid.sample_rate
            elif bins := coherent_bins(source, check.coefficients, grid.independence):
                own["unexplained_frequencies"][other] = grid.frequency[bins].tolist()
            # Only against its sources, as a blow and its response are loud at the same times.
            elif known.places[j] < known.places[i] and (lag := reverberant_lag(*given)) is not None:
                own["unexplained"][other] = lag / grid.sample_rate
        return found

    @property
    def warnings(self) -> list[str]:
        known = self._posterior
        worst = convergence.shortfall(known.diagnostics).max(axis=0).argmax()
        where = f"the cross-spectra near frequency {self.frequency[known.probes[worst]]:.6g}"
        schedule = known.noise[0].schedule
        unit = known.noise[0].time_unit
        messages = [convergence.complaint(known.diagnostics, where, schedule, True)]
        for i, (name, part) in enumerate(zip(known.names, self._parts, strict=True)):
            messages += [f"Channel {name}: {text}" for text in part._warnings(self._drives(i))]
            messages += [
                f"Channel {name} still follows channel {other} at a lag of {time_span(lag, unit)}: "
                "their transfer function has more detail than the fit, so the coherence is too low."
                for other, lag in self.goodness[name]["unexplained"].items()
            ]
            messages += [
                f"Channel {name} still follows channel {other} near frequency "
                f"{', '.join(f'{each:.4g}' for each in places[:NAMED])}: their transfer function "
                "is sharper there than the fit, so do not trust the gain or the coherence there."
                for other, places in self.goodness[name]["unexplained_frequencies"].items()
            ]
        return [*filter(None, [*messages, *self._extrapolated()])]

    def _extrapolated(self) -> Iterator[str]:
        """Warn of each rational transfer function that the data show at only a few frequencies."""
        known = self._posterior
        order = np.argsort(known.places)
        for k, regression in zip(order[1:], known.regressions, strict=True):
            for j in order[np.unique(regression.fractions.sources)]:
                faint = np.mean(known.mean_coherence(j, k) < FAINT)
                if faint > MOSTLY:
                    yield (
                        f"Channels {known.names[j]} and {known.names[k]} have a coherence of under "
                        f"{FAINT} at {faint:.0%} of the frequencies. There the gain and the "
                        "coherence are extrapolated, and may lie far below their bands."
                    )

    def summary(self) -> dict[str, Any]:
        return {
            **self._parts[0]._settings(),
            "channels": self.channels,
            "unit": self._units,
            "pairs": self._pair_summaries,
            "resonances": self.resonances,
            "transients": self.transients if self._parts[0]._transients else None,
            "tones": self.tones,
            "envelopes": {
                name: part._envelope_summary()
                for name, part in zip(self.channels, self._parts, strict=True)
            },
            "choices": self.choices,
            "diagnostics": self.diagnostics,
            "goodness": self.goodness,
            "notes": self._notes,
            "warnings": self.warnings,
        }

    def _checked_pairs(self) -> list[tuple[int, int]]:
        """Return each channel with each other one that its residual should not follow."""
        known = self._posterior
        if not known.white.size:  # With epochs, each bin that was missed has a value of its own.
            return []
        every = [*permutations(range(len(self._parts)), 2)]
        if any(levels and levels.divided for levels in map(levels_of, known.noise)):
            # The residual is then the channel's innovation, which the later channels do follow.
            return [(i, j) for i, j in every if known.places[j] < known.places[i]]
        return every

    def _drives(self, i: int) -> bool:
        """Return whether it comes first, and gives all but a little of another channel's power.

        What it leaves must be steady, as a glitch in it alone would show there.
        """
        known = self._posterior
        return (
            known.places[i] == 0
            and not known.noise[0].pooling
            and any(
                is_steady(self._parts[j]._goodness)
                and own.summary.quantiles[0].sum() < UNDRIVEN * self.psd(j).median.sum()
                for j, own in enumerate(part._posterior for part in self._parts)
                if j != i
            )
        )

    def _index(self, channel: int | str) -> int:
        names = self._posterior.names
        if channel in names:
            return names.index(str(channel))
        if isinstance(channel, int | np.integer) and -len(names) <= channel < len(names):
            return int(channel) % len(names)
        raise InputError(
            f"there is no channel {channel!r}: give an index from 0, or one of {names}"
        )

    def _reducer(self, curves: Callable[[int, int], Any]) -> Reducer:
        size = len(self._posterior.thinned) * len(self._parts) ** 2
        spans = intervals.spans(self.frequency.size, size)
        return lambda reduce: np.concatenate(intervals.each_chunk(reduce, curves, spans), axis=-1)

    @cached_property
    def _quantiles(self) -> dict[str, Array]:
        """Every curve's median and 90% band, in one pass."""
        rows = self._reducer(self._posterior.everything)(lambda each: pairs.bands(*each))
        return dict(zip(pairs.curve_names(len(self._parts)), rows, strict=True))

    @cached_property
    def _pair_summaries(self) -> list[dict[str, Any]]:
        def summary(i: int, j: int) -> dict[str, Any]:
            coherence, phase = (
                self._quantiles[f"{k}_{i + 1}_{j + 1}"] for k in ("coherence", "phase")
            )
            names = [self.channels[i], self.channels[j]]
            return {"channels": names, **pairs.summarise(coherence, phase, self._grid)}

        return [summary(*pair) for pair in self._pairs]

    @property
    def _notes(self) -> list[str]:
        """What holds for all the channels is said once."""
        each = [part._posterior.notes for part in self._parts]
        shared = [note for note in each[0] if all(note in notes for notes in each)]
        own = zip(self.channels, each, strict=True)
        rest = [f"Channel {name}: {n}" for name, notes in own for n in notes if n not in shared]
        return [*shared, *rest, *self._posterior.notes]

    @property
    def _stored(self) -> CrossPosterior:
        return self._posterior

    def _columns(self) -> dict[str, Array]:
        columns = {"frequency": self.frequency}
        for name, rows in self._quantiles.items():
            columns |= {name + end: row for end, row in zip(ENDS, rows, strict=True)}
        for i, j in self._pairs:
            name = f"csd_{i + 1}_{j + 1}"
            csd = self.median[:, i, j]
            columns |= {f"{name}_real": csd.real, f"{name}_imag": csd.imag}
        return columns

    def _files(self, asd: bool) -> Files:
        yield "csd_band.csv", self._columns()
        yield "csd.png", self._draw
        for i, part in enumerate(self._parts):
            tag = f"_channel{i + 1}"
            yield from curve_files(part, self.median[:, i, i].real, tag, asd)
            yield from component_files(part, tag)
            if i:
                yield f"bode{tag}.png", partial(self._draw_bode, 0, i)

    def _lines(self) -> list[str]:
        found = self.diagnostics
        unit = self._parts[0]._posterior.time_unit
        lines = [
            f"Channels: {', '.join(self.channels)}",
            *self._parts[0]._settings_lines(self._notes),
            *(pairs.in_words(pair, unit) for pair in self._pair_summaries),
            *(modes.in_words(each, frequency_unit(unit)) for each in self.resonances),
        ]
        for name, part in zip(self.channels, self._parts, strict=True):
            lines += [f"Channel {name}: {text}" for text in part._component_lines()]
        variances = ", ".join(f"{each['variance']:.3f}" for each in self.goodness.values())
        return [
            *lines,
            convergence.in_words(found),
            f"Whitened residuals: variance {variances}",
        ]

    def _variables(self) -> dict[str, Any]:
        known = self._posterior
        count = len(self._parts)
        bins = arviz_bins(self.frequency.size)
        matrix = np.concatenate([known.matrices(at, at + 1, every=True) for at in bins], axis=-1)
        curves = {f"log_psd_{i + 1}": np.log(matrix[i, i].real) for i in range(count)}
        curves |= {
            f"coherence_{i + 1}_{j + 1}": pairs.coherence(matrix, i, j) for i, j in self._pairs
        }
        return {
            **{name: (("frequency",), known.noise[0].by_chain(v)) for name, v in curves.items()},
            "frequency": (None, self.frequency[bins]),
        }

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.csd import draw_coherences

        unit = self._parts[0]._posterior.time_unit
        draw_coherences(axes, self.frequency, self._quantiles, self.channels, unit)

    def _draw_bode(self, i: int, j: int, figure: "Figure") -> None:
        from semipsd.plots.bode import draw_bode

        if i < j:  # the table has them already
            bands = [
                self._quantiles[f"{k}_{i + 1}_{j + 1}"] for k in ("gain", "phase", "coherence")
            ]
        else:
            curves = self.transfer(i, j).gain, self.transfer(i, j).phase, self.coherence(i, j)
            bands = [np.array([curve.median, *curve.interval()]) for curve in curves]
        known = [self._parts[k]._posterior for k in (i, j)]
        names = [self.channels[k] for k in (i, j)]
        units = known[0].time_unit, [each.unit for each in known]
        rows = [
            each.pooling.factor[:, self._grid.band] if each.pooling else each.spectrum.coefficients
            for each in known
        ]
        late = known[0].spectrum.start - known[1].spectrum.start
        rows[1] = rows[1] * np.exp(2j * np.pi * self.frequency * late)
        draw_bode(figure, self.frequency, rows, bands, names, *units)

    def _draw(self, figure: "Figure") -> None:
        from semipsd.plots.csd import draw_matrix

        known = [part._posterior for part in self._parts]
        spectra = [each.spectrum for each in known]
        units = known[0].time_unit, self._units
        draw_matrix(figure, spectra, self._quantiles, self.channels, *units)

    @property
    def _units(self) -> list[str]:
        return [part._posterior.unit for part in self._parts]


view.register(CrossPosterior, CSDFit)
