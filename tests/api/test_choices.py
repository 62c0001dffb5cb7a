"""Every decision is listed, can be overridden, and does not depend on the data's unit."""

import inspect
import json

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import semipsd
from conftest import allowing
from semipsd.cli import main
from semipsd.core.seeds import stream
from semipsd.readers.sheet import read_sheet, settings_of

N = 1024
TIME = np.arange(N)
WHITE, OTHER = stream(1).standard_normal((2, N))
LEVEL = np.where(np.abs(TIME - 300) < 60, 9.0, 1)
PULSE = np.exp(-(((TIME - 760) / 8) ** 2)) * np.cos(TIME)
BUSY = lfilter([1], [1, -0.6], LEVEL * WHITE) + 4 * np.cos(2 * TIME) + TIME / 4
SHORT = {"iterations": 120, "chains": 1, "seed": 1}
FITS = {
    "psd": (semipsd.estimate_psd, [BUSY], {}),
    "segments": (semipsd.estimate_psd, [BUSY], {"segments": 2}),
    "bernstein": (semipsd.estimate_psd, [BUSY], {"model": "bernstein"}),
    "epochs": (semipsd.estimate_psd, [WHITE], {"epoch_length": 64}),
    "csd": (semipsd.estimate_csd, [np.c_[BUSY, OTHER]], {}),
    "csd of epochs": (semipsd.estimate_csd, [np.c_[WHITE, OTHER]], {"epoch_length": 64}),
    "signal": (semipsd.reconstruct, [BUSY, PULSE], {}),
    "spectrogram": (semipsd.estimate_spectrogram, [BUSY], {}),
}


def values(fit):
    return {choice["name"]: choice["value"] for choice in fit.choices}


@pytest.mark.parametrize("kind", FITS)
@allowing("sat at k_max")
def test_every_result_lists_them_and_stores_them(kind, tmp_path):
    function, data, options = FITS[kind]
    fit = function(*data, **options, **SHORT)
    assert {"strain", "fmin", "taper", "trend", "tones", "envelope"} <= values(fit).keys()
    assert len(values(fit)) == len(fit.choices)
    for choice in fit.choices:
        assert [*choice] == ["name", "value", "reason", "option"]
        assert choice["reason"].endswith(".")
        known = {*inspect.signature(function).parameters, "model", None}
        assert choice["option"] in known
    fit.save(tmp_path / "fit.parquet")
    assert semipsd.load(tmp_path / "fit.parquet").choices == fit.choices
    assert json.loads(json.dumps(fit.summary()))["choices"] == fit.choices


def test_they_say_what_was_found_and_each_option_overrides_only_its_own():
    usual = values(semipsd.estimate_psd(BUSY, **SHORT))
    watched = {"trend": 1, "tones": True, "envelope": True, "strain": False, "transients": False}
    assert {name: usual[name] for name in watched} == watched
    for option, changed in [
        ({"tones": False}, {"tones": False}),
        ({"envelope": False}, {"envelope": False}),
        ({"detrend": 2}, {"trend": 2}),
        ({"transients": True}, {"transients": True}),
        ({"taper": 0}, {}),
        ({"taper": 30}, {}),
        ({"gate": False, "fmin": 0.001}, {}),
    ]:
        found = values(semipsd.estimate_psd(BUSY, **option, **SHORT))
        assert {name: found[name] for name in watched} == watched | changed, option


def test_segments_that_differ_are_listed_apart():
    found = values(semipsd.estimate_psd(BUSY, segments=2, **SHORT))
    assert found["envelope"] == {"segment 1": True, "segment 2": False}


def test_strain_can_be_declared_and_denied(data):
    strain = semipsd.read(data / "gwosc/H-H1_LOSC_4_V2-1126259446-32.hdf5", duration=1)
    quick = {"fmax": 300, "transients": False, **SHORT}
    denied = values(semipsd.estimate_psd(strain, strain=False, **quick))
    declared = values(semipsd.estimate_psd(WHITE, 1024, strain=True, **quick))
    assert (denied["strain"], denied["fmin"], denied["taper"]) == (False, None, 0)
    assert (declared["strain"], declared["fmin"], declared["taper"]) == (True, 20, 0.4)
    asked = semipsd.estimate_psd(BUSY, 1024, strain=True, tones=True, fmax=400, **SHORT)
    assert [round(tone["frequency"]) for tone in asked.tones] == [326]


@pytest.mark.parametrize("option", ["tones", "envelope", "transients"])
def test_what_cannot_go_with_epochs_is_an_error(option):
    with pytest.raises(semipsd.InputError, match=f"{option} works on one series"):
        semipsd.estimate_psd(WHITE, epoch_length=64, **{option: True})


def test_a_tone_does_not_hide_a_trend():
    x = WHITE + 300 * np.cos(0.03 * TIME) + TIME / 50
    assert values(semipsd.estimate_psd(x, **SHORT))["trend"] == 1


@pytest.mark.parametrize("kind", ["psd", "csd", "signal", "epochs", "spectrogram"])
@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_no_choice_depends_on_the_unit(kind, unit):
    function, (x, *rest), options = FITS[kind]
    usual, scaled = (function(size * x, *rest, **options, **SHORT) for size in (1, unit))
    assert scaled.choices == usual.choices
    power = 1 if kind == "signal" else 2
    np.testing.assert_allclose(scaled.median / unit**power, usual.median, 0.01, 1e-9)


def test_flags_and_sheet_columns(tmp_path):
    np.savetxt(tmp_path / "x.txt", BUSY)
    command = ["psd", str(tmp_path / "x.txt"), "--sample-rate=1", "--iterations=60", "--no-tones"]
    assert main([*command, "--no-strain", "--out", str(tmp_path)]) == 0
    listed = json.loads((tmp_path / "summary.json").read_text())["choices"]
    given = {choice["name"] for choice in listed if choice["reason"] == "It was given."}
    assert given == {"tones", "strain"}

    row = {"name": "a", "file": "x.txt", "csd": "yes", "Tones": "no", "strain": "Y", "envelope": 1}
    pd.DataFrame([row]).to_csv(tmp_path / "sheet.csv", index=False)
    found = settings_of(read_sheet(tmp_path / "sheet.csv")["a"][0])
    assert (found["tones"], found["strain"], found["envelope"]) == (False, True, True)
