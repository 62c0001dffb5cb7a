"""Every pair of the model's parts, and all of them at once.

The data hold the parts, so loud that the noise's PSD comes out wrong if the fit lacks either one.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.signal import lfilter

from semipsd.components.coupling.component import Coupling
from semipsd.components.coupling.fractions import Fractions
from semipsd.components.coupling.model import Regression
from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.component import Signal
from semipsd.core.basis import Basis
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.signal.basis import BasisModel
from semipsd.fit.signal.network import Response
from semipsd.fit.terms import term_posteriors
from semipsd.mcmc.driver import Sampler
from semipsd.results.psd import PSDFit
from semipsd.select.condition import condition
from semipsd.select.draft import Draft

PARTS = ("gaps", "trend", "tones", "envelope", "transients", "signal", "coupling", "segments")
N = 1024  # samples in a segment
TIME = np.arange(N)
LEVEL = np.where(np.abs(TIME - 300) < 60, 12.0, 1)
GLITCH = 150 * np.exp(-(((TIME - 560) / 4) ** 2)) * np.cos(1.2 * (TIME - 560))
PULSE = np.exp(-(((TIME - 760) / 3) ** 2)) * np.cos(2 * (TIME - 760))
AMPLITUDE, TONE, CYCLES, GAIN = 200, 3000, 0.1234, 3.0
RESPONSES = (Response(1.0), Response(-0.5))
ROOTS = (0.6, -0.5)  # of the autoregression in each segment


class Scene:
    """Each channel's series, with these parts in it."""

    def __init__(self, parts):
        self.parts = parts
        self.rng = stream(1, *parts)
        self.segments = 1 + ("segments" in parts)
        self.channels = 1 + ("coupling" in parts)
        self.level = LEVEL if "envelope" in parts else np.ones(N)
        self.pulse = np.tile(PULSE, self.segments)
        noise = [
            np.concatenate([self._noise(root) for root in ROOTS[: self.segments]]) for _ in "ab"
        ]
        noises = noise[0], GAIN * noise[0] + noise[1]
        self.values = [noises[k] + self._others(k) for k in range(self.channels)]

    def _noise(self, root):
        return lfilter([1], [1, -root], self.level * self.rng.standard_normal(N))

    def _others(self, channel):
        own = {
            "trend": 3000 * (TIME / N - 0.3) ** 2,
            "tones": TONE * np.cos(2 * np.pi * CYCLES * TIME + channel),
            "transients": GLITCH * (channel == 0),
            "signal": AMPLITUDE * RESPONSES[channel].plus * PULSE,
            "gaps": np.where((40 + channel == TIME % 97) | (abs(TIME - 880) < 15), np.nan, 0),
        }
        return np.tile(
            sum((own[part] for part in self.parts if part in own), 0.0 * TIME), self.segments
        )

    def true_psd(self, segment, frequency, window):
        power = np.average(self.level**2, weights=window**2)
        return 2 * power / np.abs(1 - ROOTS[segment] * np.exp(-2j * np.pi * frequency)) ** 2


class Fit:
    """Of a scene, with these parts in the model."""

    def __init__(self, scene, parts, taper, iterations):
        self.scene = scene
        count = scene.segments if "segments" in parts else 1
        options = {name: name in parts for name in ("tones", "envelope", "transients")}
        settings = Settings(
            segments=count, taper=taper, iterations=iterations, chains=1, seed=1, **options
        )
        model = BasisModel(plus=Basis(scene.pulse[None], 1.0, -760.0), arrival=760.0)
        segments = []
        for values in scene.values:
            series = Series(values if "gaps" in parts else np.nan_to_num(values, nan=-99), 1.0)
            own = condition(series, settings, scene.pulse[None] if "signal" in parts else None)
            segments += (
                own if "trend" in parts else [replace(s, degree=0, drifts=False) for s in own]
            )

        groups = [(j, count + j) for j in range(count)] if "coupling" in parts else []
        draft = Draft(segments, settings, groups)
        self.couplings = [Coupling(k, [j], _regression(segments[k])) for j, k in groups]
        self.signals = []
        if "signal" in parts:
            basis = model.family(segments, RESPONSES[: scene.channels])
            self.signals = [Signal(basis, CoefficientPrior(1, np.ones(1)))]
        draft.pilot(*self.signals)
        draft.pilot(*self.couplings)
        draft.seek_envelopes()
        joint = draft.model()
        self.samples = Sampler(*joint).run(settings.schedule)
        self.terms = term_posteriors(draft, joint, self.samples)
        self.window = segments[0].window[:N] if count == scene.segments else np.ones(N)

    def psd_scores(self):
        """The worst term's error in the log PSD away from the tone, and its coverage."""
        errors, coverages = [], []
        for index in range(self.scene.channels * self.scene.segments):
            term = self.terms[
                index * len(self.terms) // (self.scene.channels * self.scene.segments)
            ]
            frequency = term.spectrum.frequency
            truth = self.scene.true_psd(index % self.scene.segments, frequency, self.window)
            median, lower, upper = term.summary.quantiles / truth
            errors.append(np.sqrt(np.mean(np.log(median)[np.abs(frequency - CYCLES) > 1 / N] ** 2)))
            # The band is pointwise 90%, so thrice its arms should hold nearly all the truth.
            coverages.append(np.mean((lower**3 < median**2) & (median**2 < upper**3)))
        return max(errors), min(coverages)

    def transient_times(self):
        found = [each for term in self.terms for each in PSDFit(term).transients]
        return [each["time"] % N for each in found if each["snr"] > 8]


