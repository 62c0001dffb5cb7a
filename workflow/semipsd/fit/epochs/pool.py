"""What a fit needs of any number of epochs. Pools add, so records can be reduced apart."""

from dataclasses import dataclass

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.settings import Settings
from semipsd.core.spectra import octaves, squared_modulus, tukey
from semipsd.core.stored import stored
from semipsd.fit.epochs.cutting import Batch
from semipsd.fit.epochs.transform import debiased, hann, windowed
from semipsd.select.pooled.scatter import Groups, band_levels, loud_epochs


@dataclass(frozen=True)
class Plan:
    """The way that epochs are cut and transformed."""

    n: int
    rate: float
    taper: float | None  # without one, the window's bias is removed
    degree: int
    flat: bool = False  # whether all the samples of an epoch count alike, though no taper was given

    @classmethod
    def of(cls, n: int, rate: float, settings: Settings) -> "Plan":
        if (settings.taper or 0) > n / rate / 2:
            raise InputError(
                f"taper is {settings.taper:g} s at each end, but an epoch lasts {n / rate:g} s"
            )
        return cls(n, rate, settings.taper, settings.degree)

    @property
    def window(self) -> Array:
        return hann(self.n) if self.is_hann else tukey(self.n, (self.taper or 0) * self.rate)

    @property
    def is_hann(self) -> bool:
        return self.taper is None and not self.flat

    @property
    def correlation(self) -> float:
        """The number of neighbouring bins that the window makes count as one."""
        return 1 / _counts(self.window, 1, 0)

    @property
    def hop(self) -> int:
        """The samples between epochs. One window rises as the last falls, so no data are wasted."""
        return self.n - (self.n // 2 if self.is_hann else round((self.taper or 0) * self.rate))


@stored("pool")
@dataclass(frozen=True)
class Pool:
    epochs: int
    cross: Array  # (channel, channel, bin): the sum of their X Xᴴ, from zero to Nyquist
    norms: Array  # (channel, bin): the root of the sum of their squared periodograms
    levels: Array  # this and the next are those of `Groups`
    counts: Array
    left_out: list[list]  # rows of the record's name, the epoch's start, and "loud" or "constant"

    @classmethod
    def of(cls, batch: Batch, plan: Plan, band: slice) -> "Pool":
        """Pool a batch, less the epochs that are constant or stand out in the band."""
        constant = ~np.ptp(batch.values, axis=2).all(axis=1)
        x = batch.values[~constant]
        window = plan.window
        kept = np.flatnonzero(~constant)
        coefficients = windowed(x, window, plan.degree, plan.rate, plan.n)
        loud = np.zeros(len(batch), bool)
        if kept.size:
            loud[kept] = loud_epochs(squared_modulus(coefficients), band, 1 / plan.correlation)
        x, coefficients, kept = (each[~loud[kept]] for each in (x, coefficients, kept))
        if plan.taper is None and kept.size:
            coefficients, window = debiased(x, coefficients, plan.degree, plan.rate, plan.flat)

        power = squared_modulus(coefficients)
        edges = octaves(1, (plan.n + 1) // 2)
        groups = Groups(np.empty((0, x.shape[1], edges.size - 1)), np.empty(0))
        if kept.size:
            steps = np.diff(batch.starts[kept]) * plan.rate
            same = np.array(batch.records)[kept]
            pairs = np.sum((np.abs(steps - plan.hop) < 0.5) & (same[1:] == same[:-1]))
            each = _counts(window, kept.size, pairs, plan.hop) / kept.size
            logs = np.log(power.mean(axis=0)[:, : edges[-1]] + 1e-300)
            sizes = np.exp(np.add.reduceat(logs, edges[:-1], axis=1) / np.diff(edges))
            groups = Groups(band_levels(power, edges) * sizes, np.full(kept.size, each)).fewer()
        left_out = [
            [batch.records[at], float(batch.starts[at]), "loud" if loud[at] else "constant"]
            for at in np.flatnonzero(loud | constant)
        ]
        cross = np.einsum("eif,ejf->ijf", coefficients, coefficients.conj())
        largest = power.max(axis=0, initial=1e-300)  # Dividing by it keeps the squares finite.
        norms = largest * np.linalg.norm(power / largest, axis=0)
        return cls(kept.size, cross, norms, *groups, left_out)

    def __add__(self, other: "Pool") -> "Pool":
        return Pool(
            self.epochs + other.epochs,
            self.cross + other.cross,
            np.hypot(self.norms, other.norms),
            np.concatenate([self.levels, other.levels]),
            np.concatenate([self.counts, other.counts]),
            self.left_out + other.left_out,
        )


def _counts(window: Array, epochs: int, pairs: int, hop: int = 0) -> float:
    """Return the independent periodograms that a smooth curve sees, with so many overlaps.

    With W(t) the sum of all their squared windows, it is (Σ W)² / (n Σ W²).
    """
    square = window**2
    overlap = square[hop:] @ square[: square.size - hop]
    return (epochs * square.sum()) ** 2 / (
        square.size * (epochs * square @ square + 2 * pairs * overlap)
    )
