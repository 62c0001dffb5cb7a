"""The regression of the data on a set of wavelets, with their amplitudes integrated out.

With the weights W = K / S and the amplitudes' prior variances v, let A = ΨᴴWΨ + diag(1 / v) = L Lᴴ
and z = L⁻¹ ΨᴴW y. Then the amplitudes are CN(L⁻ᴴ z, A⁻¹), and the p-th wavelet raises the log
evidence of those before it by

    |z_p|² − log(L_pp² v_p).

So a wavelet is judged by bringing it to the end of the order, and computing one row of L.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.components.transients import wavelet
from semipsd.components.transients.prior import LOG_FREQUENCY, LOG_QUALITY, LOG_SNR, TIME
from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper, routine

FIELDS = [
    ("count", "i8"),  # of wavelets
    ("factored", "i8"),  # so many rows of L are up to date
    ("first_bin", "i8"),
    ("offset", "f8"),  # of the prior's cells
    ("work", "f8"),  # multiplications so far, roughly
]
SCALARS = np.dtype((np.record, FIELDS))
FILL_WORK = 6  # building a wavelet costs about as much as so many inner products


class Regression(NamedTuple):
    """A wavelet keeps its slot. The first `count` slots in `order` are in use."""

    scalars: Array  # one SCALARS record
    order: Array
    places: Array  # (slot, coordinate)
    support: Array  # (slot, 2)
    real: Array  # (slot, bin): ψ, within its support
    imag: Array
    norm: Array  # Σ W |ψ|² under the pilot's PSD
    gram: Array  # (slot, slot)
    score: Array  # ψᴴW y
    factor: Array  # L, in the order. Its diagonal is inverted
    whitened: Array  # z, in the order
    reference: Array  # the pilot's weights
    weighted: Array  # (2, bin): working space for W ψ
    fine: Array

    @classmethod
    def of(
        cls, places: Array, offset: float, first_bin: int, reference: Array, slots: int
    ) -> "Regression":
        """Return a regression on these wavelets, which `build` has yet to fill in."""
        bins = reference.size
        return cls(
            scalars=np.array([(len(places), 0, first_bin, offset, 0)], SCALARS),
            order=np.arange(slots),
            places=np.pad(places, [(0, slots - len(places)), (0, 0)]),
            support=np.full((slots, 2), -1),
            real=np.empty((slots, bins)),  # only the pages in use take memory
            imag=np.empty((slots, bins)),
            norm=np.empty(slots),
            gram=np.zeros((slots, slots), complex),
            score=np.zeros(slots, complex),
            factor=np.zeros((slots, slots), complex),
            whitened=np.zeros(slots, complex),
            reference=reference,
            weighted=np.empty((2, bins)),
            fine=np.empty((2, wavelet.PHASES)),
        )

    def in_use(self) -> Array:
        """Return a copy of the present wavelets' places."""
        return self.places[self.order[: self.scalars[0].count]]


@routine
def build(fit: Regression, slot: int) -> None:
    """Fill in the wavelet at this slot's place."""
    place = fit.places[slot]
    now = fit.scalars[0]
    shape = place[TIME], math.exp(place[LOG_FREQUENCY]), math.exp(place[LOG_QUALITY])
    low, high = wavelet.fill(*shape, now.first_bin, fit.real[slot], fit.imag[slot], fit.fine)
    x = fit.real[slot, low:high]
    y = fit.imag[slot, low:high]
    weights = fit.reference[low:high]
    norm = 0.0
    for i in range(x.size):
        norm += weights[i] * (x[i] * x[i] + y[i] * y[i])
    fit.support[slot, 0], fit.support[slot, 1], fit.norm[slot] = low, high, norm
    now.work += FILL_WORK * x.size


