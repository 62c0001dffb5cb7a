"""Signals and glitches, as a user meets them."""

import json
import warnings

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import semipsd
from conftest import allowing
from semipsd.cli import main
from semipsd.components.transients import component
from semipsd.core.seeds import stream
from semipsd.mcmc import model as sampling
from semipsd.mcmc import work
from semipsd.readers.sheet import read_sheet, settings_of

RATE, TIME = 256, np.arange(2048) / 256
NOISE, OTHER = stream(1).standard_normal((2, TIME.size))
SHORT = {"iterations": 1200, "chains": 1, "seed": 1}
H1 = "gwosc/H-H1_LOSC_4_V2-1126259446-32.hdf5"


def burst(time, frequency=40, snr=40):
    shape = np.exp(-(((TIME - time) / 0.04) ** 2)) * np.cos(
        2 * np.pi * frequency * (TIME - time) + 1
    )
    return snr * shape / np.linalg.norm(shape)


def fit(x, **options):
    return semipsd.estimate_psd(x, RATE, **SHORT | {"transients": True} | options)


def level(found):
    """Of the PSD around 40 Hz, over the truth."""
    return found.median[..., np.abs(found.frequency - 40) < 5].mean() * RATE / 2


def said(found):
    return " ".join(text for text in found.warnings if "converged" not in text)


@pytest.mark.parametrize(
    "options",
    [{}, {"taper": 0.5, "fmin": 10}, {"segments": 2}, {"detrend": 1}, {"model": "bernstein"}],
    ids=["padded", "tapered", "segments", "trend", "bernstein"],
)
def test_a_burst_is_listed_and_left_out_of_the_psd(options):
    x = 1e-21 * (NOISE + burst(5.1))
    found = fit(semipsd.Series(x, RATE, 100), **options)
    (transient,) = found.transients
    expected = {"time": 105.1, "duration": 0.066, "frequency": 40, "snr": 40, "probability": 1}
    assert transient == pytest.approx(expected, rel=0.15, abs=0.012)
    assert transient["time"] == pytest.approx(105.1, abs=0.012)
    assert level(found) == pytest.approx(1e-42, rel=0.25)
    assert np.linalg.norm(found.cleaned * 1e21 - NOISE) < 5
    assert "has lost any signal" in str(found)
    assert said(found) == ""


def test_without_wavelets_it_raises_the_psd_and_the_warning_names_them():
    found = fit(NOISE + burst(5.1), transients=None)
    assert level(found) > 3
    assert "fit it with --transients" in said(found)
    assert (found.transients, found.summary()["transients"]) == ([], None)
    assert_array_equal(found.cleaned, found.filled)
    with pytest.raises(semipsd.InputError, match="transients=True"):
        found.transient_waveform()


def test_the_waveform_and_its_band_also_once_stored(tmp_path):
    fit(3 * (NOISE + burst(3))).save(tmp_path / "fit.parquet")
    found, core = semipsd.load(tmp_path / "fit.parquet"), np.abs(TIME - 3) < 0.06
    for whitened, truth in ((False, 3 * burst(3)), (True, burst(3))):
        lower, upper = found.transient_waveform(whitened).interval(0.99)
        assert np.mean(((lower < truth) & (truth < upper))[core]) > 0.85
        assert np.max(upper - lower) < 0.3 * truth.max()


@pytest.mark.parametrize(("samples", "taper"), [(32, 0), (40, 0.02), (256, 0.45), (256, 0.5)])
def test_short_or_mostly_tapered_series(samples, taper):
    assert np.isfinite(fit(NOISE[:samples], taper=taper, iterations=200).cleaned).all()


def test_noise_alone_has_none():
    found = fit(NOISE)
    assert found.summary()["transients"] == []
    assert "No transient was found" in str(found)
    assert np.abs(np.log(found.median / fit(NOISE, transients=False).median)).mean() < 0.02


def test_a_burst_across_a_gap_and_one_in_a_taper_are_named():
    holed = np.where((TIME > 3.02) & (TIME < 3.3), np.nan, NOISE + burst(3))
    found = fit(holed)
    assert [each["time"] for each in found.transients] == pytest.approx([3], abs=0.03)
    assert level(found) == pytest.approx(1, abs=0.25)
    assert "runs into a gap" in str(found)
    assert "by the taper, so move the stretch" in said(fit(NOISE + burst(0.4), taper=0.5))


def test_a_very_loud_burst_is_followed_into_the_taper():
    found = fit(NOISE + burst(0.48, snr=800), taper=0.5)
    assert [each["time"] for each in found.transients] == pytest.approx([0.48], abs=0.02)
    assert level(found) == pytest.approx(1, abs=0.3)


