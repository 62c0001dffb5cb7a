"""Transfer functions at resonances, at a coherence near one, and under any drive."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import semipsd
from conftest import allowing
from semipsd.core.seeds import stream
from semipsd.results import modes
from semipsd_workflow.simulate.systems import SYSTEMS, System, noise
from semipsd_workflow.studies import transfer

pytestmark = pytest.mark.slow
SHORT = {"iterations": 800, "thin": 5, "chains": 1, "seed": 1}


def fitted(system, **options):
    x = system.draw(stream(1))
    return x, semipsd.estimate_csd(x, 1, **SHORT | options)


def other_warnings(fit):
    return [text for text in fit.warnings if "not converged" not in text]


@pytest.mark.parametrize("name", ["three modes", "sharp mode", "notch", "clean filter"])
def test_the_peaks_beat_scipy_and_only_modes_are_listed(name):
    system = SYSTEMS[name]
    x, fit = fitted(system)
    score = transfer.score(system, x, fit)
    assert score["peak_error"] < 0.5 * score["scipy"]
    assert score["coverage"] > 0.6  # one replicate, whose errors are few and smooth
    listed = [(each["frequency"], each["damping_ratio"]) for each in fit.summary()["resonances"]]
    assert np.ravel(listed) == pytest.approx(np.ravel(system.modes), rel=0.05)
    assert not other_warnings(fit)


@pytest.mark.parametrize("name", ["blow", "sweep"])
@allowing("a drive that changes")
def test_a_drive_that_changes_comes_first_and_is_not_called_a_glitch(name):
    system = SYSTEMS[name]
    x = system.draw(stream(1))
    fit = semipsd.estimate_csd({"response": x[:, 1], "force": x[:, 0]}, 100, **SHORT)
    (found,), ((frequency, damping),) = fit.resonances, system.modes
    assert found["channels"] == ["force", "response"]
    assert found["frequency"] == pytest.approx(100 * frequency, rel=1e-3)
    assert found["damping_ratio"] == pytest.approx(damping, rel=0.02)
    assert f"Resonance from force to response: {found['frequency']:.5g} Hz" in str(fit)
    assert not any("glitch" in text or "response" in text for text in other_warnings(fit))


@allowing("A short burst", "spike")
def test_a_glitch_in_the_drive_alone_is_still_one():
    x = SYSTEMS["one mode"].draw(stream(1))
    x[700, 0] += 30
    assert any("glitch" in text for text in semipsd.estimate_csd(x, 1, **SHORT).warnings)


def test_the_band_is_wide_where_there_is_no_drive():
    """A second mode lies there, which the data cannot show."""
    system = SYSTEMS["half a band"]
    system = System.modal(system.n, [*system.modes, (0.42, 0.2)], system.floor, system.drive)
    fit = fitted(system, iterations=6400)[1]  # The truth lies near the band's upper end.
    (lower, upper), truth = fit.transfer(0, 1).gain.interval(), abs(system.transfer(fit.frequency))
    driven, undriven = fit.frequency < 0.2, fit.frequency > 0.38
    assert np.median(upper[driven] / lower[driven]) < 1.05
    assert np.min(upper[undriven] / lower[undriven]) > 5
    assert np.mean(((lower < truth) & (truth < upper))[undriven]) > 0.8


@pytest.mark.parametrize("colour", [np.asarray, np.cumsum])
def test_a_coherence_near_one_converges_as_a_low_one_does(colour):
    """A random walk's drift is in both channels too."""
    system = replace(SYSTEMS["clean filter"], n=512, drive=lambda *given: colour(noise(*given)))
    fit = semipsd.estimate_csd(system.draw(stream(1)), 1, seed=1)
    assert fit.summary()["iterations"] <= 2 * 6400  # twice the shortest run
    assert fit.coherence(0, 1).median.max() > 1 - 2e-6
    assert not fit.warnings


def test_a_line_in_the_drive_may_or_may_not_reach_the_response(tmp_path):
    carried, sensed = (20 * np.sin(omega * np.arange(4096)) for omega in (0.5, 2.0))
    system = System.modal(2048, [(0.2, 0.02)], 0.1, lambda *given: noise(*given) + carried)
    x = system.draw(stream(1))
    x[:, 0] += sensed[2048:]
    semipsd.estimate_csd(x, 1, **SHORT).save(tmp_path / "fit.parquet")
    fit = semipsd.load(tmp_path / "fit.parquet")
    ratio = abs(fit.transfer(0, 1).median / system.transfer(fit.frequency))
    first, second = (np.abs(2 * np.pi * fit.frequency - omega).argmin() for omega in (0.5, 2.0))
    assert (ratio[first], ratio[second]) == pytest.approx((1, 0), abs=0.02)
    assert np.median(ratio) == pytest.approx(1, abs=0.01)
    assert [round(each["frequency"], 3) for each in fit.resonances] == [0.2]


def test_a_narrow_band_of_coherence_has_a_warning():
    with pytest.warns(semipsd.FitWarning, match="the gain and the coherence are extrapolated"):
        fitted(SYSTEMS["narrow band"], iterations=200)


def test_two_responses_without_their_drive_have_no_false_mode(data, monkeypatch, tmp_path):
    floors = pd.read_csv(data.parent / "inputs/faults/ambient_floors.csv")
    fit = semipsd.estimate_csd(floors, **SHORT | {"iterations": 200})
    fit.save(tmp_path / "fit.parquet")
    assert fit.resonances == []
    monkeypatch.setattr(modes, "_is_a_drive", lambda *_: True)
    assert semipsd.load(tmp_path / "fit.parquet").resonances
