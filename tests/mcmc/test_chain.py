"""The driver takes any list of components, with draws of fixed or varying length."""

from dataclasses import replace

import numpy as np
import pytest

from semipsd.components.component import Component
from semipsd.core.draws import Row
from semipsd.core.seeds import stream
from semipsd.core.settings import Schedule
from semipsd.core.spectra import Spectrum, plain_spectrum
from semipsd.likelihood.likelihood import Likelihood, Term
from semipsd.mcmc.driver import Sampler
from semipsd.noise.spline import scan
from semipsd.select.pilot import run_pilot
from semipsd_workflow.studies.direct import proper_model

SPECTRUM = plain_spectrum(stream(1).standard_normal(255), 1.0)


class Counter(Component):
    """Each draw lists the numbers below its count of updates, modulo 3."""

    name = "counter"
    terms = (0,)

    def __init__(self, sweeps):
        self.sweeps = sweeps
        self.count = 0

    def pilot(self, likelihood, rng):
        pass

    def update(self, likelihood, rng):
        self.count += 1

    def draw(self):
        return {"count": self.count, "below": Row(np.arange(self.count % 3))}

    def averaged(self):
        return {"count": self.count}


def sampler(*components, spectrum=SPECTRUM):
    run_pilot(likelihood := Likelihood([Term.of(spectrum)]), components, stream(0))
    return Sampler(likelihood, [proper_model("spline", 255)], components)


def test_each_component_is_updated_at_its_own_pace():
    often, seldom = Counter(0), Counter(2)
    samples = sampler(often, seldom).run(Schedule(120, 0, 20, 2, seed=1))
    assert samples.draws[often]["count"].tolist() == [2, 4, 6, 8, 10, 12] * 2
    assert samples.draws[seldom]["count"].tolist() == [1, 2, 3, 4, 5, 6] * 2
    assert [row.tolist() for row in samples.draws[seldom]["below"].rows()] == [[0], [0, 1], []] * 4
    assert samples.means[often] == {"count": 6.5}


def test_the_local_updates_are_aimed_again_when_a_run_is_extended(monkeypatch):
    judged, local_rates, chains = [], scan.local_rates, sampler()
    monkeypatch.setattr(
        scan, "local_rates", lambda *a: (judged.append(len(a[3])), local_rates(*a))[1]
    )
    chains.run(Schedule(500, 0, 10, 1, seed=1))
    assert judged == []
    assert len(chains.run(Schedule(800, 0, 10, 1, seed=1)).noise[0]) == 80
    assert judged == [50]


@pytest.mark.parametrize("name", ["bernstein", "spline"])
def test_counts_narrow_the_posterior_where_they_are_large(name):
    """The upper half of the band is a mean of 100 periodograms, and the lower half is of one."""
    counts, rng = np.where(np.arange(127) < 64, 1.0, 100.0), stream(1)
    model, periodogram = proper_model(name, 255), rng.gamma(counts) / counts

    def log_psds(counts):
        spectrum = Spectrum(np.sqrt(periodogram) + 0j, 1, 255, 1.0)
        likelihood = Likelihood([replace(Term.of(spectrum), counts=np.r_[1, counts])])
        draws = Sampler(likelihood, [model]).run(Schedule(8000, 3000, 10, 1, seed=1)).noise[0]
        return np.log(model.psd(draws, 0, 127))

    found, control = log_psds(counts), log_psds(np.ones(127))
    assert np.abs(np.median(found[:, 75:], axis=0)).max() < 0.08
    assert found[:, 75:].std(axis=0).mean() < 0.3 * control[:, 75:].std(axis=0).mean()
