"""The likelihood of the terms whose unknowns are drawn together, given all the rest.

Channels that predict each other also pin each other. At a high coherence, one's missing samples or
trend could hardly move while the other's stood still.
"""

from dataclasses import dataclass

import numpy as np

from semipsd.core.arrays import Array
from semipsd.likelihood.likelihood import State
from semipsd.likelihood.modulation import Modulation


@dataclass(frozen=True)
class Decoupling:
    """I − T, which turns the channels' coefficients into those of their innovations."""

    transfers: dict[tuple[int, int], Array]
    band: slice

    def apply(self, coefficients: Array) -> Array:
        out, inside = coefficients.astype(complex), coefficients[..., self.band]
        for (k, j), transfer in self.transfers.items():
            out[..., k, self.band] -= transfer * inside[..., j, :]
        return out

    def transpose(self, coefficients: Array) -> Array:
        backward = {(j, k): transfer.conj() for (k, j), transfer in self.transfers.items()}
        return Decoupling(backward, self.band).apply(coefficients)


class Group:
    """One term, or all those of a coupled model. If c more is subtracted from their series,

        log L = − Σ w |x − U c|² + constant.

    U is an envelope's `Modulation`, a `Decoupling`, or nothing. The `residual` x and the `weights`
    w have a row for each term, from zero to Nyquist. `missing` indexes those rows' samples end to
    end.
    """

    def __init__(self, state: State, terms: tuple[int, ...]) -> None:
        self.state, self.terms, self.n = state, terms, state.terms[terms[0]].spectrum.n
        self.transform: Modulation | Decoupling | None
        if len(terms) == 1:
            rows, self.transform = [state.gaussian(*terms)], state.modulations.get(*terms)
        else:
            rows = [state.gaussian(j, given_others=False) for j in terms]
            self.transform = Decoupling(state.transfers, state.bands[0])
        self.residual, self.weights = map(np.array, zip(*rows, strict=True))
        self.missing = np.concatenate(
            [state.terms[j].missing + row * self.n for row, j in enumerate(terms)]
        )

    @property
    def level(self) -> Array | float:
        """The envelope at the missing samples."""
        return self.transform.level[self.missing] if isinstance(self.transform, Modulation) else 1.0

    def apply(self, change: Array) -> Array:
        """U times it."""
        return self.transform.apply(change) if self.transform else change

    def pull(self, gradient: Array) -> Array:
        """A gradient by x, as one by the missing samples."""
        gradient = self.transform.transpose(gradient) if self.transform else gradient
        return np.fft.irfft(gradient, self.n).ravel()[self.missing]

    def coefficients(self, values: Array) -> Array:
        """Of the series that have these values at the missing samples, and are otherwise zero."""
        full = np.zeros((len(self.terms), self.n))
        full.ravel()[self.missing] = values
        return np.fft.rfft(full)

    def times(self, values: Array) -> Array:
        """Q_mm times such values, where Q is the precision matrix of the samples."""
        return self.pull(self.n * self.weights * self.apply(self.coefficients(values)))

    def precision(self) -> Array:
        """Q's eigenvalues, or its blocks, as (term, term, bin). An envelope is left out."""
        if not isinstance(self.transform, Decoupling):
            return self.n * self.weights[None]
        units = np.eye(len(self.terms))[..., None] * np.ones(self.weights.shape[1])
        columns = (self.transform.transpose(self.weights * self.apply(unit)) for unit in units)
        return self.n * np.stack([*columns], axis=1)


def move(state: State, terms: tuple[int, ...], change: Array, shifts: Array) -> None:
    """Subtract this `change` from the terms, of which the `shifts` of missing samples are part."""
    for j, row in zip(terms, change, strict=True):
        state.subtract_observed(j, row)
        state.imputed[j] += shifts[: state.imputed[j].size]
        shifts = shifts[state.imputed[j].size :]
