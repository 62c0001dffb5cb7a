"""The PSDs of consecutive segments."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.arrays import Array
from semipsd.posterior.changes import band_means, change_probabilities
from semipsd.posterior.psd import PSDFit
from semipsd.posterior.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

SIGNIFICANT = 0.05  # the noise is called non-stationary when "no change" is less probable


@dataclass(repr=False, eq=False)
class SegmentedFit(Result):
    """As a PSDFit, but its arrays have one more axis in front, for the segment."""

    segments: list[PSDFit]

    @property
    def frequency(self) -> Array:
        return self.segments[0].frequency

    @property
    def seed(self) -> int:
        return self.segments[0].seed

    @property
    def edges(self) -> Array:
        """The times at which the segments begin, and at which the last ends."""
        first = self.segments[0]._spectrum
        return first.start + first.duration * np.arange(len(self.segments) + 1)

    @property
    def median(self) -> Array:
        return np.array([fit.median for fit in self.segments])

    def interval(self, level: float = 0.9, uniform: bool = False) -> tuple[Array, Array]:
        lower, upper = np.stack([fit.interval(level, uniform) for fit in self.segments], axis=1)
        return lower, upper

    def psd_draws(self) -> Array:
        return np.array([fit.psd_draws() for fit in self.segments])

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
        return change_probabilities([band_means(fit._some_psds(count)) for fit in self.segments])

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
            "notes": self.segments[0]._notes,
            "warnings": self.warnings,
            "segments": [fit.summary() for fit in self.segments],
        }

    def to_dataframe(self) -> "pd.DataFrame":
        import pandas as pd

        frames = [
            pd.DataFrame({"segment": number, "start": fit._spectrum.start, **fit._columns()})
            for number, fit in enumerate(self.segments, 1)
        ]
        return pd.concat(frames, ignore_index=True)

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

    def _draw(self, figure: "Figure") -> None:
        from semipsd.plots.results import draw_segments

        draw_segments(figure.subplots(), self)