@routine
def project(fit: Regression, slot: int, others: int, data: Array, weights: Array) -> None:
    """Store a wavelet's inner products with the data, itself and the first so many others."""
    (low, high) = fit.support[slot]
    score = 0j
    own = 0.0
    x = fit.real[slot, low:high]
    y = fit.imag[slot, low:high]
    w = weights[low:high]
    d = data[low:high]
    wx = fit.weighted[0, low:high]
    wy = fit.weighted[1, low:high]
    for i in range(x.size):
        wx[i], wy[i] = w[i] * x[i], w[i] * y[i]
        own += wx[i] * x[i] + wy[i] * y[i]
        score += complex(wx[i], -wy[i]) * d[i]
    fit.score[slot], fit.gram[slot, slot] = score, own
    fit.scalars[0].work += 2 * x.size
    for other in fit.order[:others]:
        both = slice(max(low, fit.support[other, 0]), min(high, fit.support[other, 1]))
        real = 0.0
        imag = 0.0
        x = fit.real[other, both]
        y = fit.imag[other, both]
        wx = fit.weighted[0, both]
        wy = fit.weighted[1, both]
        for i in range(x.size):
            real += wx[i] * x[i] + wy[i] * y[i]
            imag += wx[i] * y[i] - wy[i] * x[i]
        fit.gram[slot, other], fit.gram[other, slot] = complex(real, imag), complex(real, -imag)
        fit.scalars[0].work += x.size


@routine
def border(fit: Regression, p: int, slot: int) -> float:
    """Make this wavelet row p of L, and return its log Bayes factor given those before it."""
    row = fit.factor[p]
    variance = math.exp(2 * fit.places[slot, LOG_SNR]) / (2 * fit.norm[slot])
    pivot = fit.gram[slot, slot].real
    value = fit.score[slot]
    for k in range(np.uint64(p)):
        entry = fit.gram[slot, fit.order[k]]
        above = fit.factor[k]
        for m in range(k):
            entry -= row[m] * above[m].conjugate()
        row[k] = entry = entry * above[k].real
        pivot -= entry.real**2 + entry.imag**2
        value -= entry * fit.whitened[k]
    pivot = max(pivot, 0.0) + 1 / variance
    row[p], fit.whitened[p] = 1 / math.sqrt(pivot), value / math.sqrt(pivot)
    fit.scalars[0].factored = p
    fit.scalars[0].work += p * p
    return (value.real**2 + value.imag**2) / pivot - math.log(pivot * variance)


@helper
def factorise(fit: Regression, rows: int) -> None:
    """Bring the first so many rows of L up to date."""
    for p in range(fit.scalars[0].factored, rows):
        border(fit, p, fit.order[p])
    fit.scalars[0].factored = rows


@helper
def swap(fit: Regression, p: int, q: int) -> None:
    fit.order[p], fit.order[q] = fit.order[q], fit.order[p]
    fit.scalars[0].factored = min(fit.scalars[0].factored, p, q)


@routine
def renew(fit: Regression, data: Array, weights: Array) -> None:
    """Take new data and weights."""
    for p, slot in enumerate(fit.order[: fit.scalars[0].count]):
        if fit.support[slot, 0] < 0:
            build(fit, slot)
        project(fit, slot, p, data, weights)
    fit.scalars[0].factored = 0


@routine
def draw_amplitudes(fit: Regression, rng: Generator, amplitudes: Array, waveform: Array) -> None:
    """Draw L⁻ᴴ (z + a standard complex normal), and add its waveform to `waveform`."""
    count = fit.scalars[0].count
    factorise(fit, count)
    for p in range(count - 1, -1, -1):
        value = fit.whitened[p] + complex(rng.standard_normal(), rng.standard_normal()) * math.sqrt(
            0.5
        )
        for later in range(p + 1, count):
            value -= fit.factor[later, p].conjugate() * amplitudes[later]
        amplitudes[p], slot = value * fit.factor[p, p].real, fit.order[p]
        own = slice(fit.support[slot, 0], fit.support[slot, 1])
        wavelet.add(amplitudes[p], fit.real[slot, own], fit.imag[slot, own], waveform[own])
