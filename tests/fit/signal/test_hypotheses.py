"""The evidence with the wavelets integrated out, and the verdicts that rest on it."""

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import nbinom

from bursts import LAG, TABLE, TIME, burst, fit, noise
from conftest import allowing
from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.coefficients import TYPICAL_SNRS
from semipsd.components.signal.grid import CoarseGrid
from semipsd.components.transients.prior import LEAST_SNR, WaveletPrior, allowed
from semipsd.core.seeds import stream
from semipsd.core.spectra import Spectrum
from semipsd.fit.signal.hypotheses import BasisHypotheses, Wavelets
from semipsd.likelihood.likelihood import Term
from semipsd_workflow.studies.direct import complex_normal

BINS = np.arange(1, 16)
TEMPLATE = np.exp(-(((BINS - 8) / 4) ** 2) - 1j * np.pi * BINS - 0.05j * BINS**2)
TEMPLATE /= np.sqrt(2) * np.linalg.norm(TEMPLATE)  # to an SNR of 1


def by_direct_sampling(data, prior, seen, rng, draws=20_000):
    """The mean likelihood over places from the prior, with the amplitudes integrated out.

    Only the last of the detectors that have `seen` the template has wavelets.
    """
    places = np.c_[rng.uniform(*prior.box, (draws, 3)), np.log(LEAST_SNR / rng.random(draws))]
    possible = np.array([allowed(prior, place) for place in places])
    time = places[:, :1]
    frequency, quality, snr = np.exp(places[:, 1:].T[..., None])
    shapes = np.exp(-((quality / 2 * (BINS / frequency - 1)) ** 2) - 2j * np.pi * BINS * time)
    shapes *= snr / np.sqrt(2) / np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-99)
    shapes = np.pad(shapes, [(0, 0), (data.size - BINS.size, 0)])
    signal = np.outer(seen, TEMPLATE).ravel() / max(np.linalg.norm(seen), 1e-99)
    counts = nbinom(prior.alpha, 1 - prior.continuation)

    terms = []
    for count in range(prior.most + 1):
        chosen = np.array([rng.permutation(draws) for _ in range(count)], int).reshape(-1, draws).T
        sizes = np.resize(TYPICAL_SNRS, draws)[:, None, None]
        columns = [sizes * signal * np.sqrt(2), shapes[chosen], 1j * shapes[chosen]]
        design = np.concatenate(columns, axis=1).view(float)
        precision = design @ design.mT + np.eye(1 + 2 * count)
        score = design @ (np.sqrt(2) * data.view(float))
        gains = np.sum(score * np.linalg.solve(precision, score[..., None])[..., 0], axis=1)
        logs = (gains - np.linalg.slogdet(precision)[1]) / 2
        mean = logsumexp(logs[possible[chosen].all(axis=1)]) - np.log(draws)
        terms.append(mean + counts.logpmf(count) - counts.logpmf(0))
    return logsumexp(terms)


@pytest.mark.slow
def test_the_odds_equal_those_of_direct_sampling():
    """The second detector has the wrong sign, which only wavelets can mend."""
    rng = stream(1)
    data = np.outer([8, -7], TEMPLATE) + complex_normal(rng, 2 * BINS.size).reshape(2, -1)
    terms = [Term.of(Spectrum(each, 1, 32, 1.0)) for each in data]
    prior = WaveletPrior.of(terms[1], 32)._replace(cells=1, alpha=0.2, most=3, longest=0.25)
    basis = FourierBasis([CoarseGrid(term.spectrum) for term in terms], [TEMPLATE[None]] * 2, 0.0)

    def odds(wavelets, seed=0):
        hypotheses = BasisHypotheses(terms, np.ones(data.shape), wavelets, basis)
        return hypotheses.log_odds(2, stream(seed))

    def alone(own, prior):
        both = [by_direct_sampling(own, prior, [seen], rng) for seen in (0, 1)]
        return logsumexp(both) - np.log(2)

    direct = by_direct_sampling(data.ravel(), prior, [1, 1], rng)
    direct -= alone(data[0], prior._replace(most=0)) + alone(data[1], prior)
    values, errors = np.array([odds({1: Wavelets(prior)}, seed) for seed in range(8)]).T
    assert values.mean() == pytest.approx(direct, abs=0.5)
    assert 0.4 < np.sqrt(np.mean(errors**2)) / values.std(ddof=1) < 2.5
    assert abs(odds({}).value - direct) > 5  # the control


def chirp(time, rate=300):
    return np.exp(-((time / 0.06) ** 2)) * np.cos(2 * np.pi * (70 * time + rate * time**2))


def beside_wavelets(network, rate=300, **options):
    usual = {"arrival": 1, "window": 0.02, "prior": "shrink", "transients": True, "taper": 0.1}
    return fit(network, TABLE[["time"]].assign(chirp=chirp(LAG, rate)), **usual | options)


@pytest.mark.slow
@allowing("unrelated transients")
def test_a_time_slide_is_unrelated_and_gains_nothing():
    quiet = noise(1)
    found = beside_wavelets([noise() + 5 * chirp(TIME - 1), quiet], responses=[(1, 0), (0.8, 0)])
    assert found.log_coherence_odds < -3 * found.log_coherence_odds_error < 0
    assert [each["detector"] for each in found.transients] == ["detector 1"]
    assert np.linalg.norm(found.noise[1].cleaned - quiet) < 2
    assert any("unrelated" in text for text in found.warnings)
    assert [each["value"] for each in found.choices if each["name"] == "signal"] == [False]


@pytest.mark.slow
@allowing("Wavelets cancel")
def test_a_signal_under_a_glitch_is_coherent():
    signal = 4 * chirp(TIME - 1)
    found = beside_wavelets([noise() + signal + 12 * burst(TIME - 1.03, 1), noise(1) + signal])
    assert found.log_coherence_odds > 1
    assert np.linalg.norm(found.noise[0].cleaned - noise() - signal) < 6


@pytest.mark.slow
@allowing("Wavelets cancel")
def test_wavelets_add_nothing_to_the_snr_or_the_bayes_factor():
    """The glitch hides half of the signal, so the fit's own SNR is twice a matched filter's."""
    x = noise() + 8 * chirp(TIME - 1) - 9 * burst(TIME - 1)
    template = chirp(TIME - 1) / np.linalg.norm(chirp(TIME - 1))
    found = beside_wavelets(x, window=0)
    assert found.coefficients.mean() * np.linalg.norm(chirp(TIME - 1)) > 1.5 * (x @ template)
    assert np.median(found.snr) == pytest.approx(x @ template, rel=0.1)
    assert found.log_bayes_factor < 1.1 * (x @ template) ** 2 / 2
    assert any("Wavelets cancel" in text for text in found.warnings)
