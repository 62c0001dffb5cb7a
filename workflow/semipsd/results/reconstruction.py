"""The joint posterior of a signal and its noise."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.core import bands
from semipsd.core.arrays import Array
from semipsd.core.basis import delay
from semipsd.core.seeds import stream
from semipsd.fit.joint import convergence
from semipsd.fit.joint.posterior import SignalPosterior, signal_mixing, spread_over
from semipsd.results.psd import PSDFit
from semipsd.results.result import Result
from semipsd.results.segments import SegmentedFit
from semipsd.results.source import infer_parameters

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from semipsd.plots.signal import Waveform

STRONG_EVIDENCE = 3.0  # a log Bayes factor: odds of 20 to 1


class Reconstruction(Result):
    """The posterior of a signal and its noise, from `reconstruct` or `load`."""

    def __init__(self, posterior: SignalPosterior) -> None:
        self._posterior = posterior

    @property
    def log_bayes_factor(self) -> float | None:
        """Signal against noise alone. None under the flat prior."""
        return self._posterior.log_bayes_factor

    @property
    def log_coherence_odds(self) -> float | None:
        """One signal in all detectors, against unrelated transients. None without a network."""
        return self._posterior.log_coherence_odds

    @property
    def false_alarm_probability(self) -> float | None:
        """That a window of noise scores as high as the event's. None without a background."""
        statistics = self._posterior.statistics
        return None if statistics is None else float(np.mean(statistics >= statistics[0]))

    @cached_property
    def noise(self) -> list[PSDFit]:
        """By detector, then by segment."""
        return [PSDFit(posterior) for posterior in self._posterior.noise]

    @property
    def coefficients(self) -> Array:
        """(chains, draws, basis vectors)"""
        return self._posterior.draws[..., : self._posterior.basis.leading]

    @property
    def arrival_time(self) -> Array:
        """(chains, draws)"""
        return self._posterior.arrival + self._posterior.draws[..., -2]

    @property
    def snr(self) -> Array:
        """(chains, draws): the optimal SNR of each draw's signal, over all detectors.

        A flat prior lets each vector fit some noise. That is taken off.
        """
        known = self._posterior
        return np.sqrt(np.maximum(known.draws[..., -1] ** 2 - known.snr_excess, 0))

    @property
    def seed(self) -> int:
        return self.noise[0].seed

    @property
    def time(self) -> Array:
        basis = self._posterior.basis
        return (
            self._posterior.arrival
            + basis.start
            + np.arange(basis.vectors.shape[1]) / basis.sample_rate
        )

    @property
    def median(self) -> Array:
        """The plus polarisation at `time`, before any detector's response."""
        return self._band[0]

    @cached_property
    def mean(self) -> Array:
        return bands.reduce_chunks(
            lambda chunk: chunk.mean(axis=0), *self._waveforms(self._posterior.basis.vectors)
        )

    def interval(self, level: float = 0.9, uniform: bool = False) -> tuple[Array, Array]:
        """A credible band for the waveform: pointwise, or `uniform` to hold all of it at once."""
        if uniform:
            return bands.uniform(*self._waveforms(self._posterior.basis.vectors), level)
        if level == 0.9:
            return self._band[1], self._band[2]
        lower, upper = bands.pointwise(
            *self._waveforms(self._posterior.basis.vectors), bands.tails(level)
        )
        return lower, upper

    @cached_property
    def parameters(self) -> dict[str, Array]:
        """Draws of each source parameter that the catalogue knows, as (chains, draws)."""
        known = self._posterior
        found = infer_parameters(
            known.basis, known.gram, self.coefficients, stream(self.seed, "source")
        )
        return found | {
            name: found[name].clip(low, high) for name, (low, high) in known.ranges.items()
        }

    @cached_property
    def diagnostics(self) -> dict[str, float]:
        """Convergence of the worst of the coefficients and the arrival time."""
        return convergence.worst(self._mixing)

    @property
    def warnings(self) -> list[str]:
        noise = self._posterior.noise[0]
        spline = noise.model.name == "spline"
        doubts = [convergence.complaint(self._mixing, "the signal", noise.schedule, spline)]
        if (
            self._posterior.window
            and np.mean(np.abs(self._posterior.draws[..., -2]) > 0.98 * self._posterior.window)
            > 0.3
        ):
            doubts.append("The arrival time presses against the end of the window: widen it.")
        for name, fit in self._noise_by_detector:
            doubts += [f"Noise of {name}: {text}" for text in fit.warnings]
        return list(filter(None, doubts))

    def summary(self) -> dict[str, Any]:
        return {
            "basis": self._posterior.basis.label,
            "snr": bands.describe(self.snr),
            "arrival_time": bands.describe(self.arrival_time),
            "window": self._posterior.window,
            "log_bayes_factor": self.log_bayes_factor,
            "log_coherence_odds": self.log_coherence_odds,
            "false_alarm_probability": self.false_alarm_probability,
            "remainder": bool(self._posterior.basis.remainder),
            "parameters": {name: bands.describe(draws) for name, draws in self.parameters.items()},
            "coefficients": [
                bands.describe(each) for each in np.moveaxis(self.coefficients, -1, 0)
            ],
            "seed": self.seed,
            "diagnostics": self.diagnostics,
            "warnings": self.warnings,
            "noise": [{"detector": name, **fit.summary()} for name, fit in self._noise_by_detector],
        }

    def _columns(self) -> dict[str, Array]:
        columns = {
            "time": self.time,
            **dict(zip(("median", "lower", "upper"), self._band, strict=True)),
        }
        if self._posterior.cross is not None:
            names = ("cross_median", "cross_lower", "cross_upper")
            columns |= dict(zip(names, self._band_of(self._posterior.cross), strict=True))
        return columns

    @cached_property
    def _mixing(self) -> Array:
        return signal_mixing(self._posterior.draws, self._posterior.window)

    @cached_property
    def _noise_by_detector(self) -> list[tuple[str, PSDFit | SegmentedFit]]:
        parts = self._posterior.noise
        count = len(parts) // len(self._posterior.detectors)
        groups = [parts[first : first + count] for first in range(0, len(parts), count)]
        fits = self.noise if count == 1 else [SegmentedFit(group) for group in groups]
        return list(zip(self._posterior.detectors, fits, strict=True))

    def _waveforms(self, vectors: Array) -> tuple[bands.Curves, int, int]:
        known, points = self._posterior, vectors.shape[1]
        count = int(np.clip(2**23 // points, 200, 4000))
        rows = spread_over(known.draws, count)
        coefficients = rows[:, :-2]
        if known.sizes is not None and (unseen := len(vectors) - coefficients.shape[1]):
            normal = stream(self.seed, "remainder").standard_normal((len(rows), unseen))
            coefficients = np.hstack(
                [coefficients, spread_over(known.sizes[..., None], count) * normal]
            )
        if not known.window:
            return lambda low, high: coefficients @ vectors[:, low:high], points, len(rows)
        moved = delay(coefficients @ vectors, rows[:, -2] * known.basis.sample_rate)
        return lambda low, high: moved[:, low:high], points, len(rows)

    def _band_of(self, vectors: Array) -> Array:
        return bands.pointwise(*self._waveforms(vectors), (0.5, 0.05, 0.95))

    @cached_property
    def _band(self) -> Array:
        return self._band_of(self._posterior.basis.vectors)

    def _lines(self) -> list[str]:
        def line(name: str, draws: Array, form: str) -> str:
            median, lower, upper = bands.describe(draws).values()
            return f"{name}: {median:{form}} (90%: {lower:{form}} to {upper:{form}})"

        lines = [
            f"Signal: {self._posterior.basis.leading} vectors "
            f"{'and their remainder ' * bool(self._posterior.basis.remainder)}"
            f"from {self._posterior.basis.label}, "
            f"in {', '.join(self._posterior.detectors)}",
            *self.noise[0]._settings_lines(),
            line("SNR", self.snr, ".1f"),
            line("Arrival", self.arrival_time, ".5f")
            if self._posterior.window
            else f"Arrival: {self._posterior.arrival:.14g}, as given",
        ]
        if (evidence := self.log_bayes_factor) is not None:
            verdict = "strong" if evidence > STRONG_EVIDENCE else "weak" if evidence > 1 else "no"
            lines.append(
                f"Log Bayes factor against noise alone: {evidence:.1f} ({verdict} evidence)"
            )
        if (odds := self.log_coherence_odds) is not None:
            verdict = "coherent" if odds > 1 else "unrelated" if odds < -1 else "undecided"
            lines.append(
                f"Log odds of one signal against unrelated transients: {odds:.1f} ({verdict})"
            )
        if (statistics := self._posterior.statistics) is not None:
            louder = int(np.sum(statistics[1:] >= statistics[0]))
            lines.append(
                f"False-alarm probability: {'at most ' * (not louder)}"
                f"{self.false_alarm_probability:.3g} "
                f"({louder:,} of {statistics.size - 1:,} background windows score as high)"
            )
        return lines + [line(name, draws, ".4g") for name, draws in self.parameters.items()]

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

        cross = None if self._posterior.cross is None else self._band_of(self._posterior.cross)
        title = f"Basis: {self._posterior.basis.label}. SNR {np.median(self.snr):.1f}"
        return Waveform(
            self.time, self._band, cross, self.arrival_time, title, self._posterior.statistics
        )

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.signal import draw_waveform

        draw_waveform(axes, self._picture)

    def _draw(self, figure: "Figure") -> None:
        from semipsd.plots.signal import draw_reconstruction

        draw_reconstruction(figure, self._picture, bool(self._posterior.window))
