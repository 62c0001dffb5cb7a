"""A basis or a catalogue of unknown direction, and a catalogue that does not hold the signal."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import semipsd
from bursts import LAG, RATE, TIME, fit, noise
from conftest import allowing
from semipsd.export.folder import export
from semipsd.fit.signal.network import sky_responses
from semipsd.readers.sheet import read_sheet, signal_of

NAMES = ["H1", "L1", "V1"]
SKY = (2.0, -0.6, 0.3)
GPS = 1e9
NAMED = {"start": GPS, "arrival": GPS + 1, "strain": False, "taper": 0.1}


def wave(time, frequency=120, width=0.008):
    """h₊ and h× as the real and the imaginary part."""
    return np.exp(-((time / width) ** 2) + 2j * np.pi * frequency * time)


BASIS = pd.DataFrame({"time": LAG, "cos": wave(LAG).real, "sin": wave(LAG).imag})


def seen_by(count, shape):
    responses = sky_responses(NAMES[:count], SKY, GPS + 1)
    return [((r.plus - 1j * r.cross) * shape(TIME - 1 - r.delay)).real for r in responses]


def sought(seen, basis=BASIS, **options):
    network = [noise(j) + each for j, each in enumerate(seen)]
    usual = NAMED | {"detectors": NAMES[: len(seen)], "sky": "free", "window": 0.05}
    return fit(network, basis, **usual | options)


def worst_error(found, seen):
    return max(np.linalg.norm(found.in_detector(j).mean - each) for j, each in enumerate(seen))


def delays(found):
    pairs = (sky_responses(NAMES[:2], (*sky, 0), GPS + 1) for sky in found.sky[0, ::5])
    return np.array([one.delay - other.delay for one, other in pairs])


def assert_is_stored_whole(found, folder):
    found.save(folder / "fit.parquet")
    loaded = semipsd.load(folder / "fit.parquet")
    assert json.dumps(loaded.summary()) == json.dumps(found.summary())
    assert_allclose(loaded.in_detector(1).mean, found.in_detector(1).mean)


@pytest.mark.slow
@pytest.mark.parametrize(
    "cross",
    [None, "free", BASIS[["time", "sin", "cos"]] * [1, 1, -1]],
    ids=["none", "free", "tied"],
)
def test_three_detectors_find_a_basis_on_the_sky(cross, tmp_path):
    seen = seen_by(3, lambda t: 20 * (wave(t).real if cross is None else wave(t)))
    found = sought(seen, cross=cross)
    assert np.mean(np.linalg.norm(found.sky - SKY[:2], axis=-1) < 0.15) > 0.8
    assert worst_error(found, seen) < 3.5
    assert np.median(found.arrival_time) == pytest.approx(GPS + 1, abs=0.002)
    assert found.log_coherence_odds > 3 > 1 > found.log_coherence_odds_error > 0
    assert "the prior is 'shrink'" in str(found)
    assert np.abs(found.mean - np.interp(found.time, GPS + TIME, seen[0])).max() < 2
    assert_is_stored_whole(found, tmp_path)


@pytest.mark.slow
def test_two_detectors_give_a_ring_and_a_background(tmp_path):
    seen = seen_by(2, lambda t: 9 * wave(t))
    found = sought(seen, cross="free", window=0, background=12, iterations=3000)
    one, other = sky_responses(NAMES[:2], SKY, GPS + 1)
    lower, upper = np.percentile(delays(found), [1, 99])
    assert lower < one.delay - other.delay < upper < lower + 0.003
    assert np.ptp(found.sky[..., 1]) > 1
    assert found.false_alarm_probability == 1 / 13
    assert "No window was given" in str(found)
    assert {"skymap.fits", "detectors.png", "waveform.png"} < set(export(found, tmp_path))


@pytest.mark.slow
def test_no_direction_makes_a_lone_burst_coherent():
    """The two detectors are nearly aligned, so few directions hide a signal from just one."""
    found = sought([seen_by(1, lambda t: 12 * wave(t))[0], 0 * TIME], iterations=600)
    assert found.log_coherence_odds < -1


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"envelope": True}, {"segments": 2, "arrival": GPS + 1.5}], ids=str
)
def test_it_goes_with_other_parts(options):
    shift = round((options.get("arrival", GPS + 1) - GPS - 1) * RATE)
    seen = np.roll(seen_by(2, lambda t: 12 * wave(t).real), shift, axis=1)
    swell = 4 * noise(7) * (np.abs(TIME - 0.4) < 0.15) * ("envelope" in options)
    found = sought([seen[0] + swell, seen[1]], **options)
    assert worst_error(found, seen) < 3.5
    assert found.log_coherence_odds > 0


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    """Stand-in waveforms that last 0.8 s and have both polarisations."""
    folder = tmp_path_factory.mktemp("catalogue")
    time = np.arange(0, 0.8, 1 / 2048)
    for index in range(10):
        h = slow(time, 60 + index / 3)
        np.savetxt(folder / f"w{index}.txt", np.c_[time, h.real, h.imag])
    return {"catalogue": folder, "pcs": 3, "basis": None, "prior": "shrink"}


def slow(time, frequency):
    return wave(time - 0.4, frequency, 0.15)


@pytest.mark.slow
@pytest.mark.parametrize("sky", [SKY, "free"], ids=["known", "free"])
def test_a_long_catalogue_with_both_polarisations(catalogue, sky):
    seen = seen_by(3, lambda t: 3 * slow(t, 61.5))
    found = sought(seen, sky=sky, window=0.01 * (sky == "free"), **catalogue, iterations=600)
    assert worst_error(found, seen) < 0.15 * np.linalg.norm(seen)
    assert found.summary()["wavelet_share"] is None
    assert "both polarisations" in str(found)
    assert "their own time zero" in str(found)
    assert ("cross_median" in found.to_dataframe()) == (sky != "free")


@pytest.mark.slow
@allowing("does not hold this signal")
@pytest.mark.parametrize("sky", [SKY, "free"], ids=["known", "free"])
def test_shared_wavelets_take_what_a_catalogue_leaves(catalogue, sky, tmp_path):
    def shape(time):
        return slow(time, 61.5) + 9 * wave(time + 0.2, 180, 0.02)

    seen = seen_by(2, shape)
    share = np.sum(np.square(seen_by(2, lambda t: shape(t) - slow(t, 61.5)))) / np.sum(
        np.square(seen)
    )
    found = sought(seen, sky=sky, window=0.01, **catalogue, iterations=900)
    assert found.summary()["wavelet_share"]["median"] == pytest.approx(share, abs=0.08)
    assert np.median(found.snr) == pytest.approx(np.linalg.norm(seen), rel=0.12)
    assert worst_error(found, seen) < 0.15 * np.linalg.norm(seen)
    assert found.log_coherence_odds > 1
    assert "(strong evidence)" in str(found)
    assert any("does not hold this signal" in text for text in found.warnings)
    if sky != "free":  # The polarisations add up to what the detectors saw.
        first = sky_responses(NAMES[:1], SKY, GPS + 1)[0]
        table = found.to_dataframe()
        both = first.plus * table["median"] + first.cross * table["cross_median"]
        h = shape(found.time - GPS - 1)
        assert np.corrcoef(both, first.plus * h.real + first.cross * h.imag)[0, 1] > 0.97
    assert_is_stored_whole(found, tmp_path)


@pytest.mark.slow
def test_they_leave_a_glitch_and_say_when_they_cannot_be_fitted(catalogue):
    seen = seen_by(2, lambda t: 2 * slow(t, 61.5))
    glitchy = [seen[0] + 9 * wave(TIME - 0.8, 180, 0.02).real, seen[1]]
    options = catalogue | {"sky": SKY, "window": 0, "iterations": 300}
    found = sought(glitchy, transients=True, **options)
    assert [each["value"] for each in found.choices if each["name"] == "shared_wavelets"] == [False]
    assert [each["detector"] for each in found.transients] == ["H1"]
    assert "No shared wavelets" in str(sought(seen, segments=2, **options))
    with pytest.raises(semipsd.InputError, match="a cross polarisation of its own"):
        sought(seen, cross="free", **options)


def test_a_sheet_may_ask_for_a_free_sky(tmp_path, caplog):
    (tmp_path / "x.csv").touch()
    header = "name,file,catalogue,arrival,sky,ra\n"
    (tmp_path / "sheet.csv").write_text(
        header + "a,x.csv,standin,1,Free,\nb,x.csv,standin,1,clear,\n"
    )
    found = read_sheet(tmp_path / "sheet.csv")
    assert [signal_of(rows).get("sky") for rows in found.values()] == ["free", None]
    assert "'clear' is ignored" in caplog.text
    (tmp_path / "sheet.csv").write_text(header + "a,x.csv,standin,1,free,2\n")
    with pytest.raises(semipsd.InputError, match="either a free sky"):
        read_sheet(tmp_path / "sheet.csv")
