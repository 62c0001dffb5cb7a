"""The PSDs of consecutive segments."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.posterior.noise import NoisePosterior, Segments
from semipsd.results.changes import band_means, change_probabilities
from semipsd.results.pooled import psd_fit
from semipsd.results.psd import PSDFit
from semipsd.results.result import view
from semipsd.results.uses import NoiseResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIGNIFICANT = 0.05  # the noise is called non-stationary when "no change" is less probable
# Values of a PSD, and draws, behind that test.
CHANGE_BUDGET = 2**24
CHANGE_DRAWS = (30, 500)


class SegmentedFit(NoiseResult):
    """The PSDs of consecutive segments, from `estimate_psd` or `load`.

    It is like a `PSDFit`, but its arrays have one more axis in front, for the segment.

    Attributes
    ----------
    segments : list of PSDFit
        Each segment's own fit.
    """

    def __init__(self, posteriors: Sequence[NoisePosterior]) -> None:
        self._posteriors = [*posteriors]
        self.segments = [PSDFit(posterior) for posterior in posteriors]

    def __getattr__(self, name: str) -> Any:
        is_a_psds = not name.startswith("_") and hasattr(PSDFit, name)
        advice = f": each segment has its own, as in fit.segments[0].{name}" if is_a_psds else ""
        raise AttributeError(f"a SegmentedFit has no {name!r}{advice}")

    @property
    def edges(self) -> Array:
        """When the segments begin and the last ends, of shape (segments + 1,), in seconds."""
        first = self._grid
        return first.start + first.duration * np.arange(len(self.segments) + 1)

    @property
    def median(self) -> Array:
        """Each median PSD, of shape (segments, frequencies), in the data's unit squared per Hz."""
        return np.array([fit.median for fit in self.segments])

    def interval(self, level: float = 0.9, uniform: bool = False) -> tuple[Array, Array]:
        """A credible band for each segment's PSD.

        Parameters
        ----------
        level : float
            The posterior probability that the band holds, between 0 and 1.
        uniform : bool
            Whether it holds the whole curve at once, rather than each point by itself.

        Returns
        -------
        lower, upper : ndarray, shape (segments, frequencies)
            In the unit of `median`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, segments=2, seed=1)
        >>> fit.interval(0.9)[0].shape
        (2, 127)
        """
        lower, upper = np.stack([fit.interval(level, uniform) for fit in self.segments], axis=1)
        return lower, upper

    def psd_draws(self) -> Array:
        """The draws of each PSD. Where one segment ran longer than another, its last ones count.

        Returns
        -------
        ndarray, shape (segments, chains, draws, frequencies)
            In the unit of `median`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, segments=2, seed=1)
        >>> fit.psd_draws()[:, :, 0].shape
        (2, 2, 127)
        """
        return _stacked([fit.psd_draws() for fit in self.segments])

    def power(self, fmin: float | None = None, fmax: float | None = None) -> Array:
        """Each segment's variance between two frequencies.

        Parameters
        ----------
        fmin, fmax : float, optional
            The range of frequencies, in Hz. By default it is the whole band.

        Returns
        -------
        ndarray, shape (segments, chains, draws)
            In the data's unit squared. The draws are those of `psd_draws`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, segments=2, seed=1)
        >>> np.median(fit.power(), axis=(1, 2)).round().tolist()
        [1.0, 1.0]
        """
        return _stacked([fit.power(fmin, fmax) for fit in self.segments])

    @property
    def lines(self) -> list[dict[str, float]]:
        """A list of every segment's lines, as for a `PSDFit`. Each has its `segment`, from 1."""
        numbered = enumerate(self.segments, 1)
        return [{"segment": number, **line} for number, fit in numbered for line in fit.lines]

    @property
    def diagnostics(self) -> dict[str, Any]:
        """A dict as for a `PSDFit`, with the worst R-hat and ESS of any segment.

        The rest is from the `segment` that mixes worst.
        """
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
        """A dict as for a `PSDFit`, over all segments. The p-value has Bonferroni's correction."""
        each = [fit.goodness for fit in self.segments]
        outliers = ("outlier_frequencies", "outlier_times")
        return {
            "variance": float(np.mean([found["variance"] for found in each])),
            "normality_p": min(1.0, len(each) * min(found["normality_p"] for found in each)),
            **{name: [place for found in each for place in found[name]] for name in outliers},
        }

    @property
    def change_probability(self) -> Array:
        """The probability of a change at each boundary, of shape (segments − 1,)."""
        return self._changes[0]

    @property
    def stationary(self) -> bool:
        """Whether the noise may be stationary: False if no change at all is under 5% probable."""
        return self._changes[1] >= SIGNIFICANT

    @cached_property
    def _changes(self) -> tuple[Array, float]:
        count = int(np.clip(CHANGE_BUDGET // self.frequency.size, *CHANGE_DRAWS))
        psds = (each.psds.thinned(count).psd(0, each.size) for each in self._posteriors)
        return change_probabilities([*map(band_means, psds)])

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
            "tones": self.tones,
            "envelope": self._envelope_summary(),
            "transients": self.transients if self._transients else None,
            "notes": self.segments[0]._posterior.notes,
            "choices": self.choices,
            "diagnostics": self.diagnostics,
            "warnings": self.warnings,
            "segments": [fit.summary() for fit in self.segments],
        }

    def _columns(self) -> dict[str, Array]:
        each = [fit._columns() for fit in self.segments]
        size = self.frequency.size
        return {
            "segment": np.arange(1, len(each) + 1).repeat(size),
            "start": np.repeat([fit._grid.start for fit in self.segments], size),
            **{name: np.concatenate([columns[name] for columns in each]) for name in each[0]},
        }

    @property
    def _stored(self) -> Segments:
        return Segments(self._posteriors)

    def _verdict(self) -> str:
        verdict = "consistent with stationary noise" if self.stationary else "not stationary"
        chance = self._changes[1]
        return f"{verdict}: P(no change) " + ("< 0.001" if chance < 0.001 else f"= {chance:.2g}")

    def _lines(self) -> list[str]:
        changes = zip(self.edges[1:-1], self.change_probability, strict=True)
        return [
            f"{len(self.segments)} segments, of which the first:",
            *self.segments[0]._settings_lines(),
            *self._component_lines(),
            f"The series is {self._verdict()}",
            *(f"A change at {time:.14g}: probability {p:.2f}" for time, p in changes if p > 0.5),
        ]

    def _variables(self) -> dict[str, Any]:
        each = [fit._variables() for fit in self.segments]
        return {
            name: (extra, draws)
            if extra is None
            else (("segment", *extra), np.moveaxis(_stacked([one[name][1] for one in each]), 0, 2))
            for name, (extra, draws) in each[0].items()
        }

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.psd import draw_segments, mark_gaps

        units = self._posteriors[0].time_unit, self._posteriors[0].unit
        changes = self.change_probability, self._verdict()
        draw_segments(axes, self.edges, self.frequency, self.median, *changes, *units)
        mark_gaps(axes, self._gaps / (len(self.segments) * self._grid.n))


def _stacked(draws: list[Array]) -> Array:
    """Each segment runs until it has converged, so they differ in their numbers of draws."""
    count = min(each.shape[1] for each in draws)
    return np.array([each[:, -count:] for each in draws])


def join(posteriors: Sequence[NoisePosterior]) -> PSDFit | SegmentedFit:
    return psd_fit(posteriors[0]) if len(posteriors) == 1 else SegmentedFit(posteriors)


view.register(Segments, lambda posterior: SegmentedFit(posterior.segments))
