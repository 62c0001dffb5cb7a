"""Simulation-based calibration of wavelets that three detectors share, and of their view.

The detectors are made up, and the noise is white and known. The truth is drawn without the kernel.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from semipsd.components.sky import Network
from semipsd.components.transients.burst import Burst
from semipsd.components.transients.detectors import Detectors
from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.core.sphere import unit_vectors
from semipsd.likelihood.likelihood import Likelihood
from semipsd_workflow.studies.common import Rows
from semipsd_workflow.studies.direct import (
    complex_normal,
    draw_wavelets,
    proper_transients,
    wavelet_sums,
)
from semipsd_workflow.studies.ranks import DRAWS, N, ranked, rows_of, term_of
from semipsd_workflow.studies.ranks import checks as checks
from semipsd_workflow.studies.ranks import draw as draw

FREQUENCY = np.arange(1, (N + 1) // 2) / N
BURN_IN = 200
THIN = 24
# Each detector's two arms, and its position in samples.
ARMS = np.array([[[1, 0, 0], [0, 1, 0]], [[0, 1, 0], [0.8, 0, 0.6]], [[0, 0, 1], [0.6, 0.8, 0]]])
POSITIONS = np.array([[0, 0, 2.0], [1.2, 0, -1.6], [1.6, -1.2, 0]])
NETWORK = Network(
    POSITIONS,
    np.array([np.outer(one, one) - np.outer(other, other) for one, other in ARMS]) / 2,
    shares=np.full(3, 1 / 3),
    reference=0,
    is_free=True,
)
# What the truth's positions are multiplied by, and the chain's thinning.
CASES = {"shared wavelets": (1, THIN), "control: delays of the wrong sign": (-1, THIN // 8)}


def trial(index: int, seed: int) -> Rows:
    return rows_of({case: ranks(seed, *options) for case, options in CASES.items()})


def responses(network: Network, view: Array) -> tuple[Array, Array]:
    """Return the factors and the lags of `components/sky.py`, from the wave's own axes."""
    direction, angle, ellipticity = view[:3], view[3], view[4]
    first = np.cross(direction, [0, 0, 1]) / np.hypot(*direction[:2])
    second = np.cross(first, direction)
    x = np.cos(angle) * first + np.sin(angle) * second
    y = np.cos(angle) * second - np.sin(angle) * first
    plus = network.tensors @ x @ x - network.tensors @ y @ y
    cross = 2 * network.tensors @ x @ y
    root = np.sqrt(network.shares)
    columns = np.column_stack([plus - 1j * ellipticity * cross, cross - 1j * ellipticity * plus])
    factors = np.linalg.qr(root[:, None] * columns)[0].T / root
    factors *= np.exp(-1j * np.angle(factors[:, [network.reference]]))
    return factors, (network.positions[network.reference] - network.positions) @ direction


def ranks(seed: int, sign: int, thin: int) -> dict[str, int]:
    rng = stream(seed, "sky")
    sky = np.array([rng.uniform(0, 2 * np.pi), np.arcsin(rng.uniform(-1, 1))])
    view = np.r_[unit_vectors(sky), rng.uniform(0, np.pi), rng.uniform(-1, 1)]
    factors, lags = responses(NETWORK._replace(positions=sign * POSITIONS), view)
    seen = factors.T @ _waveforms(rng) * np.exp(-2j * np.pi * np.outer(lags, FREQUENCY))
    terms = [term_of(row + complex_normal(rng, row.size), rng) for row in seen]
    likelihood = Likelihood(terms)
    likelihood.psds = [np.ones(FREQUENCY.size)] * len(terms)

    burst = Burst(Detectors(terms, NETWORK, np.zeros(3)), [proper_transients(N) for _ in factors])
    burst.search(likelihood, rng)
    fixed = proper_transients(N)  # The prior must not be the search's.
    burst.wavelets = [
        replace(w, prior=fixed.prior, reference=fixed.reference) for w in burst.wavelets
    ]
    burst = burst.start(likelihood, rng)
    found = []
    for step in range(BURN_IN + DRAWS * thin):
        burst.update(likelihood, rng)
        if step >= BURN_IN and (step + 1) % thin == 0:
            found.append(_statistics(burst.view.values, burst.seen))
    draws = {name: np.array([each[name] for each in found[-DRAWS:]]) for name in found[0]}
    return ranked(draws, _statistics(view, seen), rng)


def _waveforms(rng: Generator) -> Array:
    """Draw two sums of wavelets, of which the second is never the louder."""
    while True:
        pair = np.vstack([wavelet_sums(draw_wavelets(proper_transients(N), rng), N) for _ in "12"])
        first, second = np.linalg.norm(pair, axis=1)
        if second <= first:
            return pair


def _statistics(view: Array, seen: Array) -> dict[str, Array]:
    return {
        "delay": view[:3] @ (POSITIONS[0] - POSITIONS[1]),
        "side of the detectors' plane": view[:3] @ np.cross(*(POSITIONS[1:] - POSITIONS[0])),
        "angle": np.cos(4 * view[3]),
        "ellipticity": view[4],
        "energy": np.sum(np.abs(seen) ** 2),
        "waveform": seen[2, N // 4].real,
    }
