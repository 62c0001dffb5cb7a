"""Where a signal comes from and how it is polarised, and Metropolis moves between such views.

A wave from the direction n reaches a detector at r after −n·r / c. With the wave's axes X and Y,
a detector with the tensor D responds with F₊ = XᵀDX − YᵀDY and F× = 2 XᵀDY (Anderson, Brady,
Creighton and Flanagan 2001). An elliptically polarised wave has h× = −iε h₊ in axes that are turned
by an angle ψ, so each detector sees h₊ times one complex factor, F₊ − iε F×.

A second waveform, with factors that are orthogonal to those, gives any other polarisation. Both
sets are scaled to the same SNR in the network. The direction, ψ and ε are uniform a priori.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper, kernel, routine
from semipsd.kernels.variates import accept, pick

ANGLE, ELLIPTICITY = 3, 4  # A view has the direction's three coordinates, and then these.
SMALLEST_STEP = 1e-3  # Steps have all sizes from this to 1, so they need no tuning.
TINY = 1e-300


class Network(NamedTuple):
    """The detectors, in a frame that turns with the Earth."""

    positions: Array  # (detector, 3), in light-seconds
    tensors: Array  # (detector, 3, 3)
    shares: Array  # of the network's sensitivity, which add up to 1
    reference: int  # the detector whose clock the waveforms keep
    is_free: bool  # whether the direction is unknown


class Correlations(NamedTuple):
    """The inner products of the waveforms s with each detector's data y, and with each other."""

    with_data: Array  # (waveform, detector, lag): Σ W s̄ y exp(2πi f lag)
    step: float  # between those lags, of which the middle one is zero
    gram: Array  # (waveform, waveform, detector): Σ W s̄ s′


@routine
def antenna_factors(tensor: Array, view: Array) -> tuple[float, float]:
    """Return F₊ and F×, for the view's direction and angle."""
    x, y, z = view[0], view[1], view[2]
    across = math.sqrt(x * x + y * y) + TINY
    east = (y / across, -x / across, 0.0)
    north = (-x * z / across, -y * z / across, across)
    plus = 0.0
    cross = 0.0
    for a in range(3):
        for b in range(3):
            plus += tensor[a, b] * (east[a] * east[b] - north[a] * north[b])
            cross += tensor[a, b] * 2 * east[a] * north[b]
    cosine = math.cos(2 * view[ANGLE])
    sine = math.sin(2 * view[ANGLE])
    return cosine * plus + sine * cross, cosine * cross - sine * plus


@routine
def respond(network: Network, view: Array, factors: Array, lags: Array) -> None:
    """Set the factors, as (waveform, detector), and each detector's lag after the reference."""
    for d in range(lags.size):
        lags[d] = 0.0
        for a in range(3):
            lags[d] += view[a] * (network.positions[network.reference, a] - network.positions[d, a])
        plus, cross = antenna_factors(network.tensors[d], view)
        factors[0, d] = complex(plus, -view[ELLIPTICITY] * cross)
        factors[1, d] = complex(cross, -view[ELLIPTICITY] * plus)

    _normalise(network, factors[0])
    overlap = 0j
    for d in range(lags.size):
        overlap += network.shares[d] * factors[0, d].conjugate() * factors[1, d]
    for d in range(lags.size):
        factors[1, d] -= overlap * factors[0, d]
    _normalise(network, factors[1])


@helper
def _normalise(network: Network, factors: Array) -> None:
    """Give them a mean square of 1, and the reference's a phase of zero. The waveform has both."""
    square = TINY
    for d in range(factors.size):
        square += network.shares[d] * (factors[d].real ** 2 + factors[d].imag ** 2)
    own = factors[network.reference] + TINY
    scale = own.conjugate() * (1 / abs(own)) * (1 / math.sqrt(square))
    for d in range(factors.size):
        factors[d] *= scale


@helper
def cubic_weights(u: float) -> tuple[float, float, float, float]:
    """Return Lagrange's weights for a value at u, on those at −1, 0, 1 and 2."""
    inner = (u + 1) * (u - 2) / 2
    outer = u * (u - 1) / 6
    return -outer * (u - 2), inner * (u - 1), -inner * u, outer * (u + 1)