def _regression(segment):
    size = segment.term.spectrum.coefficients.size
    nothing = np.empty((0, 2), int), np.empty(0), Fractions.none(size)
    paths = np.linspace(0, 3.9, size), 7, np.zeros(1, int), np.ones((1, size), complex)
    return Regression(*paths, np.zeros((1, size)), *nothing)


def assert_covers(draws, truth, most_spread):
    assert np.std(draws) < most_spread
    assert np.mean(draws) == pytest.approx(truth, abs=4 * np.std(draws))


def assert_recovered(fit, parts):
    error, coverage = fit.psd_scores()
    assert error < MOST_ERROR
    assert coverage > 0.8
    first = PSDFit(fit.terms[0])
    if "tones" in parts:
        assert_covers(np.abs(fit.terms[0].parts["tones"].draws["amplitude"][:, 0]), TONE, 0.5)
    if "trend" in parts:  # Its second Legendre polynomial has the coefficient 3000 / 6.
        slopes = fit.terms[0].parts["trend"].draws["coefficients"]
        assert_covers(slopes[:, 2 if fit.window[0] == 0 else 1], 500 * (1 - 1 / N) ** 2, 3)
    if "envelope" in parts:
        assert fit.terms[0].parts["envelope"].divided
        assert first.envelope.median[300] / first.envelope.median[660] == pytest.approx(12, rel=0.3)
    if "transients" in parts:
        assert fit.transient_times() == pytest.approx([560] * fit.scene.segments, abs=3)
    for signal in fit.signals:
        assert_covers(fit.samples.draws[signal]["coefficients"], AMPLITUDE, 1.5)
    for coupling in fit.couplings:
        transfer = coupling.regression.transfer(fit.samples.draws[coupling], 100, 400)
        assert_covers(transfer.real.mean(axis=-1), GAIN, 0.15)
    if "gaps" in parts:
        assert len(fit.terms[0].gaps) > 10


def is_misfitted(fit):
    """Wavelets can take a signal that was left out, but they then list it as a transient."""
    strays = [time for time in fit.transient_times() if abs(time - 560) > 3]
    return fit.psd_scores()[0] > MOST_ERROR or bool(strays)


MOST_ERROR = 0.35
PAIRS = [*combinations(PARTS, 2)]


@pytest.mark.slow
@pytest.mark.parametrize("parts", PAIRS, ids=" and ".join)
def test_a_pair(parts):
    """Every second pair is under a taper, and the others have a pad."""
    scene = Scene(parts)
    taper = 50 if PAIRS.index(parts) % 2 else None
    assert_recovered(Fit(scene, parts, taper, 1500), parts)
    for part in parts:
        assert is_misfitted(Fit(scene, (part,), taper, 150)), f"{part} alone will do"


@pytest.mark.slow
@pytest.mark.parametrize("taper", [None, 50])
def test_all_at_once(taper):
    scene = Scene(PARTS)
    assert_recovered(Fit(scene, PARTS, taper, 1500), PARTS)
    # Without one of the first four, the wavelets would crowd in, which takes minutes.
    for part in PARTS[4 + bool(taper) :: 2]:
        others = [each for each in PARTS if each != part]
        assert is_misfitted(Fit(scene, others, taper, 150)), f"it needs no {part}"
