"""Each library's own series and spectra, and the files that it writes."""

import numpy as np
import obspy
import pycbc.types
import pytest
import xarray
from astropy import table, time, timeseries, units
from gwpy.frequencyseries import FrequencySeries
from gwpy.timeseries import TimeSeries
from numpy.testing import assert_allclose, assert_array_equal

import semipsd
from semipsd.select.reference import reference_psd

GPS, N = 1126259447, 4096
X, T = np.random.default_rng(1).standard_normal(N), np.arange(N) / 1000
KEPT = abs(np.arange(N) - 1000) > 50
DATES = np.datetime64("2020-01-01") + np.arange(N) * np.timedelta64(1, "ms")
TRACE = obspy.Trace(X, {"sampling_rate": 1000, "starttime": obspy.UTCDateTime(500)})

WHOLE = {
    "gwpy": (lambda: TimeSeries(X, sample_rate=1000, t0=GPS), GPS),
    "gwpy, rounded": (lambda: TimeSeries(X, times=GPS + T), GPS),
    "gwpy, in ms": (lambda: TimeSeries(X, times=(1000 * T + 2000) * units.ms), 2),
    "PyCBC": (lambda: pycbc.types.TimeSeries(X, delta_t=0.001, epoch=GPS), GPS),
    "xarray, dates": (lambda: xarray.DataArray(X, {"time": DATES}), 0),
    "xarray, in ms": (lambda: xarray.DataArray(X, {"t": ("t", 1000 * T, {"units": "ms"})}), 0),
    "xarray, seconds": (lambda: xarray.DataArray(X[None], {"z": [1], "time": T + 5}, name="x"), 5),
    "xarray, a dataset": (lambda: xarray.Dataset({"x": ("time", X)}, {"time": DATES}), 0),
    "ObsPy": (lambda: TRACE, 500),
    "astropy": (
        lambda: timeseries.TimeSeries(
            time_start=time.Time(GPS, format="gps"),
            time_delta=1 * units.ms,
            data={"x": X * units.m},
        ),
        GPS,
    ),
}
GAPPY = {
    "gwpy": lambda: TimeSeries(X[KEPT], times=GPS + T[KEPT]),
    "xarray": lambda: xarray.DataArray(X[KEPT], {"time": DATES[KEPT]}),
    "ObsPy": lambda: obspy.Stream(
        [TRACE.slice(endtime=obspy.UTCDateTime(500.949)), TRACE.slice(obspy.UTCDateTime(501.051))]
    ),
    "astropy": lambda: timeseries.TimeSeries(time=time.Time(DATES[KEPT]), data={"x": X[KEPT]}),
}


@pytest.mark.parametrize("name", WHOLE)
def test_a_series_brings_its_rate_and_start(name):
    make, start = WHOLE[name]
    series = semipsd.read(make())
    assert_array_equal(series.values, X)
    assert (series.sample_rate, series.start) == (1000, pytest.approx(start, abs=1e-6))
    with pytest.raises(semipsd.InputError, match=r"8 Hz.*1 kHz"):
        semipsd.estimate_psd(make(), 8)


@pytest.mark.parametrize("name", GAPPY)
def test_and_its_gaps(name):
    series = semipsd.read(GAPPY[name]())
    assert_array_equal(series.values, np.where(KEPT, X, np.nan))
    assert series.sample_rate == 1000


@pytest.mark.filterwarnings("ignore:The degree sat at k_max")
def test_options_may_have_units():
    strain = TimeSeries(X, sample_rate=1000, t0=GPS)
    options = {"start": strain.t0, "fmax": 0.1 * units.kHz, "iterations": 60, "model": "bernstein"}
    found = semipsd.estimate_psd(strain.value, strain.sample_rate, **options).summary()
    assert (found["sample_rate"], found["start"], round(found["fmax"])) == (1000, GPS, 100)
    with pytest.raises(semipsd.InputError, match="in Hz"):
        semipsd.estimate_psd(X, strain.dt)


@pytest.mark.parametrize("name", ["gwpy", "gwpy, in ms", "PyCBC"])
def test_their_hdf5_files(tmp_path, name):
    series, path = WHOLE[name][0](), str(tmp_path / "x.hdf")
    series.save(path) if name == "PyCBC" else series.write(path, path="x", format="hdf5")
    assert semipsd.read(path).sample_rate == 1000


@pytest.mark.parametrize("kind", ["gwpy", "gwpy's ASD", "PyCBC"])
def test_a_spectrum_is_a_reference_and_no_series(tmp_path, kind):
    psd, path = np.r_[0, 1e-40 / np.arange(1.0, 200) ** 2], str(tmp_path / "psd.hdf")
    if kind == "PyCBC":
        (spectrum := pycbc.types.FrequencySeries(psd, delta_f=0.5)).save(path)
    else:
        spectrum = FrequencySeries(psd, "1/Hz", df=0.5) ** (0.5 if "ASD" in kind else 1)
        spectrum.write(path, path="psd", format="hdf5")
    for source in (spectrum, path):
        with pytest.raises(semipsd.InputError, match="spectrum, not a time series"):
            semipsd.read(source)
        assert_allclose(reference_psd(source, np.array([1.0, 5.0])), psd[[2, 10]])


def test_units_and_packing_come_along():
    packed = {"units": "K", "scale_factor": 2.0, "valid_max": 2.0}
    raw = xarray.DataArray(X, {"t": ("t", T, {"units": "s"})}, attrs=packed)
    dataset = raw.to_dataset(name="v")
    for x in (raw, raw.drop_vars("t"), dataset, xarray.decode_cf(dataset)):
        series = semipsd.read(x)
        assert series.unit == "K"
        assert np.array_equal(series.values, np.where(X > 2, np.nan, 2 * X), equal_nan=True)
    for x in (
        X * units.mV,
        TimeSeries(X, unit="mV"),
        table.QTable({"time": T * units.s, "v": X * units.mV}),
    ):
        assert semipsd.read(x).unit == "mV"


@pytest.mark.filterwarnings("ignore::semipsd.FitWarning")
def test_mnes_recordings_and_epochs(rng):
    import mne

    info = mne.create_info(["Cz", "Oz", "Fz", "STI"], 100, ["eeg", "eeg", "eeg", "stim"])
    info["bads"] = ["Fz"]
    x = 1e-5 * rng.standard_normal((4, 2000)) * [[1], [10], [1], [0]]
    x[0, 500:600] *= 100
    raw = mne.io.RawArray(x, info, verbose=False).set_annotations(
        mne.Annotations(5, 1, "BAD_blink")
    )
    epochs = mne.make_fixed_length_epochs(raw, 1, verbose=False)
    for given, options in ((raw, {}), (raw, {"epoch_length": 1}), (epochs, {})):
        fits = semipsd.estimate_psds(given, iterations=600, seed=1, **options)
        levels = {name: fit.median.mean() * 50 for name, fit in fits.items()}
        assert levels == pytest.approx({"Cz": 1e-10, "Oz": 1e-8}, rel=0.2)
        assert [*fits.errors] == ["Fz"] and fits["Cz"].summary()["unit"] == "V"
        assert semipsd.estimate_csd(given, iterations=300, seed=1, **options).channels == [*levels]
