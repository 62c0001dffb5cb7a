"""The audit passes a right fit, fails a wrong one, and undoes the choice that made it so."""

from dataclasses import replace

import numpy as np
import pytest

import semipsd
from semipsd.audit import octaves, undoing
from semipsd.components.envelope.part import Levels
from semipsd.core.seeds import stream
from semipsd.results.csd import CSDFit
from semipsd.results.psd import PSDFit
from semipsd.results.spectrogram import SpectrogramFit
from semipsd_workflow.simulate.processes import PROCESSES

AUDIT = "times the power that the data have"
SHORT = {"iterations": 600, "chains": 1, "seed": 1}


@pytest.mark.parametrize("name", ["white", "flicker", "low-pass", "comb"])
def test_a_fit_passes_until_its_psd_is_three_times_off(name):
    x = PROCESSES[name].simulate(1, 2048, stream(1))[0]
    posterior = semipsd.estimate_psd(x, **SHORT)._posterior
    assert octaves.passes([octaves.compare(posterior)])
    for factor in (3, 1 / 3):
        model = replace(posterior.model, baseline=factor * posterior.model.baseline)
        found = PSDFit(replace(posterior, model=model)).warnings
        assert any(AUDIT in each for each in found)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The noise's level changes")
def test_an_envelope_that_hides_a_misfit_is_undone(data, monkeypatch):
    """The user says that the spikes are data, so that the envelope takes them."""
    flow = semipsd.read(data.parent / "inputs/faults/velocimeter_spikes.csv")
    fit = semipsd.estimate_psd(flow, missing="none", **SHORT)
    (choice,) = (each for each in fit.choices if each["name"] == "envelope")
    assert (choice["value"], "was made without" in choice["reason"]) == (False, True)
    assert np.median(fit.power()) == pytest.approx(flow.values.var(), rel=0.15)

    monkeypatch.setattr(undoing, "alternatives", lambda *_: [])
    with pytest.warns(semipsd.FitWarning, match=AUDIT):
        fit = semipsd.estimate_psd(flow, missing="none", **SHORT)
    assert np.median(fit.power()) > 3 * flow.values.var()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*The noise's level changes")
@pytest.mark.parametrize("kind", ["channels", "signal"])
def test_it_is_undone_in_channels_and_beside_a_signal_too(kind, monkeypatch):
    """Here the envelope is made to report five times its mean square."""
    white, other = stream(1).standard_normal((2, 1024))
    x = white * np.repeat([1, 5], 512)
    monkeypatch.setattr(Levels, "gain", property(lambda own: 5 * own.draws["mean_square"]))
    options = SHORT | {"iterations": 200}
    if kind == "channels":
        fit = semipsd.estimate_csd({"x": x, "other": other * np.repeat([1, 5], 512)}, **options)
        psd = fit.psd("x").median
    else:
        fit = semipsd.reconstruct(x, other, **options)
        psd = fit.noise[0].median
    assert "The fit with an envelope did not have the data's power" in str(fit)
    assert psd.mean() / 2 == pytest.approx(x.var(), rel=0.25)


def test_a_gain_that_is_too_high_fails_though_each_noise_passes():
    source, own = stream(1).standard_normal((2, 1024))
    posterior = semipsd.estimate_csd(np.c_[source, 3 * source + own], **SHORT)._posterior
    (draws,) = posterior.draws
    doubled = replace(draws, variables={name: 2 * each for name, each in draws.variables.items()})
    wrong = replace(posterior, draws=[doubled])
    assert octaves.passes(map(octaves.compare, wrong.noise))
    assert any(AUDIT in each for each in CSDFit(wrong).warnings)


def test_a_surface_that_is_too_low_fails():
    x = stream(1).standard_normal(1024) * np.repeat([1, 4], 512)
    fit = semipsd.estimate_spectrogram(x, **SHORT)
    wrong = replace(fit._posterior, reference=fit.average.median / 30)
    assert any("the surface's mean over time has" in w for w in SpectrogramFit(wrong).warnings)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["white", "AR(4)", "flicker", "low-pass", "notch", "comb"])
def test_a_default_fit_of_steady_noise_has_no_warning(name):
    x = PROCESSES[name].simulate(1, 1024, stream(2))[0]
    assert semipsd.estimate_psd(x, seed=1).warnings == []


def test_a_fitted_step_does_not_fail_a_steep_spectrum():
    noise = PROCESSES["low-pass"].simulate(1, 1024, stream(1))[0]
    fit = semipsd.estimate_psd(noise + 5 * (np.arange(1024) > 600), detrend="steps", **SHORT)
    assert "made without" not in str(fit)
    assert fit.median[-50:].mean() < 2 * PROCESSES["low-pass"].psd(fit.frequency)[-50:].mean()
