"""Simulation-based calibration of the sky in three detectors, for shared wavelets and for a basis.

The detectors are made up, and the noise is white and known. The truth is drawn without the kernel.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.directions import Antennas
from semipsd.components.signal.grid import CoarseGrid
from semipsd.components.signal.sky_basis import SkyBasis
from semipsd.components.signal.sky_signal import SkySignal
from semipsd.components.sky import Network
from semipsd.components.transients.burst import Burst
from semipsd.components.transients.detectors import Detectors
from semipsd.components.transients.remainder import SIZES, Remainder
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
# Where the wavelets' remainders lie: time, log frequency, log quality, and an unused log SNR.
PLACES = np.array([[0.4, np.log(50), 0.5, 0], [0.41, np.log(70), 1, 0], [0.42, np.log(40), 1, 0]])
# Of the basis: its arrival's window in samples, the grid of its variance, and its thinning.
WINDOW = 6.0
VARIANCES = np.array([4.0, 12.0, 36.0])
BASIS_THIN = 4


def trial(index: int, seed: int) -> Rows:
    """In a control, the truth's positions have the wrong sign."""
    return rows_of(
        {
            "shared wavelets": wavelet_ranks(seed, 1, THIN),
            "control: wavelets, mirrored": wavelet_ranks(seed, -1, THIN // 8),
            "a basis": basis_ranks(seed, 1, BASIS_THIN),
            "control: a basis, mirrored": basis_ranks(seed, -1, 1),
        }
    )


def antenna_factors(tensors: Array, view: Array) -> Array:
    """Return F₊ and F× from the wave's own axes, with the shape (2, detector)."""
    direction, angle = view[:3], view[3]
    first = np.cross(direction, [0, 0, 1]) / np.hypot(*direction[:2])
    second = np.cross(first, direction)
    x = np.cos(angle) * first + np.sin(angle) * second
    y = np.cos(angle) * second - np.sin(angle) * first
    return np.array([tensors @ x @ x - tensors @ y @ y, 2 * tensors @ x @ y])


def responses(network: Network, view: Array) -> tuple[Array, Array]:
    """Return the factors and the lags of `components/sky.py`."""
    plus, cross = antenna_factors(network.tensors, view)
    ellipticity = view[4]
    root = np.sqrt(network.shares)
    columns = np.column_stack([plus - 1j * ellipticity * cross, cross - 1j * ellipticity * plus])
    factors = np.linalg.qr(root[:, None] * columns)[0].T / root
    factors *= np.exp(-1j * np.angle(factors[:, [network.reference]]))
    return factors, (network.positions[network.reference] - network.positions) @ view[:3]


def wavelet_ranks(seed: int, sign: int, thin: int) -> dict[str, int]:
    rng = stream(seed, "sky")
    view = np.r_[_any_view(rng), rng.uniform(-1, 1)]
    factors, lags = responses(NETWORK._replace(positions=sign * POSITIONS), view)
    fixed = proper_transients(N)
    fixed.grid = term_of(np.ones(FREQUENCY.size, complex), rng).spectrum
    remainders = [Remainder(PLACES, fixed, without) for without in (1, 0)]
    faint = [rng.choice(SIZES) * complex_normal(rng, len(r.shapes)) @ r.shapes for r in remainders]
    seen = factors.T @ (_waveforms(rng) + faint) * _delayed(lags)
    likelihood = _observed(seen, rng)

    detectors = Detectors(likelihood.terms, NETWORK, np.zeros(3))
    burst = Burst(detectors, [proper_transients(N) for _ in factors])
    burst.search(likelihood, rng)
    # The prior must not be the search's.
    burst.wavelets = [
        replace(w, prior=fixed.prior, reference=fixed.reference) for w in burst.wavelets
    ]
    burst.remainders = remainders
    burst = burst.start(likelihood, rng)

    def statistics(view: Array, seen: Array) -> dict[str, Array]:
        return _statistics(view, seen) | {"ellipticity": view[4]}

    def step() -> dict[str, Array]:
        burst.update(likelihood, rng)
        return statistics(burst.view.values, burst.seen)

    return _ranks(step, BURN_IN, thin, statistics(view, seen), rng)


def basis_ranks(seed: int, sign: int, thin: int) -> dict[str, int]:
    """The moves' tables are made under a wrong PSD, which the exact correction must undo."""
    rng = stream(seed, "basis")
    bump = np.exp(-(((FREQUENCY - 0.2) / 0.1) ** 2) - 1j * np.pi * N * FREQUENCY) / 8
    vectors = np.array([[bump, 5j * FREQUENCY * bump], [0.7j * bump, 3 * FREQUENCY * bump]])
    view = _any_view(rng)
    shift = rng.uniform(-WINDOW, WINDOW)
    factors = antenna_factors(NETWORK.tensors, view)
    basis = np.einsum("pd,pkf->kdf", factors, vectors)
    basis *= np.sqrt(3) * np.linalg.norm(vectors) / np.linalg.norm(basis)
    coefficients = np.sqrt(rng.choice(VARIANCES)) * rng.standard_normal(2)
    seen = np.tensordot(coefficients, basis, 1) * _delayed(shift - sign * POSITIONS @ view[:3])
    likelihood = _observed(seen, rng)

    grids = [CoarseGrid(term.spectrum) for term in likelihood.terms]
    polarised = FourierBasis(grids, [vectors.reshape(4, -1)] * 3, WINDOW + 2.0)
    antennas = Antennas(POSITIONS, NETWORK.tensors, np.array([np.eye(2)] * 3))
    prior = CoefficientPrior(0, VARIANCES)
    signal = SkySignal(SkyBasis(polarised, antennas, WINDOW, rng), prior)
    signal.pilot(likelihood, rng)
    signal.prior = prior
    psds = likelihood.psds
    likelihood.psds = [psd * rng.uniform(0.5, 2) * (0.6 + 2 * FREQUENCY) for psd in psds]
    signal = signal.start(likelihood, rng)
    likelihood.psds = psds

    def step() -> dict[str, Array]:
        signal.update(likelihood, rng)
        found = _statistics(signal.state, signal.waveform.reshape(3, -1))
        return found | {"arrival": np.array(signal.delay)}

    return _ranks(step, 10, thin, _statistics(view, seen) | {"arrival": np.array(shift)}, rng)


def _any_view(rng: Generator) -> Array:
    """Draw a direction and a polarisation angle."""
    sky = np.array([rng.uniform(0, 2 * np.pi), np.arcsin(rng.uniform(-1, 1))])
    return np.r_[unit_vectors(sky), rng.uniform(0, np.pi)]


def _delayed(lags: Array) -> Array:
    return np.exp(-2j * np.pi * np.outer(lags, FREQUENCY))


def _observed(seen: Array, rng: Generator) -> Likelihood:
    likelihood = Likelihood([term_of(row + complex_normal(rng, row.size), rng) for row in seen])
    likelihood.psds = [np.ones(FREQUENCY.size)] * len(seen)
    return likelihood


def _ranks(
    step: Callable[[], dict[str, Array]],
    burn_in: int,
    thin: int,
    truth: dict[str, Array],
    rng: Generator,
) -> dict[str, int]:
    found = [step() for _ in range(burn_in + DRAWS * thin)][burn_in::thin]
    return ranked({name: np.array([each[name] for each in found]) for name in truth}, truth, rng)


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
        "energy": np.sum(np.abs(seen) ** 2),
        "waveform": seen[2, N // 4].real,
    }