@pytest.mark.slow
@allowing("step", "transients take all")
def test_too_many_end_with_a_warning():
    time = np.arange(2**14)
    centres, frequencies = np.linspace(200, time.size - 200, 130), stream(2).uniform(0.3, 2.8, 130)
    bursts = np.exp(-(((time[:, None] - centres) / 6) ** 2)) * np.cos(time[:, None] * frequencies)
    found = semipsd.estimate_psd(
        stream(1).standard_normal(time.size) + 15 * bursts.sum(axis=1), transients=True, seed=1
    )
    assert found.summary()["iterations"] == 6400
    assert "all 100 wavelets that a segment may have, most at " in said(found)


def test_a_run_with_many_wavelets_is_not_extended_for_ever(monkeypatch):
    monkeypatch.setattr(component, "MOST_WAVELET_ITERATIONS", 1000)
    monkeypatch.setattr(sampling, "_factor", lambda *_: 1.5)
    monkeypatch.setattr(work, "MOST_ITERATIONS", 8000)
    ran = [fit(x, iterations=None).summary()["iterations"] for x in (NOISE + burst(3), NOISE)]
    assert ran[0] < ran[1] == 8000


def test_each_channel_has_its_own():
    channels = {"a": NOISE, "b": NOISE + OTHER + 1.5 * burst(2)}
    found = semipsd.estimate_csd(channels, RATE, transients=True, **SHORT)
    assert [(each["channel"], round(each["time"], 1)) for each in found.transients] == [("b", 2)]
    assert np.linalg.norm(found.cleaned[:, 1] - NOISE - OTHER) < 5
    assert found.coherence(0, 1).median[np.abs(found.frequency - 40) < 5].mean() > 0.4


@pytest.mark.parametrize(("glitch_snr", "frequency"), [(0, 50), (100, 50), (400, 30)])
def test_a_signal_keeps_its_power_beside_a_louder_glitch_in_its_window(glitch_snr, frequency):
    def chirp(time):
        return burst(time - 0.05, 30, 14) + burst(time, 55, 14)

    x, options = (
        NOISE + chirp(4) + burst(4.15, frequency, glitch_snr),
        {"arrival": 4, "window": 0.2, **SHORT},
    )
    found = semipsd.reconstruct(x, chirp(4), RATE, transients=True, **options)
    assert np.median(found.arrival_time) == pytest.approx(4, abs=0.002)
    assert found.coefficients.mean() == pytest.approx(1, abs=0.15)
    assert [round(each["time"], 2) for each in found.transients] == [4.15] * bool(glitch_snr)
    assert np.linalg.norm(found.noise[0].cleaned - NOISE - chirp(4)) < 6
    if glitch_snr:  # the control
        assert np.median(semipsd.reconstruct(x, chirp(4), RATE, **options).snr) < 0.85 * np.median(
            found.snr
        )


@pytest.mark.parametrize(
    ("options", "fitted", "note"),
    [
        ({}, True, "transients are fitted too"),
        ({"transients": False}, False, None),
        ({"gate": True}, False, "with the gate, transients are fitted only on request"),
        ({"model": "bernstein"}, False, "with the Bernstein model, transients"),
        ({"gate": True, "transients": True}, True, None),
    ],
)
def test_strain_has_them_by_default_and_says_so(options, fitted, note):
    summary = semipsd.estimate_psd(
        semipsd.Series(NOISE, RATE, detector="H1"), iterations=60, **options
    ).summary()
    assert (summary["transients"] is not None) == fitted
    assert [note in text for text in summary["notes"] if "transients" in text] == [True] * bool(
        note
    )


def test_the_command_line_and_the_sample_sheet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"time": 7 + TIME, "x": NOISE + burst(5)}).to_csv("x.csv", index=False)
    command = ["psd", "x.csv", "--out", "out", "--force", "--iterations", "600", "--seed", "1"]
    assert main([*command, "--transients"]) == 0
    cleaned, table = semipsd.read("out/cleaned.hdf5"), pd.read_csv("out/transients.csv")
    assert (cleaned.sample_rate, cleaned.start) == (RATE, 7)
    assert_array_equal(cleaned.values, semipsd.load("out/posterior.parquet").cleaned)
    assert_allclose(table["median"], np.interp(table["time"], 7 + TIME, burst(5)), atol=1.5)
    assert len(json.loads((tmp_path / "out/summary.json").read_text())["transients"]) == 1
    assert (tmp_path / "out/transients.png").exists()
    assert main([*command, "--no-transients"]) == 0
    assert [*tmp_path.glob("out/transients*"), *tmp_path.glob("out/cleaned*")] == []

    (tmp_path / "sheet.csv").write_text("name,file,Transients\na,x.csv,Yes\nb,x.csv,no\nc,x.csv,\n")
    rows = read_sheet("sheet.csv").values()
    assert [settings_of(row).get("transients") for (row,) in rows] == [True, False, None]


