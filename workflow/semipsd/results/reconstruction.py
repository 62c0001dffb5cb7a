"""The joint posterior of a signal and its noise."""

from functools import cached_property
from importlib.util import find_spec
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.core import intervals, sphere
from semipsd.core.arrays import Array
from semipsd.core.checks import flag
from semipsd.core.errors import InputError
from semipsd.fit.signal.posterior import BurstPosterior, NetworkPosterior
from semipsd.posterior import convergence
from semipsd.results.curves import Waveform
from semipsd.results.detectors import Detector, extent
from semipsd.results.psd import PSDFit
from semipsd.results.result import Files, Result, view
from semipsd.results.segments import SegmentedFit
from semipsd.results.signals import BasisSignal, BurstSignal, FunctionSignal, signal_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from semipsd.plots.signal import Picture

STRONG_EVIDENCE = 3.0  # a log Bayes factor: odds of 20 to 1
# Of the window, and the share of arrivals beyond it that is too many.
EDGE = 0.98
PRESSING = 0.3


class Reconstruction(Result):
    """The posterior of a signal and its noise, from `reconstruct` or `load`."""

    def __init__(self, posterior: NetworkPosterior) -> None:
        self._posterior = posterior

    @property
    def log_bayes_factor(self) -> float | None:
        """The natural log Bayes factor of signal against noise, or None under the flat prior."""
        return self._posterior.log_bayes_factor

    @property
    def log_coherence_odds(self) -> float | None:
        """The log odds of one signal against unrelated transients, or None without a network."""
        return self._posterior.log_coherence_odds

    @property
    def log_coherence_odds_error(self) -> float | None:
        """The Monte Carlo error of `log_coherence_odds`, which is zero with no wavelets."""
        return self._posterior.log_coherence_odds_error

    @property
    def false_alarm_probability(self) -> float | None:
        """The probability that noise scores as high as the event, or None without a background."""
        statistics = self._posterior.statistics
        return None if statistics is None else float(np.mean(statistics >= statistics[0]))

    @cached_property
    def noise(self) -> list[PSDFit]:
        """A list with a `PSDFit` for each detector, and within that for each segment."""
        return [PSDFit(posterior) for posterior in self._posterior.noise]

    @property
    def transients(self) -> list[dict[str, Any]]:
        """A list of those beside the signal, as for a `PSDFit`, each with its `detector`."""
        pairs = self._noise_by_detector
        return [{"detector": name, **each} for name, fit in pairs for each in fit.transients]

    @property
    def tones(self) -> list[dict[str, Any]]:
        """A list of those beside the signal, as for a `PSDFit`, each with its `detector`."""
        pairs = self._noise_by_detector
        return [{"detector": name, **tone} for name, fit in pairs for tone in fit.tones]

    @property
    def coefficients(self) -> Array:
        """The factors on the basis's vectors, of shape (chains, draws, vectors)."""
        return self._signal.coefficients

    @property
    def arrival_time(self) -> Array:
        """When the signal arrived, of shape (chains, draws), in seconds on the data's clock."""
        return self._posterior.arrival + self._posterior.by_chain("shift")

    @property
    def snr(self) -> Array:
        """The optimal signal-to-noise ratio over all detectors, of shape (chains, draws).

        A flat prior lets each vector fit some noise. That is taken off, and so is any part of the
        signal that wavelets cancel.
        """
        return self._signal.snr

    @property
    def sky(self) -> Array | None:
        """The right ascension and the declination, of shape (chains, draws, 2), in radians.

        It is None unless the sky position was sought.
        """
        known = self._posterior
        return known.by_chain("sky") if "sky" in known.draws.variables else None

    def sky_area(self, level: float = 0.9) -> float:
        """The area of the smallest part of the sky that holds the source with this probability.

        Parameters
        ----------
        level : float
            The posterior probability, between 0 and 1.

        Returns
        -------
        float
            In square degrees.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal((2, 1024))
        >>> burst = 9 * np.hanning(1024) ** 999 * np.cos(np.arange(1024))
        >>> network = [x[0] + burst, x[1] - burst]
        >>> fit = semipsd.reconstruct(network, sample_rate=512, detectors=["H1", "L1"], seed=1)
        >>> fit.sky_area(0.5) < fit.sky_area(0.9) < 4000
        True
        """
        intervals.tails(level)  # which checks it
        if self.sky is None:
            raise InputError("this fit did not seek the sky position: give sky='free'")
        return float(np.mean(self._sky_levels <= level) * sphere.SQUARE_DEGREES)

    def in_detector(self, detector: str | int, whitened: bool = False) -> Waveform:
        """The signal as one detector saw it, at the times of that one's samples.

        Parameters
        ----------
        detector : str or int
            Its name, or its place in the network from 0.
        whitened : bool
            Whether to whiten it as that detector's `noise` would. It is then in the noise's
            standard deviations, and otherwise in the data's unit.

        Returns
        -------
        Waveform
            With a `time`, a `median`, a `mean` and an `interval`, of shape (samples,), and `draws`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> burst = np.hanning(512) ** 99 * np.cos(np.arange(512))
        >>> fit = semipsd.reconstruct(x + 8 * burst, burst, seed=1)
        >>> print(np.abs(fit.in_detector(0).mean - 8 * burst).max() < 1)
        True
        """
        known = self._detectors
        found = [
            each
            for each in known
            if isinstance(detector, str | Integral) and detector in (each.name, each.index)
        ]
        if len(found) != 1:
            names = ", ".join(each.name for each in known)
            raise InputError(f"{detector!r} is not just one of the detectors, which are {names}")
        return found[0].whitened if flag("whitened", whitened) else found[0].plain

    @property
    def seed(self) -> int:
        return self.noise[0].seed

    @property
    def time(self) -> Array:
        """The times that the waveform spans, of shape (times,), in seconds on the data's clock."""
        return self._signal.time

    @property
    def median(self) -> Array:
        """The waveform's posterior median, of shape (times,), in the data's unit.

        It is the plus polarisation, before any detector's response. With no model, or with a free
        sky, it is what the first detector saw.
        """
        return self._quantiles[0]

    @cached_property
    def mean(self) -> Array:
        """The waveform's posterior mean, of shape (times,), in the data's unit."""
        return intervals.reduce_chunks(lambda chunk: chunk.mean(axis=0), *self._signal.waveforms())

    def interval(self, level: float = 0.9, uniform: bool = False) -> tuple[Array, Array]:
        """A credible band for the waveform, which includes the arrival time's uncertainty.

        Parameters
        ----------
        level : float
            The posterior probability that the band holds, between 0 and 1.
        uniform : bool
            Whether it holds the whole curve at once, rather than each point by itself.

        Returns
        -------
        lower, upper : ndarray, shape (times,)
            In the data's unit.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> burst = np.hanning(512) ** 99 * np.cos(np.arange(512))
        >>> fit = semipsd.reconstruct(x + 8 * burst, burst, seed=1)
        >>> lower, upper = fit.interval(0.9)
        >>> print(np.all((lower <= fit.median) & (fit.median <= upper)))
        True
        """
        if uniform:
            return intervals.uniform(*self._signal.waveforms(), level)
        if level == intervals.LEVEL:
            return self._quantiles[1], self._quantiles[2]
        lower, upper = intervals.pointwise(*self._signal.waveforms(), intervals.tails(level))
        return lower, upper

    @cached_property
    def parameters(self) -> dict[str, Array]:
        """A dict of a function's or a catalogue's parameters, each of shape (chains, draws)."""
        return self._signal.parameters()

    @cached_property
    def diagnostics(self) -> dict[str, float]:
        """A dict of the worst `r_hat`, `ess_bulk` and `ess_tail` of the signal's parameters."""
        return convergence.worst(self._posterior.diagnostics)

    @property
    def warnings(self) -> list[str]:
        known = self._posterior
        noise = self._posterior.noise[0]
        spline = noise.model.name == "spline"
        messages = [
            *known.warnings,
            convergence.complaint(known.diagnostics, "the signal", noise.schedule, spline),
        ]
        if np.mean(np.abs(known.draws["shift"]) > EDGE * known.window) > PRESSING:
            messages.append("The arrival time presses against the end of the window: widen it.")
        messages += self._signal.doubts()
        for name, fit in self._noise_by_detector:
            messages += [f"Noise of {name}: {text}" for text in fit.warnings]
        return list(filter(None, messages))

    def summary(self) -> dict[str, Any]:
        share = self._signal.wavelet_share
        return {
            "basis": self._signal.label,
            "snr": intervals.describe(self.snr),
            "arrival_time": intervals.describe(self.arrival_time),
            "window": self._posterior.window,
            "log_bayes_factor": self.log_bayes_factor,
            "log_coherence_odds": self.log_coherence_odds,
            "log_coherence_odds_error": self.log_coherence_odds_error,
            "false_alarm_probability": self.false_alarm_probability,
            "remainder": self._signal.has_remainder,
            "wavelet_share": None if share is None else intervals.describe(share),
            "sky_area": None if self.sky is None else self.sky_area(),
            "parameters": self._parameter_summaries(),
            "coefficients": [
                intervals.describe(each) for each in np.moveaxis(self.coefficients, -1, 0)
            ],
            "seed": self.seed,
            "choices": self.choices,
            "diagnostics": self.diagnostics,
            "warnings": self.warnings,
            "noise": [{"detector": name, **fit.summary()} for name, fit in self._noise_by_detector],
        }

    def _parameter_summaries(self) -> dict[str, dict[str, float]]:
        """A function's parameters are drawn by the chains, so each has its convergence too."""
        summaries = {name: intervals.describe(draws) for name, draws in self.parameters.items()}
        found = self._posterior.diagnostics._asdict() if self._has_function else {}
        for index, summary in enumerate(summaries.values()):
            summary |= {name: float(values[index]) for name, values in found.items()}
        return summaries

    @property
    def _has_function(self) -> bool:
        return isinstance(self._signal, FunctionSignal)

    def _columns(self) -> dict[str, Array]:
        columns = {
            "time": self.time,
            **dict(zip(("median", "lower", "upper"), self._quantiles, strict=True)),
        }
        if self._cross_quantiles is not None:
            names = ("cross_median", "cross_lower", "cross_upper")
            columns |= dict(zip(names, self._cross_quantiles, strict=True))
        return columns

    def _files(self, asd: bool) -> Files:
        yield "waveform.csv", self._columns()
        yield "waveform.png", self._draw_waveform
        if self._has_function:
            yield "corner.png", self._draw_corner
            draws = {name: own.ravel() for name, own in self.parameters.items()}
            yield "parameter_draws.csv", draws
        if self._signal.knows_detectors:
            yield "detectors.png", self._draw_network
            for each in self._detectors:
                yield f"signal_detector{each.index + 1}.csv", each.columns()
        if self._has_sky_map:
            yield "skymap.fits", (self._posterior.draws["sky"], self._posterior.detectors)
        several = len(self._noise_by_detector) > 1
        for number, (_, fit) in enumerate(self._noise_by_detector, 1):
            yield from fit._noise_files(f"_detector{number}" if several else "", asd)

    @cached_property
    def _noise_by_detector(self) -> list[tuple[str, PSDFit | SegmentedFit]]:
        return [(each.name, each.whole) for each in self._detectors]

    @cached_property
    def _signal(self) -> BasisSignal | BurstSignal:
        return signal_of(self._posterior)

    @cached_property
    def _detectors(self) -> list[Detector]:
        names = self._posterior.detectors
        count = len(self.noise) // len(names)
        return [
            Detector(name, index, self._signal, self.noise[index * count :][:count])
            for index, name in enumerate(names)
        ]

    @property
    def _title(self) -> str:
        return f"Basis: {self._signal.label}. SNR {np.median(self.snr):.1f}"

    @cached_property
    def _quantiles(self) -> Array:
        return intervals.pointwise(*self._signal.waveforms(), intervals.USUAL)

    @cached_property
    def _cross_quantiles(self) -> Array | None:
        waveforms = self._signal.cross_waveforms()
        return None if waveforms is None else intervals.pointwise(*waveforms, intervals.USUAL)

    @cached_property
    def _sky_levels(self) -> Array:
        """The credible level of each cell of the lattice."""
        draws = self._posterior.draws["sky"]
        return sphere.credible_levels(sphere.cell_probabilities(draws, sphere.lattice()))

    @property
    def _is_located(self) -> bool:
        """Where most draws have no signal, those of the sky are just the prior's."""
        known = self._posterior
        return self.sky is not None and (not isinstance(known, BurstPosterior) or known.is_present)

    @property
    def _has_sky_map(self) -> bool:
        return self._is_located and find_spec("astropy_healpix") is not None

    def _lines(self) -> list[str]:
        def line(name: str, draws: Array, form: str) -> str:
            median, lower, upper = intervals.describe(draws).values()
            return f"{name}: {median:{form}} (90%: {lower:{form}} to {upper:{form}})"

        known = self._posterior
        lines = [
            f"Signal: {self._signal.description}, in {', '.join(known.detectors)}",
            *self.noise[0]._settings_lines(),
            line("SNR", self.snr, ".1f"),
            line("Arrival", self.arrival_time, ".5f")
            if self._posterior.window
            else f"Arrival: {self._posterior.arrival:.14g}, as given",
        ]
        share = self._signal.wavelet_share
        if share is not None:
            lines.append(line("Left to shared wavelets, of the squared SNR", share, ".0%"))
        evidence = self.log_bayes_factor
        if evidence is not None:
            verdict = "strong" if evidence > STRONG_EVIDENCE else "weak" if evidence > 1 else "no"
            lines.append(
                f"Log Bayes factor against noise alone: {evidence:.1f} ({verdict} evidence)"
            )
        odds = self.log_coherence_odds
        if odds is not None:
            error = self.log_coherence_odds_error
            verdict = "unrelated" if known.is_unrelated else "undecided"
            verdict = "coherent" if known.is_coherent else verdict
            value = f"{odds:.1f} ± {max(error, 0.1):.1f}" if error else f"{odds:.1f}"
            lines.append(
                f"Log odds of one signal against unrelated transients: {value} ({verdict})"
            )
        if self._is_located:
            remedy = "" if self._has_sky_map else ". Its FITS map needs astropy-healpix"
            lines.append(f"Sky: 90% lies within {self.sky_area():,.0f} square degrees{remedy}")
        statistics = known.statistics
        if statistics is not None:
            louder = int(np.sum(statistics[1:] >= statistics[0]))
            bound = "" if louder else "at most "
            lines.append(
                f"False-alarm probability: {bound}{self.false_alarm_probability:.3g} "
                f"({louder:,} of {statistics.size - 1:,} background windows score as high)"
            )
        for name, draws in self.parameters.items():
            lines.append(line(name, draws, f".{max(4, intervals.digits(draws))}g"))
        each = (
            (name, fit._component_lines(with_signal=True)) for name, fit in self._noise_by_detector
        )
        return lines + [f"In {name}: {text}" for name, texts in each for text in texts]

    def _variables(self) -> dict[str, Any]:
        scalars = {"snr": self.snr, "arrival_time": self.arrival_time, **self.parameters}
        variables = {name: ((), draws) for name, draws in scalars.items()}
        if self.sky is not None:
            variables |= {"ra": ((), self.sky[..., 0]), "dec": ((), self.sky[..., 1])}
        if not self.coefficients.size:
            return variables
        return {"coefficients": (("vector",), self.coefficients), **variables}

    @property
    def _stored(self) -> NetworkPosterior:
        return self._posterior

    @property
    def _picture(self) -> "Picture":
        from semipsd.plots.signal import Picture

        rest = self._posterior.statistics, self._posterior.noise[0].unit
        curves = self._quantiles, self._cross_quantiles
        return Picture(self.time, *curves, self.arrival_time, self._title, *rest)

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.signal import draw_waveform

        draw_waveform(axes, self._picture)

    def _draw(self, figure: "Figure") -> None:
        if self._has_function:
            self._draw_corner(figure)
        elif self.coefficients.size and self.sky is None:
            self._draw_waveform(figure)
        else:
            self._draw_network(figure)

    def _draw_corner(self, figure: "Figure") -> None:
        from semipsd.plots.corner import draw_corner

        self._draw_on(draw_corner(figure, self.parameters))

    def _draw_waveform(self, figure: "Figure") -> None:
        from semipsd.plots.signal import draw_reconstruction

        draw_reconstruction(figure, self._picture, bool(self._posterior.window))

    def _draw_network(self, figure: "Figure") -> None:
        from semipsd.plots.network import Sky, draw_network

        known = self._posterior
        origin = round(float(np.median(self.arrival_time)), 3)
        span, highest = extent(self._detectors, known.arrival + known.window * np.array([-1, 1]))
        seen = [each.close_up(origin, span, highest) for each in self._detectors]
        title = self._title
        if self.log_coherence_odds is not None:
            title += f". Log odds {self.log_coherence_odds:.0f}".replace("-", "−")
        sky = None
        if self._is_located:
            area = f"90% lies within {self.sky_area():,.0f} square degrees"
            sky = Sky(sphere.lattice(), self._sky_levels, area)
        draw_network(figure, seen, origin, title, sky)


view.register(NetworkPosterior, Reconstruction)
