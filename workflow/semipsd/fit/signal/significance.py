"""How a signal stands against the data's own noise, and against glitches. The PSDs are known."""

from collections.abc import Sequence

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.fit.joint.part import Part
from semipsd.fit.signal.network import Response
from semipsd.fit.signal.projection import Placing
from semipsd.sampler.signal.coefficients import Marginal, Prior, log_mean_exp
from semipsd.sampler.signal.model import Signal

COARSER = 4  # than the chain's scan of the window


class Search:
    """The same search, in the event's window and in others of the segment that holds it."""

    def __init__(
        self,
        signal: Signal,
        detectors: Sequence[Sequence[Part]],
        placing: Placing,
        responses: Sequence[Response],
        weights: Array,
        count: int,
    ) -> None:
        self.signal, self.count, self.masks, self.lags = signal, count, [], []
        for number, (parts, response) in enumerate(zip(detectors, responses, strict=True)):
            time = placing.arrival + response.delay
            index = max(j for j, part in enumerate(parts) if j == 0 or part.segment.start <= time)
            own = signal.parts[number * len(parts) + index]
            self.masks.append(mask := np.zeros(weights.size))
            mask[own] = 1
            leading = np.eye(placing.plus.leading, signal.size)
            white = np.array([signal.waveform(row)[own] for row in leading]) * np.sqrt(weights[own])
            self.lags.append(_lags(parts[index], white, placing.window))
        room = min(map(len, self.lags))
        if count > (most := room ** min(len(detectors), 2)):
            raise InputError(
                f"background is {count:,}, but only {most:,} windows fit in the data, away from "
                "the event, the ends and any gaps: lengthen the stretch, narrow the window, or "
                "ask for fewer"
            )
        self.lags = [lags[: min(room, count)] for lags in self.lags]

    def statistics(self, weights: Array, residual: Array) -> Array:
        """The log Bayes factor of the shrinking prior: at the event, and then in each other window.

        In a network, once the windows are used up, the detectors slide against each other.
        """
        signal, cells = self.signal, max(8, self.signal.cells // COARSER)
        gram = signal.gram(weights * np.sum(self.masks, axis=0))
        marginal = Marginal(gram, Prior.shrinking(gram))

        def scan(data: Array, mask: Array) -> Array:
            return marginal.rotation @ signal.scan(weights * mask * data, cells)

        def evidence(rotated: Array) -> float:
            terms = marginal.terms(rotated)
            return float(log_mean_exp(terms) + np.log(len(terms)))

        found = [evidence(scan(signal.data, np.sum(self.masks, axis=0)))]
        scans = [
            [scan(signal.aligned(residual, lag), mask).astype(np.float32) for lag in lags]
            for lags, mask in zip(self.lags, self.masks, strict=True)
        ]
        for slide, index in (divmod(number, len(scans[0])) for number in range(self.count)):
            chosen = [own[(index + j * slide) % len(own)] for j, own in enumerate(scans)]
            found.append(evidence(np.sum(chosen, axis=0, dtype=float)))
        return np.array(found)


def _lags(part: Part, white: Array, window: float) -> Array:
    """To each window that overlaps no other, nearest first. `white` is the whitened basis."""
    segment, spectrum = part.segment, part.stretch.spectrum
    full = np.pad(white, [(0, 0), (spectrum.first_bin, 0)])
    energy = np.sum(np.fft.irfft(full, spectrum.n) ** 2, axis=0).cumsum()
    if not energy[-1]:  # this detector does not respond
        return np.zeros(segment.n)
    low, early, late, high = np.searchsorted(
        energy, energy[-1] * np.array([0.02, 0.25, 0.75, 0.98])
    )
    reach, edge = np.ceil(np.array([window, segment.taper]) * spectrum.sample_rate).astype(int)
    step = 2 * reach + max(late - early, 4)
    lags = np.arange(2 * reach + high - low + 1, segment.n, step)
    lags = np.column_stack([lags, -lags]).ravel()
    low, high = low - reach, high + reach + 1
    lags = lags[(low + lags >= edge) & (high + lags <= segment.n - edge)]
    lost = np.r_[0, np.isnan(segment.values).cumsum()]
    at_event = np.ptp(lost[np.clip([low, high], 0, segment.n)])
    return lags[lost[high + lags] - lost[low + lags] <= 2 * at_event + 8] / spectrum.sample_rate


def log_coherence_odds(signal: Signal, weights: Array, detectors: int) -> float | None:
    """One signal in all detectors, against a transient of its own, or none, in each."""
    if detectors < 2:
        return None

    def evidence(weights: Array) -> float:
        gram = signal.gram(weights)
        return signal.evidence(weights, Prior.shrinking(gram)) if np.trace(gram) > 0 else 0.0

    sizes = [part.stop - part.start for part in signal.parts]
    owner = np.arange(detectors).repeat(len(sizes) // detectors).repeat(sizes)
    alone = np.array([evidence(weights * (owner == number)) for number in range(detectors)])
    return float(evidence(weights) - np.sum(np.logaddexp(0, alone) - np.log(2)))