@pytest.mark.slow
def test_gw150914_is_found_and_matches_its_template(data):
    series = semipsd.read(data / H1, start=1126259456.4, duration=8)
    found = semipsd.estimate_psd(series, iterations=3000, seed=1)
    (event,) = found.transients
    assert event["time"] == pytest.approx(1126259462.42, abs=0.02)
    with h5py.File(data / "gwosc/GW150914_4_template.hdf5") as file:
        template = found.whiten(file["template"][0, 65_471 - 6 * 4096 : 65_471 + 2 * 4096])
    wavelets = found.transient_waveform(whitened=True).median
    overlap = np.abs(signal.hilbert(signal.correlate(wavelets, template))).max()
    print(f"match {(match := overlap / np.linalg.norm(wavelets) / np.linalg.norm(template)):.3f}")
    assert match > 0.85
    band = (found.frequency > 45) & (found.frequency < 200)
    absorbed = semipsd.estimate_psd(series, transients=False, iterations=3000, seed=1)
    assert np.median((absorbed.median / found.median)[band]) > 1.08


@pytest.mark.slow
@allowing("quality flags")
def test_gw170817s_glitch_leaves_nothing_loud(data):
    path = data / "gwosc/L-L1_GWOSC_4KHZ_R1-1187008867-32.hdf5"
    series = semipsd.read(path, start=1187008876, duration=8)
    found = semipsd.estimate_psd(series, iterations=1500, seed=1)
    assert [each["time"] for each in found.transients] == pytest.approx([1187008881.39], abs=0.02)

    def loudest(x):
        """The SNR of any sine-Gaussian from 22 to 380 Hz."""
        white, f = np.fft.rfft(found.whiten(x)), np.fft.rfftfreq(x.size, 1 / 4096)
        grid = [(q, f0) for q in (2, 4, 8, 16, 32) for f0 in np.geomspace(22, 380, 4 * q)]
        shapes = (np.exp(-((q / 2 * (f / f0 - 1)) ** 2)) * (f >= 20) for q, f0 in grid)
        peaks = (
            np.abs(np.fft.ifft(g * white, x.size))[2048:-2048].max() / np.linalg.norm(g)
            for g in shapes
        )
        return max(peaks) * np.sqrt(2 * x.size)

    print(f"left {(left := loudest(found.cleaned)):.2f}")
    assert left < 6 < 100 < loudest(found.filled)


@pytest.mark.slow
@allowing("wavelets leave part")
def test_what_is_left_of_scattered_light_gets_a_warning(data):
    def found(name):
        stretch, options = (
            np.load(data / f"glitches/{name}.npz"),
            {"fmin": 20, "fmax": 400, "taper": 0.4},
        )
        return semipsd.estimate_psd(
            stretch["glitch"], int(stretch["sample_rate"]), **options, **SHORT, transients=True
        )

    arches = found("scattering")
    assert [each["time"] for each in arches.transients] == pytest.approx([1, 4.3, 7.2], abs=0.2)
    assert "part of a long glitch, so from frequency 20 to " in said(arches)
    assert said(found("koi_fish")) == ""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "times"),
    [("L-L1_LOSC_4_V2-1126259446-32.hdf5", [1126259462.41]), ("H1-1126259494-128-4096Hz.hdf5", [])],
)
@allowing("leak past the taper")
def test_leakage_at_a_long_stretchs_ends_is_no_transient(data, file, times):
    found = semipsd.estimate_psd(semipsd.read(data / "gwosc" / file), **SHORT)
    assert [each["time"] for each in found.transients] == pytest.approx(times, abs=0.02)


@pytest.mark.slow
def test_a_long_wavelet_that_the_pilot_found_is_there_from_the_start(data):
    """Virgo has one at 20 Hz, which is too faint for the chains to allow its whole length."""
    file = data / "gwosc/V-V1_GWOSC_4KHZ_R1-1187008867-32.hdf5"
    series = semipsd.read(file, start=1187008875, duration=8)
    with warnings.catch_warnings(action="ignore", category=semipsd.FitWarning):
        found = semipsd.estimate_psd(series, fmin=20, fmax=1000, iterations=600, seed=1)
    assert any(each["frequency"] < 25 and each["probability"] == 1 for each in found.transients)
