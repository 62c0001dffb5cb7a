"""How a signal stands against the data's own noise. The PSDs are known."""

from collections.abc import Sequence

import numpy as np

from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.coefficients import CoefficientPrior, Marginal, log_mean_exp
from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.fit.signal.model import SignalModel
from semipsd.fit.signal.network import Response
from semipsd.select.segment import Segment

# Than the chain's scan of the window, as a sum needs fewer cells.
COARSER = 4
FEWEST_CELLS = 8
ENERGY = np.array([0.02, 0.25, 0.75, 0.98])  # shares that mark a signal's whole span, and its core
# Samples between windows, and missing ones that a window may have.
SHORTEST_STEP = 4
SPARE_GAP = 8


class Search:
    """The same search, in the event's window and in others of the segment that holds it."""

    def __init__(
        self,
        basis: FourierBasis,
        detectors: Sequence[Sequence[Segment]],
        model: SignalModel,
        responses: Sequence[Response],
        weights: Array,
        count: int,
    ) -> None:
        self.basis = basis
        self.count = count
        self.masks = []
        self.lags = []
        for number, (segments, response) in enumerate(zip(detectors, responses, strict=True)):
            time = model.arrival + response.delay
            index = max(j for j, each in enumerate(segments) if j == 0 or each.start <= time)
            j = number * len(segments) + index
            mask = np.zeros(weights.size)
            mask[basis.terms[j]] = 1
            self.masks.append(mask)
            own = marks(basis, j, weights, model.plus.leading)
            self.lags.append(_lags(segments[index], own, model.window))
        room = min(map(len, self.lags))
        most = room ** min(len(detectors), 2)
        if count > most:
            raise InputError(
                f"background is {count:,}, but only {most:,} windows fit in the data, away from "
                "the event, the ends and any gaps: lengthen the stretch, narrow the window, or "
                "ask for fewer"
            )
        self.lags = [lags[: min(room, count)] for lags in self.lags]

    def statistics(self, data: Array, residual: Array, weights: Array) -> Array:
        """The log Bayes factor of the shrinking prior: at the event, and then in each other window.

        In a network, once the windows are used up, the detectors slide against each other.
        """
        basis = self.basis
        cells = max(FEWEST_CELLS, self.basis.cells // COARSER)
        gram = basis.gram(weights * np.sum(self.masks, axis=0))
        marginal = Marginal(gram, CoefficientPrior.shrinking(gram))

        def scan(data: Array, mask: Array) -> Array:
            return marginal.rotation @ basis.scan(weights * mask * data, cells)

        def evidence(rotated: Array) -> float:
            terms = marginal.terms(rotated)
            return float(log_mean_exp(terms) + np.log(len(terms)))

        found = [evidence(scan(data, np.sum(self.masks, axis=0)))]
        scans = [
            [scan(basis.aligned(residual, lag), mask).astype(np.float32) for lag in lags]
            for lags, mask in zip(self.lags, self.masks, strict=True)
        ]
        for slide, index in (divmod(number, len(scans[0])) for number in range(self.count)):
            chosen = [own[(index + j * slide) % len(own)] for j, own in enumerate(scans)]
            found.append(evidence(np.sum(chosen, axis=0, dtype=float)))
        return np.array(found)


def marks(basis: FourierBasis, j: int, weights: Array, leading: int) -> Array:
    """Return the samples of term j by which the leading vectors, whitened, have spent their ENERGY.

    They are all zero if that term does not see the signal.
    """
    own = basis.terms[j]
    spectrum = basis.spectra[j]
    vectors = np.array([basis.waveform(row)[own] for row in np.eye(leading, basis.size)])
    white = np.fft.irfft(spectrum.from_zero(vectors * np.sqrt(weights[own])), spectrum.n)
    energy = np.sum(white**2, axis=0).cumsum()
    return np.searchsorted(energy, energy[-1] * ENERGY)


def _lags(segment: Segment, marked: Array, window: float) -> Array:
    """Return the lags to windows that do not overlap, nearest first, given the signal's `marks`."""
    spectrum = segment.term.spectrum
    if not marked.any():
        return np.zeros(segment.n)
    low, early, late, high = marked
    reach, edge = np.ceil(np.array([window, segment.taper]) * spectrum.sample_rate).astype(int)
    step = 2 * reach + max(late - early, SHORTEST_STEP)
    lags = np.arange(2 * reach + high - low + 1, segment.n, step)
    lags = np.column_stack([lags, -lags]).ravel()
    low = low - reach
    high = high + reach + 1
    lags = lags[(low + lags >= edge) & (high + lags <= segment.n - edge)]
    lost = np.r_[0, np.isnan(segment.values).cumsum()]
    at_event = np.ptp(lost[np.clip([low, high], 0, segment.n)])
    return (
        lags[lost[high + lags] - lost[low + lags] <= 2 * at_event + SPARE_GAP]
        / spectrum.sample_rate
    )
