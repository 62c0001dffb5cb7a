"""What a fit leaves of each term: its PSD's draws, with all that makes sense of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.core.choices import Choice
from semipsd.core.draws import Draws
from semipsd.core.faults import Fault
from semipsd.core.settings import Schedule
from semipsd.core.spectra import Spectrum
from semipsd.core.stored import stored
from semipsd.core.units import time_text
from semipsd.kernels.diagnostics import Diagnostics, argsort, diagnose
from semipsd.noise.model import NoiseCurves
from semipsd.posterior.part import Part
from semipsd.posterior.psd import PSDDraws
from semipsd.posterior.tree import Posterior

P = TypeVar("P", bound=Part)
BUDGET = 2**27  # values of the PSD behind an interval: for very long series, the draws are thinned
PROBES = 300  # So many frequencies are judged first, in a band of over five times as many.
CHUNKS_AT_ONCE = 16  # enough to keep all the cores busy


class Summary(NamedTuple):
    """A PSD's interval and convergence, at each of some frequencies."""

    quantiles: Array  # (3, frequency): the median, and the ends of the 90% interval
    diagnostics: Diagnostics  # of the log PSD

    @classmethod
    def concatenate(cls, parts: list["Summary"]) -> "Summary":
        quantiles, diagnostics = zip(*parts, strict=True)
        return cls(np.hstack(quantiles), Diagnostics.concatenate(diagnostics))


@stored("pooling")
@dataclass(frozen=True)
class Pooling:
    """The epochs behind a mean periodogram, as one channel has them."""

    epochs: int
    debiased: bool  # whether the window's bias was removed
    factor: Array  # (channels, bin): its row of a factor F of the mean X Xᴴ = F Fᴴ, from zero
    counts: Array  # of independent periodograms, at each bin in the band
    left_out: list[list]  # rows of a record's name, a start and an end, and "loud" or "constant"
    levels: Array  # of consecutive groups of the epochs, over their mean
    dispersion: float  # the levels' variance over what one PSD gives, in the worst octave, or 1


@stored("octaves")
@dataclass(frozen=True)
class Octaves:
    """The power that the data have in each octave, by periodograms that need no model."""

    edges: Array  # in bins from the band's first
    least: Array  # under any of the windows, summed over the octave's bins
    most: Array
    count: float = 1.0  # of the independent periodograms behind them


@stored("noise")
@dataclass(eq=False)
class NoisePosterior(Posterior):
    """The posterior of one term. For a single stretch or pool, it is the whole tree."""

    spectrum: Spectrum  # on the segment's own frequencies
    model: NoiseCurves
    draws: Draws
    acceptance: dict[str, float]  # by name, so that stored fits outlive a change of moves
    schedule: Schedule
    notes: list[str]
    time_unit: str
    unit: str  # this and the next are as for a `Series`
    time_zero: float | None
    gate: bool
    warnings: list[str]  # about the data and the options
    filled: Array | None  # the samples, with the missing ones at their posterior mean
    gaps: Array | None  # rows of the first missing sample, and one past the last
    # Where a mean residual would not look like noise: one draw of it, and of its PSD. They are on
    # the term's frequencies. Otherwise `spectrum` is the mean residual.
    residual: Spectrum | None
    residual_psd: Array | None
    parts: dict[str, Part]  # of the components, by name
    choices: list[Choice]
    pooling: Pooling | None = None  # `spectrum` is then the root of the mean periodogram
    faults: list[Fault] = field(default_factory=list)  # of the recording, that were not mended
    octaves: Octaves | None = None
    _summaries: list[Summary] = field(default_factory=list, init=False, repr=False)

    @property
    def size(self) -> int:
        return self.spectrum.coefficients.size

    @property
    def terms(self) -> dict[str, "NoisePosterior"]:
        return {"the series": self}

    @cached_property
    def psds(self) -> PSDDraws:
        """Every draw of the PSD that is reported."""
        return PSDDraws.of(self.spectrum, self.model, self.draws, [*self.parts.values()])

    @cached_property
    def thinned(self) -> PSDDraws:
        """The draws that intervals are made from."""
        count = len(self.draws)
        stride = min(count * self.size // BUDGET, count // self.model.fewest_draws)
        if stride <= 1:
            return self.psds
        return self.psds.take(self.by_chain(np.arange(count))[:, ::stride].ravel())

    def part(self, kind: type[P]) -> P | None:
        """Return the part of this class, if the fit has one."""
        return next((part for part in self.parts.values() if isinstance(part, kind)), None)

    def probed(self) -> Iterator[Diagnostics]:
        """Yield the diagnostics of a few frequencies, if judging them all would take long."""
        if self.size > 5 * PROBES:
            places = np.linspace(0, 1, PROBES, endpoint=False) ** 2
            yield self.diagnose((self.size * places).astype(int))

    def when(self, time: float) -> str:
        return time_text(time, self.spectrum.sample_rate, self.time_zero)

    def curves(self, low: int, high: int) -> Array:
        return self.thinned.psd(low, high)

    @cached_property
    def summary(self) -> Summary:
        """The summary at every frequency."""
        return Summary.concatenate([*self.summaries()])

    def summaries(self) -> Iterator[Summary]:
        """Yield the summary in pieces, for those who may not need it all. None is made twice."""

        def reduce(chunk: Array) -> Summary:
            logs = np.log(chunk.T, order="C")
            order = argsort(logs)
            by_chain = logs.reshape(len(logs), self.schedule.chains, -1)
            quantiles = intervals.quantiles(chunk, intervals.USUAL, order)
            return Summary(quantiles, diagnose(by_chain, order))

        probes = self.model.probes(self.draws)
        if probes is not None:
            nearest = np.interp(np.arange(self.size), probes, np.arange(probes.size)).round()
            found = Diagnostics(*(each[nearest.astype(int)] for each in self.diagnose(probes)))
            shape = self.size, len(self.thinned)
            yield Summary(intervals.pointwise(self.curves, *shape, intervals.USUAL), found)
            return
        spans = intervals.spans(self.size, len(self.thinned))
        for index, first in enumerate(range(0, len(spans), CHUNKS_AT_ONCE)):
            if index == len(self._summaries):
                own = spans[first : first + CHUNKS_AT_ONCE]
                parts = intervals.each_chunk(reduce, self.curves, own)
                self._summaries.append(Summary.concatenate(parts))
            yield self._summaries[index]

    def by_chain(self, values: Array) -> Array:
        return values.reshape(self.schedule.chains, -1, *values.shape[1:])

    def log_psd_at(self, bins: Array) -> Array:
        """Return the log PSD in these bins, with the shape (chain, draw, bin)."""
        psds = [self.psds.psd(at, at + 1) for at in bins]
        return self.by_chain(np.log(np.hstack(psds)))

    def diagnose(self, bins: Array) -> Diagnostics:
        return diagnose(np.moveaxis(self.log_psd_at(bins), -1, 0))

    def traces(self) -> dict[str, Array]:
        return {name: self.by_chain(trace) for name, trace in self.model.traces(self.draws).items()}


@stored("segments")
@dataclass
class Segments(Posterior):
    """The posteriors of consecutive segments, which share nothing."""

    segments: list[NoisePosterior]

    @property
    def terms(self) -> dict[str, NoisePosterior]:
        return {f"segment {number}": term for number, term in enumerate(self.segments, 1)}
