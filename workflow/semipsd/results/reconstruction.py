"""The joint posterior of a signal and its noise."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.core.basis import delay
from semipsd.core.seeds import stream
from semipsd.fit.signal.posterior import SignalPosterior
from semipsd.posterior import convergence
from semipsd.results.psd import PSDFit
from semipsd.results.result import Files, Result, view
from semipsd.results.segments import SegmentedFit
from semipsd.results.source import infer_parameters

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from semipsd.plots.signal import Waveform

STRONG_EVIDENCE = 3.0  # a log Bayes factor: odds of 20 to 1
# Of the window, and the share of arrivals beyond it that is too many.
EDGE = 0.98
PRESSING = 0.3
# Values, and draws, behind an interval.
WAVEFORM_BUDGET = 2**23
WAVEFORM_DRAWS = (200, 4000)


class Reconstruction(Result):
    """The posterior of a signal and its noise, from `reconstruct` or `load`."""

    def __init__(self, posterior: SignalPosterior) -> None:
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
        return self._posterior.by_chain("coefficients")[..., : self._posterior.basis.leading]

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
        known = self._posterior
        return np.sqrt(np.maximum(known.by_chain("snr") ** 2 - known.snr_excess, 0))

    @property
    def seed(self) -> int:
        return self.noise[0].seed

    @property
    def time(self) -> Array:
        """The times that the waveform spans, of shape (times,), in seconds on the data's clock."""
        basis = self._posterior.basis
        return (
            self._posterior.arrival
            + basis.start
            + np.arange(basis.vectors.shape[1]) / basis.sample_rate
        )

    @property
    def median(self) -> Array:
        """The waveform's posterior median, of shape (times,), in the data's unit.

        It is the plus polarisation, before any detector's response.
        """
        return self._quantiles[0]

    @cached_property
    def mean(self) -> Array:
        """The waveform's posterior mean, of shape (times,), in the data's unit."""
        return intervals.reduce_chunks(
            lambda chunk: chunk.mean(axis=0), *self._waveforms(self._posterior.basis.vectors)
        )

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
            return intervals.uniform(*self._waveforms(self._posterior.basis.vectors), level)
        if level == intervals.LEVEL:
            return self._quantiles[1], self._quantiles[2]
        lower, upper = intervals.pointwise(
            *self._waveforms(self._posterior.basis.vectors), intervals.tails(level)
        )
        return lower, upper

    @cached_property
    def parameters(self) -> dict[str, Array]:
        """A dict of source parameters, each of shape (chains, draws), in the catalogue's units."""
        known = self._posterior
        found = infer_parameters(
            known.basis, known.gram, self.coefficients, stream(self.seed, "source")
        )
        return found | {
            name: found[name].clip(low, high) for name, (low, high) in known.ranges.items()
        }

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
        for name, fit in self._noise_by_detector:
            messages += [f"Noise of {name}: {text}" for text in fit.warnings]
        return list(filter(None, messages))

    def summary(self) -> dict[str, Any]:
        return {
            "basis": self._posterior.basis.label,
            "snr": intervals.describe(self.snr),
            "arrival_time": intervals.describe(self.arrival_time),
            "window": self._posterior.window,
            "log_bayes_factor": self.log_bayes_factor,
            "log_coherence_odds": self.log_coherence_odds,
            "log_coherence_odds_error": self.log_coherence_odds_error,
            "false_alarm_probability": self.false_alarm_probability,
            "remainder": bool(self._posterior.basis.remainder),
            "parameters": {
                name: intervals.describe(draws) for name, draws in self.parameters.items()
            },
            "coefficients": [
                intervals.describe(each) for each in np.moveaxis(self.coefficients, -1, 0)
            ],
            "seed": self.seed,
            "choices": self.choices,
            "diagnostics": self.diagnostics,
            "warnings": self.warnings,
            "noise": [{"detector": name, **fit.summary()} for name, fit in self._noise_by_detector],
        }

    def _columns(self) -> dict[str, Array]:
        columns = {
            "time": self.time,
            **dict(zip(("median", "lower", "upper"), self._quantiles, strict=True)),
        }
        if self._posterior.cross is not None:
            names = ("cross_median", "cross_lower", "cross_upper")
            columns |= dict(zip(names, self._quantiles_of(self._posterior.cross), strict=True))
        return columns

    def _files(self, asd: bool) -> Files:
        yield "waveform.csv", self._columns()
        yield "waveform.png", self._draw
        several = len(self._noise_by_detector) > 1
        for number, (_, fit) in enumerate(self._noise_by_detector, 1):
            yield from fit._noise_files(f"_detector{number}" if several else "", asd)

    @cached_property
    def _noise_by_detector(self) -> list[tuple[str, PSDFit | SegmentedFit]]:
        parts = self._posterior.noise
        count = len(parts) // len(self._posterior.detectors)
        groups = [parts[first : first + count] for first in range(0, len(parts), count)]
        fits = self.noise if count == 1 else [SegmentedFit(group) for group in groups]
        return list(zip(self._posterior.detectors, fits, strict=True))

    def _waveforms(self, vectors: Array) -> tuple[intervals.Curves, int, int]:
        known = self._posterior
        points = vectors.shape[1]
        draws = known.draws.thinned(int(np.clip(WAVEFORM_BUDGET // points, *WAVEFORM_DRAWS)))
        unseen = len(draws), len(vectors) - draws["coefficients"].shape[1]
        from_prior = draws["scale"][:, None] * stream(self.seed, "remainder").standard_normal(
            unseen
        )
        coefficients = np.hstack([draws["coefficients"], from_prior])
        if not known.window:
            return lambda low, high: coefficients @ vectors[:, low:high], points, len(draws)
        moved = delay(coefficients @ vectors, draws["shift"] * known.basis.sample_rate)
        return lambda low, high: moved[:, low:high], points, len(draws)

    def _quantiles_of(self, vectors: Array) -> Array:
        return intervals.pointwise(*self._waveforms(vectors), intervals.USUAL)

    @cached_property
    def _quantiles(self) -> Array:
        return self._quantiles_of(self._posterior.basis.vectors)

    def _lines(self) -> list[str]:
        def line(name: str, draws: Array, form: str) -> str:
            median, lower, upper = intervals.describe(draws).values()
            return f"{name}: {median:{form}} (90%: {lower:{form}} to {upper:{form}})"

        basis = self._posterior.basis
        vectors = "vectors and their remainder" if basis.remainder else "vectors"
        lines = [
            f"Signal: {basis.leading} {vectors} from {basis.label}, "
            f"in {', '.join(self._posterior.detectors)}",
            *self.noise[0]._settings_lines(),
            line("SNR", self.snr, ".1f"),
            line("Arrival", self.arrival_time, ".5f")
            if self._posterior.window
            else f"Arrival: {self._posterior.arrival:.14g}, as given",
        ]
        evidence = self.log_bayes_factor
        if evidence is not None:
            verdict = "strong" if evidence > STRONG_EVIDENCE else "weak" if evidence > 1 else "no"
            lines.append(
                f"Log Bayes factor against noise alone: {evidence:.1f} ({verdict} evidence)"
            )
        odds = self.log_coherence_odds
        if odds is not None:
            error = self.log_coherence_odds_error or 0
            verdict = "coherent" if odds > 0 else "unrelated"
            verdict = verdict if abs(odds) > max(1, error) else "undecided"
            value = f"{odds:.1f} ± {error:.1f}" if error else f"{odds:.1f}"
            lines.append(
                f"Log odds of one signal against unrelated transients: {value} ({verdict})"
            )
        statistics = self._posterior.statistics
        if statistics is not None:
            louder = int(np.sum(statistics[1:] >= statistics[0]))
            bound = "" if louder else "at most "
            lines.append(
                f"False-alarm probability: {bound}{self.false_alarm_probability:.3g} "
                f"({louder:,} of {statistics.size - 1:,} background windows score as high)"
            )
        lines += [line(name, draws, ".4g") for name, draws in self.parameters.items()]
        each = (
            (name, fit._component_lines(with_signal=True)) for name, fit in self._noise_by_detector
        )
        return lines + [f"In {name}: {text}" for name, texts in each for text in texts]

    def _variables(self) -> dict[str, Any]:
        scalars = {"snr": self.snr, "arrival_time": self.arrival_time, **self.parameters}
        variables = {name: ((), draws) for name, draws in scalars.items()}
        return {"coefficients": (("vector",), self.coefficients), **variables}

    @property
    def _stored(self) -> SignalPosterior:
        return self._posterior

    @property
    def _picture(self) -> "Waveform":
        from semipsd.plots.signal import Waveform

        cross = None if self._posterior.cross is None else self._quantiles_of(self._posterior.cross)
        title = f"Basis: {self._posterior.basis.label}. SNR {np.median(self.snr):.1f}"
        rest = self._posterior.statistics, self._noise_by_detector[0][1]._posteriors[0].unit
        return Waveform(self.time, self._quantiles, cross, self.arrival_time, title, *rest)

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.signal import draw_waveform

        draw_waveform(axes, self._picture)

    def _draw(self, figure: "Figure") -> None:
        from semipsd.plots.signal import draw_reconstruction

        draw_reconstruction(figure, self._picture, bool(self._posterior.window))


view.register(SignalPosterior, Reconstruction)
