"""Simulation-based calibration: for data drawn from the model, the truth's rank is uniform."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from semipsd.components.component import Component
from semipsd.components.coupling.component import Coupling
from semipsd.components.coupling.fractions import Fractions
from semipsd.components.coupling.model import (
    Regression,
    conditional_psd,
    spectral_matrix,
)
from semipsd.components.coupling.rational import Grid, Pole, Rational
from semipsd.components.missing.component import MissingSamples
from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.component import Signal
from semipsd.components.signal.grid import CoarseGrid
from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.core.settings import Schedule
from semipsd.likelihood.likelihood import Likelihood
from semipsd.mcmc.driver import Sampler
from semipsd_workflow.studies.common import Rows
from semipsd_workflow.studies.direct import (
    complex_normal,
    draw_prior,
    draw_regression,
    draw_wavelets,
    proper_model,
    proper_transients,
    statistics,
    wavelet_statistics,
    wavelet_sums,
)
from semipsd_workflow.studies.ranks import DRAWS, N, piloted, ranked, rows_of, term_of
from semipsd_workflow.studies.ranks import checks as checks
from semipsd_workflow.studies.ranks import draw as draw

VECTORS, WINDOW, LINE, POLE = 3, 6.0, 40, 60
VARIANCES = np.array([0.03, 0.1, 0.3])
CASES: dict[str, dict[str, Any]] = {
    "noise": {},
    "signal": {"signal": True},
    "two segments": {"signal": True, "segments": 2},
    "spline": {"name": "spline"},
    "unknown arrival": {"signal": True, "window": WINDOW},
    "gaps": {"name": "spline", "gaps": "drawn"},
    "gaps and a signal": {"signal": True, "gaps": "drawn"},
    "control: gaps interpolated": {"name": "spline", "gaps": "interpolated"},
    "control: wrong prior": {"truth": {"degree_prior": "klogk"}},
    "control: more lines": {"name": "spline", "truth": {"onset": (20.0, 200.0)}},
}
CHANNEL_CASES = {"three channels with gaps": 3.0, "control: another delay": 9.0}  # the true delay
COUPLED_CASES = {"a signal in coupled channels": 1, "control: a response of the other sign": -1}
WAVELET_CASES = {"transients": {}, "control: more wavelets": {"alpha": 3.0}}  # the true prior


def trial(index: int, seed: int) -> Rows:
    found = {case: ranks(seed, **options) for case, options in CASES.items()}
    found |= {case: channel_ranks(seed, delay) for case, delay in CHANNEL_CASES.items()}
    found |= {case: coupled_signal_ranks(seed, sign) for case, sign in COUPLED_CASES.items()}
    found |= {case: wavelet_ranks(seed, **truth) for case, truth in WAVELET_CASES.items()}
    return rows_of(found)


def ranks(
    seed: int,
    name: str = "bernstein",
    signal: bool = False,
    segments: int = 1,
    window: float = 0.0,
    truth: dict[str, Any] | None = None,
    gaps: str = "",
) -> dict[str, int]:
    """Under the flat prior any true coefficients will do, as the posterior moves with them."""
    rng, model = stream(seed), proper_model(name, N)
    size = model.baseline.size
    noises = draw_prior(proper_model(name, N, **truth or {}), rng, segments)
    data = np.sqrt(model.psd(noises, 0, size) / 2) * rng.standard_normal((segments, 2 * size)).view(
        complex
    )
    bases = rng.standard_normal((segments, VECTORS, 2 * size)).view(complex) / 4
    coefficients, shift = (
        rng.normal(0, np.sqrt(rng.choice(VARIANCES)), VECTORS),
        rng.uniform(-window, window),
    )
    if signal:
        data += coefficients @ bases * np.exp(-2j * np.pi * shift * np.arange(1, size + 1) / N)

    terms = [term_of(row, rng, gaps) for row in data]
    likelihood = Likelihood(terms)
    components: list[Component] = []
    if gaps == "drawn":
        components += [MissingSamples(likelihood, group) for group in likelihood.groups]
    if signal:
        basis = FourierBasis([CoarseGrid(term.spectrum) for term in terms], [*bases], window)
        components.append(Signal(basis, CoefficientPrior(VECTORS, np.ones(1))))
    piloted(likelihood, components)
    thin = 100 if name == "spline" else 50
    if window:  # in place of the pilot's empirical prior
        cast(Signal, components[-1]).prior = CoefficientPrior(0, VARIANCES)
    schedule = Schedule(1000 + DRAWS * thin, 1000, thin, 1, seed)
    samples = Sampler(likelihood, [model] * segments, components).run(schedule)

    found, true = statistics(model, samples.noise[-1]), statistics(model, noises.take(np.r_[-1]))
    if signal:
        draws = samples.draws[components[-1]]
        found["coefficient"], true["coefficient"] = draws["coefficients"][:, 0], coefficients[0]
    if window:
        found["arrival"], true["arrival"] = draws["shift"], np.array(shift)
    return ranked(found, true, rng)


def channel_ranks(seed: int, delay: float) -> dict[str, int]:
    """The sampler takes the delay to be 3 samples. The control has no gaps, to save time."""
    rng, model = stream(seed, "channels"), proper_model("bernstein", N)
    size, position = model.baseline.size, proper_model("spline", N).position
    assumed = _regressions(position, 3.0)
    coefficients = [draw_regression(each, rng) for each in assumed]
    psds = model.psd(draw_prior(model, rng, 3), 0, size)[:, None]
    pairs = zip(_regressions(position, delay), coefficients, strict=True)
    transfers = [regression.transfer(values, 0, size) for regression, values in pairs]
    data = np.sqrt(psds[:, 0]) * complex_normal(rng, 3 * size).reshape(3, -1)
    for k, transfer in enumerate(transfers, 1):
        data[k] += np.sum(transfer[:, 0] * data[:k], axis=0)

    terms = [term_of(row, rng, "drawn" if delay == 3 else "") for row in data]
    couplings = [Coupling(k, range(k), regression) for k, regression in enumerate(assumed, 1)]
    likelihood = Likelihood(terms, [(0, 1, 2)])
    components: list[Component] = [*couplings]
    if delay == 3:
        components.insert(0, MissingSamples(likelihood, (0, 1, 2)))
    burn_in, thin = (1500, 100) if delay == 3 else (300, 10)
    schedule = Schedule(burn_in + DRAWS * thin, burn_in, thin, 1, seed)
    samples = Sampler(piloted(likelihood, components), [model] * 3, components).run(schedule)
    found = (
        [model.psd(draws, 0, size) for draws in samples.noise],
        [each.regression.transfer(samples.draws[each], 0, size) for each in couplings],
    )
    return ranked(_of_matrix(*found), _of_matrix([*psds], transfers), rng)


def coupled_signal_ranks(seed: int, sign: int) -> dict[str, int]:
    """The arrival is unknown, and the true response of the second channel has this sign."""
    rng = stream(seed, "coupled signal")
    model = proper_model("bernstein", N)
    size = model.baseline.size
    regression = _regressions(proper_model("spline", N).position, 3.0)[0]
    transfer = regression.transfer(draw_regression(regression, rng), 0, size)
    psds = model.psd(draw_prior(model, rng, 2), 0, size)
    data = np.sqrt(psds) * complex_normal(rng, 2 * size).reshape(2, -1)
    data[1] += transfer[0, 0] * data[0]
    bases = rng.standard_normal((2, VECTORS, 2 * size)).view(complex) / 4
    coefficients = rng.normal(0, np.sqrt(rng.choice(VARIANCES)), VECTORS)
    shift = rng.uniform(-WINDOW, WINDOW)
    delay = np.exp(-2j * np.pi * shift * np.arange(1, size + 1) / N)
    data += coefficients @ bases * delay * [[1], [sign]]

    terms = [term_of(row, rng) for row in data]
    basis = FourierBasis([CoarseGrid(term.spectrum) for term in terms], [*bases], WINDOW)
    signal = Signal(basis, CoefficientPrior(0, VARIANCES))
    coupling = Coupling(1, [0], regression)
    likelihood = piloted(Likelihood(terms, [(0, 1)]), [signal, coupling])
    signal.prior = CoefficientPrior(0, VARIANCES)  # in place of the pilot's
    burn_in, thin = (900, 90) if sign == 1 else (300, 30)
    schedule = Schedule(burn_in + DRAWS * thin, burn_in, thin, 1, seed)
    samples = Sampler(likelihood, [model] * 2, [signal, coupling]).run(schedule)

    def statistics_of(psd: Array, transfers: Array, drawn: Array, shifts: Any) -> dict[str, Array]:
        return {
            "second PSD": psd.mean(axis=-1),
            "transfer": transfers[0, :, 100].real,
            "gain at a pole": np.abs(transfers[0, :, POLE]),
            "coefficient": drawn[:, 0],
            "signal's size": np.sum(drawn**2, axis=1),
            "arrival": np.asarray(shifts),
        }

    draws = samples.draws[signal]
    found = statistics_of(
        model.psd(samples.noise[1], 0, size),
        regression.transfer(samples.draws[coupling], 0, size),
        draws["coefficients"],
        draws["shift"],
    )
    return ranked(found, statistics_of(psds[1], transfer, coefficients[None], shift), rng)


def wavelet_ranks(seed: int, **truth: Any) -> dict[str, int]:
    """The control's chain is short, to save time."""
    rng, model = stream(seed, "wavelets"), proper_model("bernstein", N)
    noise, wavelets = draw_prior(model, rng), draw_wavelets(proper_transients(N, **truth), rng)
    psd = model.psd(noise, 0, model.baseline.size)[0]
    data = np.sqrt(psd) * complex_normal(rng, psd.size) + wavelet_sums(wavelets, N)[0]
    tuned, fixed = proper_transients(N), proper_transients(N)
    likelihood = piloted(Likelihood([term_of(data, rng)]), [tuned])
    transients = replace(tuned, prior=fixed.prior, reference=fixed.reference)  # not the pilot's
    thin = 60 if truth else 240
    schedule = Schedule(1500 + DRAWS * thin, 1500, thin, 1, seed)
    samples = Sampler(likelihood, [model], [transients]).run(schedule)
    found = statistics(model, samples.noise[0]) | wavelet_statistics(samples.draws[transients], N)
    return ranked(found, statistics(model, noise) | wavelet_statistics(wavelets, N), rng)


