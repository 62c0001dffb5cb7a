"""Detector data, audio and workbooks."""

from dataclasses import replace

import h5py
import lal
import lalframe
import numpy as np
import pandas as pd
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import semipsd
from semipsd import InputError
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.readers.formats.detectors import detector_of
from semipsd.readers.sheet import read_sheet, request_of, settings_of
from semipsd.select.channels.condition import condition_together
from semipsd.select.condition import condition
from semipsd.select.strain import DYNAMIC_RANGE, is_strain

COUNTS = np.round(1000 * stream(1).standard_normal(2560)).astype(np.int16)


def test_gwoscs_masks_are_warnings_with_times(tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        strain = file.create_dataset("strain/Strain", data=stream(1).standard_normal(8 * 16384))
        strain.attrs.update(Xstart=1.2e9, Xspacing=1 / 16384)
        file["quality/simple/DQmask"] = [127, 127, 127, 115, 115, 127, 127, 127]
        file["quality/injections/Injmask"] = [23] * 6 + [22, 23]
    whole, clean = semipsd.read(tmp_path / "a"), semipsd.read(tmp_path / "a", duration=3)
    assert whole.warnings == (
        "The data fail GWOSC's quality flags CBC_CAT2, CBC_CAT3 from 1200000003 to 1200000005.",
        "The data hold a hardware injection (CBC) from 1200000006 to 1200000007.",
    )
    assert clean.warnings == ()
    assert all(words in " ".join(clean.notes) for words in ("5 kHz", "injection (CW)"))
    with pytest.warns(semipsd.FitWarning) as caught:
        semipsd.estimate_psd(whole, iterations=60, fmax=50)
    assert "CBC_CAT2" in str(caught[0].message)


def gwosc_file(path, start, detector="H1", **quality):
    with h5py.File(path, "w") as file:
        strain = file.create_dataset("strain/Strain", data=stream(1).standard_normal(2 * 4096))
        strain.attrs.update(Xstart=start, Xspacing=1 / 4096)
        file["meta/Detector"] = detector
        for name, values in quality.items():
            file[f"quality/{'simple' if 'DQ' in name else 'injections'}/{name}"] = values
    return semipsd.read(path)


def test_each_run_has_masks_of_its_own(tmp_path):
    names = [b"HW", b"HW_CBC", b"HW_BURST"]
    s6 = gwosc_file(tmp_path / "a", 9e8, Injmask=[0, 3], InjShortnames=names)
    assert s6.warnings == ("The data hold a hardware injection (CBC) from 900000001 to 900000002.",)
    assert not gwosc_file(tmp_path / "a", 9e8, Injmask=[0, 0], DQmask=[1, 1]).warnings
    assert not gwosc_file(tmp_path / "a", 1.25e9, DQmask=[127, 127]).warnings
    assert "STOCH_CAT1 from" in gwosc_file(tmp_path / "a", 1.38e9, DQmask=[511, 383]).warnings[0]


@pytest.mark.parametrize(("detector", "band"), [("K1", (30, 1500)), ("G1", (40, None))])
def test_kagra_and_geo_keep_to_their_calibrated_bands(tmp_path, detector, band):
    series = gwosc_file(tmp_path / "a", 1.27e9, detector)
    other = replace(series, values=stream(2).standard_normal(len(series)), detector="H1")
    segments, _ = condition_together({"a": other, "b": series}, Settings())
    assert {(each.fmin, each.fmax) for each in segments} == {band}
    (given,) = condition(series, Settings(fmin=10, fmax=1800))
    assert (given.fmin, given.fmax) == (10, 1800)


def test_real_masks(data):
    path = data / "gwosc/L-L1_GWOSC_4KHZ_R1-1187008867-32.hdf5"
    assert "1187008880 to 1187008884" in semipsd.read(path).warnings[0]
    assert semipsd.read(path, duration=8).warnings == ()
    assert "1700 Hz" in " ".join(semipsd.read(path, duration=8).notes)


@pytest.mark.parametrize(("kind", "gap"), [("REAL8", 0), ("INT8", 1), ("UINT2", 0), ("UINT4", 1)])
def test_frames_of_any_length_and_type(tmp_path, kind, gap):
    values, file = np.abs(COUNTS), lalframe.FrameUFrFileOpen(str(tmp_path / "a.gwf"), "w")
    for start, part in ((1000, values[:512]), (1002 + gap, values[512:])):
        epoch, unit = lal.LIGOTimeGPS(start), lal.DimensionlessUnit
        series = getattr(lal, f"Create{kind}TimeSeries")("X1:A", epoch, 0, 1 / 256, unit, part.size)
        series.data.data = part.astype(series.data.data.dtype)
        frame = lalframe.FrameNew(epoch, part.size / 256, "test", 0, 0, 0)
        getattr(lalframe, f"FrameAdd{kind}TimeSeriesProcData")(frame, series)
        lalframe.FrameUFrameHWrite(file, frame)
    del file
    expected = np.insert(values.astype(float), [512] * (256 * gap), np.nan)
    assert_array_equal(semipsd.read(tmp_path / "a.gwf").values, expected)
    assert_array_equal(
        semipsd.read(tmp_path / "a.gwf", start=1001, duration=4).values, expected[256:1280]
    )


def test_strain_is_known_by_its_name():
    names = ["V1:Hrec_hoft_16384Hz", "G1:DER_DATA_HD_CLEAN", "K1:DAC-STRAIN_C20", "V1:h_16384Hz"]
    assert [*map(detector_of, names)] == ["V1", "G1", "K1", "V1"]
    assert not any(map(detector_of, ["H1:PEM-EY_MAG", "V1:Hrec_hoft_STATE_VECTOR", "strain"]))


@pytest.mark.parametrize("name", ["H-H1_LOSC_4_V2-1126259446", "V-V1_GWOSC_4KHZ_R1-1187008867"])
def test_strain_is_known_under_pycbcs_scaling(data, name):
    scaled = semipsd.read(data / f"gwosc/{name}-32.hdf5", duration=4).values * DYNAMIC_RANGE
    assert is_strain(Series(scaled, 4096), scaled.size)
    white = stream(1).standard_normal(scaled.size)
    for other in (scaled * 1e6, white, white.cumsum() / 10):
        assert not is_strain(Series(other, 4096), scaled.size)


@pytest.mark.parametrize(
    ("subtype", "scale", "error"), [("PCM_16", 1, 0), ("PCM_24", 256, 0), ("ULAW", 1, 130)]
)
def test_audio_stays_in_counts_and_silence_is_data(tmp_path, subtype, scale, error):
    samples = np.pad(COUNTS, (900, 0))
    soundfile.write(tmp_path / "a.wav", np.column_stack([-samples, samples]), 8000, subtype)
    series = semipsd.read(tmp_path / "a.wav", column=2)
    assert_allclose(series.values, scale * samples.astype(float), atol=error)
    assert (series.sample_rate, series.trusted) == (8000, True)
    assert "counts" in series.notes[1]


@pytest.mark.parametrize("unknown", [b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", bytes(4)])
def test_a_streamed_wav_has_no_length_in_its_header(tmp_path, unknown):
    soundfile.write(path := tmp_path / "a.wav", COUNTS, 8000)
    whole = path.read_bytes()
    path.write_bytes(whole[:4] + unknown + whole[8:40] + unknown + whole[44:])
    assert_array_equal(semipsd.read(path).values, COUNTS)


def test_matlab_v73(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file.update({"x": COUNTS[None] / 1, "y": COUNTS[:, None] / 2, "Fs": [[50.0]]})
    with pytest.raises(InputError, match="--channel, from: x, y"):
        semipsd.read(tmp_path / "a.mat")
    series = semipsd.read(tmp_path / "a.mat", channel="y")
    assert (series.sample_rate, series.values.tolist()) == (50, (COUNTS / 2).tolist())


def test_a_workbooks_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        for name, size in {"short": 50, "long": 90}.items():
            frame = pd.DataFrame({"Time (ms)": 2 * np.arange(size), "x": COUNTS[:size] / 7})
            frame.to_excel(book, sheet_name=name, index=False, startrow=2, startcol=1)
    series = semipsd.read(path)
    assert_allclose(series.values, COUNTS[:90] / 7)
    assert (series.sample_rate, len(semipsd.read(path, channel="short"))) == (500, 50)
    assert "--channel" in series.notes[-1]


def test_the_sample_sheet_has_the_same_say(tmp_path):
    (tmp_path / "a").touch()
    text = "name,file,Time column,time_unit,missing,detrend\na,a,none,ms,-999 runs,Linear\n"
    (tmp_path / "sheet").write_text(text)
    (row,) = read_sheet(tmp_path / "sheet")["a"]
    assert request_of(row).items() >= {"time_column": "none", "time_unit": "ms"}.items()
    assert settings_of(row) == {"missing": ["-999", "runs"], "detrend": "linear"}


def test_too_many_segments_are_refused_before_any_fit(monkeypatch):
    monkeypatch.setattr("semipsd.fit.psd.condition", None)
    with pytest.raises(InputError, match=r"30,000 segments would take .* GB"):
        semipsd.estimate_psd(stream(1).standard_normal(2**20), segments=30_000)
