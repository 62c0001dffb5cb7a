"""A signal that is a user's function, as each detector's segments see it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from semipsd.components.signal.coefficients import FIXED
from semipsd.components.signal.component import Signal
from semipsd.components.signal.function.component import FunctionSignal
from semipsd.components.signal.function.family import FunctionBasis
from semipsd.components.signal.grid import CoarseGrid
from semipsd.core.arrays import Array
from semipsd.core.basis import Basis
from semipsd.core.draws import Draws, evenly_spaced
from semipsd.core.errors import InputError
from semipsd.core.function import Priors, UserFunction
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.spectra import delays
from semipsd.fit.signal.model import SignalModel
from semipsd.fit.signal.network import Response
from semipsd.fit.signal.posterior import FunctionPosterior, SignalPosterior
from semipsd.fit.signal.verdicts import SEEN, Means
from semipsd.select.segment import Segment

# The stored waveforms: their number, the share of the peak below which their ends are cut, and the
# share of their energy that their principal components may lose.
WAVEFORMS = 200
MOST_VALUES = 2**25
FAINT = 1e-5
LOST = 1e-9
RIPPLE = 16  # samples that are kept round them, for their shifts
REMEMBERED = 200  # of the chains' points, round which the evidence is sought
AT_THE_ENDS = 0.05  # the share of the signal's whitened energy that may lie there
RUNS_OUT = (
    "{:.0%} of the signal lies at the ends of the data or of a segment, where it is not tapered "
    "and shifted as they are, so the parameters may be biased: take a longer stretch round it."
)
TAKEN = (
    "Wavelets with an SNR of {:.1f} lie on the signal, whose own is {:.1f}. Either a glitch does, "
    "or the function does not hold the whole signal, and its parameters may then be biased."
)


@dataclass(frozen=True, kw_only=True)
class FunctionModel(SignalModel):
    """The `functions` give h₊, and any h× that shares its amplitudes."""

    functions: Sequence[UserFunction]
    priors: Priors
    is_cross_free: bool
    is_fixed: bool

    def typical_vectors(self, series: Series, response: Response) -> Array:
        medians = self.priors.values(np.full(len(self.priors.names), 0.5))
        return self._in_time(medians, series, response.delay).reshape(-1, len(series))

    def signal(self, segments: Sequence[Segment], responses: Sequence[Response]) -> Signal:
        seen_by = self._of_each(segments, responses)
        polarisations = 2 if self.is_cross_free else len(self.functions)
        antennas = self._antennas(polarisations, is_scaled=not self.is_fixed)
        family = FunctionBasis(
            self._columns(segments, seen_by),
            self.priors,
            [CoarseGrid(segment.term.spectrum) for segment in segments],
            antennas or np.array(seen_by)[:, :2],
            self.window,
            self.reach,
            stream(0, "function"),
            self.is_cross_free,
            self.is_fixed,
        )
        return FunctionSignal(family, FIXED)  # The pilot sets its prior.

    def family_after(self, family: Any, draws: Draws) -> Any:
        return family.knowing(draws.thinned(REMEMBERED)["point"])

    def posterior(self, series: Series, **fields: Any) -> SignalPosterior:
        """The waveforms come later, as they take calls of the function."""
        nothing = Basis(np.empty((0, 0)), series.sample_rate, 0.0, self.functions[0].label)
        return FunctionPosterior(
            basis=nothing,
            cross=None,
            snr_excess=0.0,
            ranges=dict(zip(self.priors.names, self.priors.edges.tolist(), strict=True)),
            waveforms=Draws({}),
            **fields,
        )

    def finish(self, posterior: Any, series: Series, means: Means) -> None:
        """Keep some draws' waveforms as their principal components, so that no code is stored."""
        count = int(np.clip(MOST_VALUES // len(series), 40, WAVEFORMS))
        draws = posterior.draws.take(evenly_spaced(len(posterior.draws), count))
        pairs = zip(draws["parameters"], draws["coefficients"], strict=True)
        rows = np.array([self._waveform(values, own, series) for values, own in pairs])
        sizes = np.abs(rows).max(axis=(0, 1))
        margin = int(self.reach * series.sample_rate) + RIPPLE
        first, last = np.flatnonzero(sizes >= FAINT * sizes.max())[[0, -1]]
        rows = np.pad(rows[..., first : last + 1], [(0, 0), (0, 0), (margin, margin)])

        flat = rows.reshape(count, -1)
        energies, axes = np.linalg.eigh((flat / (sizes.max() or 1)) @ (flat / (sizes.max() or 1)).T)
        axes = axes[:, energies.cumsum() >= LOST * energies.sum()]
        plus, *cross = np.tensordot(axes.T, rows, 1).swapaxes(0, 1).copy()
        start = series.start + (first - margin) / series.sample_rate - self.arrival
        posterior.basis = replace(posterior.basis, vectors=plus, start=start)
        posterior.cross = cross[0] if cross else None
        posterior.waveforms = Draws(draws.variables | {"coefficients": axes})
        posterior.warnings += self._doubts(means)

    def _doubts(self, means: Means) -> Iterator[str]:
        whole = 0.0
        within = 0.0
        for term, signal, _ in means.powers_in_time():
            edge = int((term.spectrum.taper / 2 + self.reach) * term.spectrum.sample_rate)
            whole += signal.sum()
            within += signal[edge : np.size(term.scale) - edge].sum()
        is_placed_roughly = self.reach or self.functions[0].is_complex
        if is_placed_roughly and whole > SEEN**2 and within < (1 - AT_THE_ENDS) * whole:
            yield RUNS_OUT.format(1 - within / whole)
        rivals = means.rivals()
        if rivals:
            yield TAKEN.format(*rivals)

    def _waveform(self, values: Array, coefficients: Array, series: Series) -> Array:
        """Return h₊ and any h×, with no shift, at the series's own times."""
        columns = self._in_time(values, series, 0.0)
        if self.is_cross_free:
            return coefficients.reshape(2, -1) @ columns[0]
        return coefficients @ columns

    def _called(self, axis: Array, values: Array, used: slice = slice(None)) -> Array:
        """Return the shape (function, column, point). Fixed amplitudes add up the columns."""
        each = [function(axis, values, used) for function in self.functions]
        if len(each[0]) != len(each[-1]):
            raise InputError(f"cross has {len(each[-1])} vectors, the basis {len(each[0])}")
        return np.sum(each, axis=1, keepdims=True) if self.is_fixed else np.array(each)

    def _in_time(self, values: Array, series: Series, delay: float) -> Array:
        lag = self.arrival - series.start + delay
        rate = series.sample_rate
        if not self.functions[0].is_complex:
            return self._called(np.arange(len(series)) / rate - lag, values)
        frequency = np.fft.rfftfreq(len(series), 1 / rate)
        transform = np.nan_to_num(self._called(frequency, values, slice(0)), posinf=0, neginf=0)
        return np.fft.irfft(rate * transform * np.exp(-2j * np.pi * frequency * lag), len(series))

    def _columns(
        self, segments: Sequence[Segment], responses: Sequence[Response]
    ) -> Callable[[Array], list[Array]]:
        """Return what gives each term's columns. Terms on the same axis share one call."""
        calls: dict[tuple, Callable[[Array], Array]] = {}
        steps = []
        for segment, response in zip(segments, responses, strict=True):
            series = segment.series
            grid = segment.term.spectrum
            lag = self.arrival - series.start + response.delay
            if self.functions[0].is_complex and len(series) < 2 * segment.n:
                key: tuple = (grid.duration, grid.band.start, grid.band.stop)
                frequency = np.arange(grid.band.stop) / grid.duration
                calls[key] = partial(self._called, frequency, used=grid.band)
                factor = grid.sample_rate * np.max(segment.scale) * delays(grid, lag)
                steps.append((key, partial(_scaled, grid.band, factor)))
            else:
                key = (lag, series.sample_rate, len(series), None)
                calls[key] = partial(self._in_time, series=series, delay=response.delay)
                steps.append((key, partial(_transformed, segment)))

        def columns(values: Array) -> list[Array]:
            outputs = {key: call(values) for key, call in calls.items()}
            return [step(outputs[key]) for key, step in steps]

        return columns


def _scaled(band: slice, factor: Array, transform: Array) -> Array:
    return transform[..., band] * factor


def _transformed(segment: Segment, samples: Array) -> Array:
    return segment.transform(samples[..., segment.first : segment.first + segment.n])