def _regressions(position: Array, delay: float) -> list[Regression]:
    bins, pieces = np.arange(position.size), np.array([[LINE - 1, LINE + 2]])
    shape, line = np.exp(-2j * np.pi * delay * (bins + 1) / N), 1.0 * (np.abs(bins - LINE) <= 1)
    grid = Grid(bins, N, (0, bins[-1]))
    shapes = Rational(0, delay, poles=(Pole(POLE, 2.0),)).linearised(grid)
    count, unlisted = len(shapes), Fractions.none(bins.size)
    prior = {"centres": 3 * np.eye(count, dtype=complex)[0], "scales": np.full(count, 0.5)}
    return [
        Regression(
            position,
            int(position[-1]) + 4,
            np.arange(k),
            np.tile(shape, (k, 1)),
            np.tile(line, (k, 1)),
            pieces,
            np.array([0.5]),
            replace(unlisted, sources=np.full(count, k - 1), shapes=shapes, **prior),
        )
        for k in (1, 2)
    ]


def _of_matrix(psds: list[Array], transfers: list[Array]) -> dict[str, Array]:
    matrix = spectral_matrix(psds, transfers)
    coherence = np.abs(matrix[2, 0]) ** 2 / (matrix[0, 0] * matrix[2, 2]).real
    return {
        "last PSD": matrix[2, 2, :, 80].real,
        "residual PSD": conditional_psd(0, psds, transfers)[:, 20],
        "mean coherence": coherence.mean(axis=1),
        "coherence at a line": coherence[:, LINE],
        "cross-spectrum": matrix[1, 0, :, 100].imag,
        "gain at a pole": np.abs(transfers[1][1, :, POLE]),
        "roughness": np.abs(np.diff(transfers[1][1, :, LINE + 3 :], 2)).mean(axis=1),
    }
