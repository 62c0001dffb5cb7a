"""The PSDs of consecutive segments."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.results.changes import band_means, change_probabilities
from semipsd.results.psd import PSDFit
from semipsd.results.uses import NoiseResult
from semipsd.store.posteriors import Segments

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIGNIFICANT = 0.05  # the noise is called non-stationary when "no change" is less probable


class SegmentedFit(NoiseResult):
    """As a PSDFit, but its arrays have one more axis in front, for the segment."""

    def __init__(self, posteriors: Sequence[NoisePosterior]) -> None:
        self.segments = [PSDFit(posterior) for posterior in posteriors]

    @property
    def edges(self) -> Array:
        """The times at which the segments begin, and at which the last ends."""
        first = self._grid
        return first.start + first.duration * np.arange(len(self.segments) + 1)

    @property
    def median(self) -> Array:
        return np.array([fit.median for fit in self.segments])

    def interval(self, level: float = 0.9, uniform: bool = False) -> tuple[Array, Array]:
        lower, upper = np.stack([fit.interval(level, uniform) for fit in self.segments], axis=1)
        return lower, upper

    def psd_draws(self) -> Array:
        return np.array([fit.psd_draws() for fit in self.segments])

    def power(self, fmin: float | None = None, fmax: float | None = None) -> Array:
        return np.array([fit.power(fmin, fmax) for fit in self.segments])

    @property
    def lines(self) -> list[dict[str, float]]:
        """Every segment's lines, each with its `segment`, from 1."""
        numbered = enumerate(self.segments, 1)
        return [{"segment": number, **line} for number, fit in numbered for line in fit.lines]

    @property
    def diagnostics(self) -> dict[str, Any]:
        """The worst R-hat and ESS of any segment. The rest is from the one that mixes worst."""
        each = [fit.diagnostics for fit in self.segments]
        worst = int(np.argmin([found["ess_bulk"] for found in each]))
        return each[worst] | {
            "segment": worst + 1,
            "r_hat": float(np.max([found["r_hat"] for found in each])),
            "ess_tail": float(np.min([found["ess_tail"] for found in each])),
            "at_limit": any(found["at_limit"] for found in each),
        }

    @property
    def goodness(self) -> dict[str, Any]:
        """Over all segments. The p-value is the smallest, times their number."""
        each = [fit.goodness for fit in self.segments]
        outliers = ("outlier_frequencies", "outlier_times")
        return {
            "variance": float(np.mean([found["variance"] for found in each])),
            "normality_p": min(1.0, len(each) * min(found["normality_p"] for found in each)),
            **{name: [place for found in each for place in found[name]] for name in outliers},
        }

    @property
    def change_probability(self) -> Array:
        """That the noise changed, at each of the boundaries between segments."""
        return self._changes[0]

    @property
    def stationary(self) -> bool:
        """False if the probability that nothing changed is under 5%."""
        return self._changes[1] >= SIGNIFICANT

    @cached_property
    def _changes(self) -> tuple[Array, float]:
        count = int(np.clip(2**24 // self.frequency.size, 30, 500))
        return change_probabilities(
            [band_means(fit._posterior.some_psds(count)) for fit in self.segments]
        )

    @property
    def warnings(self) -> list[str]:
        numbered = enumerate(self.segments, 1)
        return [f"Segment {number}: {text}" for number, fit in numbered for text in fit.warnings]

    def summary(self) -> dict[str, Any]:
        return {
            "seed": self.seed,
            "stationary": self.stationary,
            "probability_stationary": self._changes[1],
            "boundaries": self.edges[1:-1].tolist(),
            "change_probability": self.change_probability.tolist(),
            "notes": self.segments[0]._posterior.notes,
            "diagnostics": self.diagnostics,
            "warnings": self.warnings,
            "segments": [fit.summary() for fit in self.segments],
        }

    def _columns(self) -> dict[str, Array]:
        each, size = [fit._columns() for fit in self.segments], self.frequency.size
        return {
            "segment": np.arange(1, len(each) + 1).repeat(size),
            "start": np.repeat([fit._grid.start for fit in self.segments], size),
            **{name: np.concatenate([columns[name] for columns in each]) for name in each[0]},
        }

    @property
    def _parts(self) -> list[PSDFit]:
        return self.segments

    @property
    def _stored(self) -> Segments:
        return Segments([fit._posterior for fit in self.segments])

    def _verdict(self) -> str:
        verdict = "consistent with stationary noise" if self.stationary else "not stationary"
        chance = self._changes[1]
        return f"{verdict}: P(no change) " + ("< 0.001" if chance < 0.001 else f"= {chance:.2g}")

    def _lines(self) -> list[str]:
        changes = zip(self.edges[1:-1], self.change_probability, strict=True)
        return [
            f"{len(self.segments)} segments, of which the first:",
            *self.segments[0]._settings_lines(),
            f"The series is {self._verdict()}",
            *(f"A change at {time:.14g}: probability {p:.2f}" for time, p in changes if p > 0.5),
        ]

    def _variables(self) -> dict[str, Any]:
        each = [fit._variables() for fit in self.segments]
        return {
            name: (extra, draws)
            if extra is None
            else (("segment", *extra), np.stack([one[name][1] for one in each], axis=2))
            for name, (extra, draws) in each[0].items()
        }

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.psd import draw_segments, mark_gaps

        unit, chances = self.segments[0]._posterior.time_unit, self.change_probability
        draw_segments(axes, self.edges, self.frequency, self.median, chances, self._verdict(), unit)
        mark_gaps(axes, self._all_gaps / (len(self.segments) * self._grid.n))


def join(posteriors: Sequence[NoisePosterior]) -> PSDFit | SegmentedFit:
    return PSDFit(posteriors[0]) if len(posteriors) == 1 else SegmentedFit(posteriors)