@routine
def inner_products(known: Correlations, factors: Array, lags: Array) -> tuple[complex, float]:
    """Return ⟨h, y⟩ and ⟨h, h⟩, with cubic interpolation between the tabulated lags."""
    count, detectors, size = known.with_data.shape
    overlap = 0j
    square = 0.0
    for d in range(detectors):
        place = lags[d] / known.step + size // 2
        i = int(place)
        weights = cubic_weights(place - i)
        for m in range(count):
            value = 0j
            for near in range(4):
                value += weights[near] * known.with_data[m, d, i - 1 + near]
            overlap += factors[m, d].conjugate() * value
            for k in range(count):
                square += (factors[m, d].conjugate() * factors[k, d] * known.gram[m, k, d]).real
    return overlap, square


@routine
def _turn(view: Array, axis: Array, angle: float) -> None:
    """Rotate the direction about this axis, by Rodrigues's formula."""
    length = math.sqrt(axis[0] ** 2 + axis[1] ** 2 + axis[2] ** 2)
    if length == 0:
        return
    a, b, c = axis[0] / length, axis[1] / length, axis[2] / length
    x, y, z = view[0], view[1], view[2]
    cosine = math.cos(angle)
    sine = math.sin(angle)
    along = (a * x + b * y + c * z) * (1 - cosine)
    view[0] = x * cosine + (b * z - c * y) * sine + a * along
    view[1] = y * cosine + (c * x - a * z) * sine + b * along
    view[2] = z * cosine + (a * y - b * x) * sine + c * along


@helper
def step_of_any_size(rng: Generator) -> float:
    return (2 * rng.random() - 1) * SMALLEST_STEP ** rng.random()


@routine
def propose_direction(
    positions: Array, own: Array, view: Array, axis: Array, rng: Generator
) -> None:
    """Change the direction by a move that is as likely as its reverse. `axis` is working space.

    A turn about a baseline from `own` keeps that pair's delay, so it goes round their ring on the
    sky. The mirror image in the plane of three detectors keeps all their delays.
    """
    one = positions[pick(rng, len(positions))]
    other = positions[pick(rng, len(positions))]
    kind = pick(rng, 4)
    angle = math.pi * (step_of_any_size(rng) if rng.random() < 0.5 else 2 * rng.random() - 1)
    for a in range(3):
        b = (a + 1) % 3
        c = (a + 2) % 3
        if kind == 0:
            axis[a] = (one[b] - own[b]) * (other[c] - own[c])
            axis[a] -= (one[c] - own[c]) * (other[b] - own[b])
        else:
            axis[a] = rng.standard_normal() if kind == 1 else one[a] - own[a]
    if kind == 0 and abs(axis[0]) + abs(axis[1]) + abs(axis[2]) > 1e-12:
        _turn(view, axis, math.pi)
        for a in range(3):
            view[a] = -view[a]
    elif kind > 0:
        _turn(view, axis, angle)


@routine
def _propose(network: Network, view: Array, axis: Array, rng: Generator) -> None:
    """Change the direction, if it is free, and the polarisation."""
    if network.is_free:
        propose_direction(network.positions, network.positions[network.reference], view, axis, rng)
    change = rng.random()
    if change < 0.5:
        view[ANGLE] = math.pi * rng.random()
        view[ELLIPTICITY] = 2 * rng.random() - 1
    elif change < 0.8:
        view[ANGLE] = (view[ANGLE] + step_of_any_size(rng)) % math.pi
        view[ELLIPTICITY] += step_of_any_size(rng)


@kernel
def wander(
    network: Network, known: Correlations, view: Array, steps: int, rng: Generator
) -> tuple[Array, Array, Array, complex, float]:
    """Make so many moves, under the likelihood at the best common phase, 2 |⟨h, y⟩| − ⟨h, h⟩.

    Return the last view, with its factors, its lags, and those two inner products.
    """
    factors = np.empty((2, network.shares.size), np.complex128)
    lags = np.empty(network.shares.size)
    axis = np.empty(3)
    view = view.copy()
    trial = view.copy()
    respond(network, view, factors, lags)
    overlap, square = inner_products(known, factors, lags)
    for _ in range(steps):
        for i in range(view.size):
            trial[i] = view[i]
        _propose(network, trial, axis, rng)
        if abs(trial[ELLIPTICITY]) <= 1:
            respond(network, trial, factors, lags)
            new, new_square = inner_products(known, factors, lags)
            if accept(rng, 2 * (abs(new) - abs(overlap)) - new_square + square):
                view, trial = trial, view
                overlap = new
                square = new_square
    respond(network, view, factors, lags)
    return view, factors, lags, overlap, square
