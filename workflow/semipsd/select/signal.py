"""The choices for a signal: which glitches go before it, and how much remainder it has."""

from collections.abc import Iterable
from copy import copy

import numpy as np

from semipsd.components.signal.component import Signal
from semipsd.components.transients.component import PURSUIT_SNR
from semipsd.core.arrays import Array
from semipsd.core.choices import Log
from semipsd.select.draft import Draft

UNSEEN = 0.1  # the squared SNR below which a part of the remainder is left to its prior


def take_louder_glitches(draft: Draft, signal: Signal) -> None:
    """Pursue wavelets, for as long as one explains more than the whole signal would.

    The pilot gives the signal the first pick. It would settle on a loud glitch within its window,
    and leave itself to the wavelets. No chain finds its way back from there. A wavelet must win by
    as much as noise can give it, or it would take the part of the signal that a glitch leaves in
    view.
    """

    def least_snr() -> float:
        trial = copy(signal)
        trial.pilot(draft.likelihood.copy(), draft.rng)
        return float(np.hypot(trial.snr, PURSUIT_SNR))

    draft.take_loud_glitches(least_snr)


def by_information(gram: Array, leading: int) -> Array:
    """Return the rotation of the remainder that puts first what the data see best."""
    rotation = np.eye(len(gram))
    rotation[leading:, leading:] = np.linalg.eigh(gram[leading:, leading:])[1].T[::-1]
    return rotation


def count_seen(gram: Array, leading: int, variance: float, logs: Iterable[Log]) -> int:
    """Return how many of those directions are drawn in the chain, under this prior variance."""
    count = int(np.sum(variance * np.linalg.eigvalsh(gram[leading:, leading:]) > UNSEEN))
    for log in logs:
        reason = f"The data see {count} of its directions, and the others keep their prior."
        log.choose("remainder", True, reason)
    return count
