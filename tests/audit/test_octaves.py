"""The audit passes a right fit, fails a wrong one, and undoes the choice that made it so."""

from dataclasses import replace

import numpy as np
import pytest

import semipsd
from semipsd.audit import octaves
from semipsd.core.seeds import stream
from semipsd.fit import psd
from semipsd.results.psd import PSDFit
from semipsd_workflow.simulate.processes import PROCESSES

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not converged")
SHORT = {"iterations": 600, "chains": 1, "seed": 1}


@pytest.mark.parametrize("name", ["white", "flicker", "low-pass", "comb"])
def test_a_fit_passes_until_its_psd_is_three_times_off(name):
    x = PROCESSES[name].simulate(1, 2048, stream(1))[0]
    posterior = semipsd.estimate_psd(x, **SHORT)._posterior
    assert octaves.shortfall(posterior) < 1
    for factor in (3, 1 / 3):
        model = replace(posterior.model, baseline=factor * posterior.model.baseline)
        found = PSDFit(replace(posterior, model=model)).warnings
        assert any("times the power that the data have" in each for each in found)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The noise's level changes")
def test_an_envelope_that_hides_a_misfit_is_undone(data, monkeypatch):
    """The user says that the spikes are data, so that the envelope takes them."""
    flow = semipsd.read(data.parent / "inputs/faults/velocimeter_spikes.csv")
    fit = semipsd.estimate_psd(flow, missing="none", **SHORT)
    (choice,) = (each for each in fit.choices if each["name"] == "envelope")
    assert (choice["value"], "was made without" in choice["reason"]) == (False, True)
    assert np.median(fit.power()) == pytest.approx(flow.values.var(), rel=0.15)

    monkeypatch.setattr(psd, "alternatives", lambda *_: [])
    with pytest.warns(semipsd.FitWarning, match="times the power that the data have"):
        fit = semipsd.estimate_psd(flow, missing="none", **SHORT)
    assert np.median(fit.power()) > 3 * flow.values.var()
