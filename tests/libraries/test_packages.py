"""With the real gwpy, PyCBC and bilby, in an environment of their own: `make test-libraries`."""

import bilby
import gwpy.timeseries
import numpy as np
import pycbc.noise
import pycbc.psd
import pycbc.types
import pytest

import semipsd
from public import OTHERS_PACKAGES, run_examples
from semipsd.export.folder import export

FILE, START, RATE = "gwosc/{}_LOSC_4_V2-1126259446-32.hdf5", 1126259456.4, 4096


@pytest.fixture(scope="module", params=["H-H1", "L-L1"])
def fitted(request, data):
    series = semipsd.read(data / FILE.format(request.param), start=START, duration=8)
    return series, semipsd.estimate_psd(series, seed=1)


def assert_white(values):
    print(f"variance {np.var(values):.3f}")
    assert 0.95 < np.var(values) < 1.05


@pytest.mark.parametrize("name", OTHERS_PACKAGES)
def test_the_docstrings_example(name):
    run_examples(getattr(semipsd.PSDFit, name))


def test_whiten(fitted):
    series, fit = fitted
    assert_white(fit.whiten(series)[RATE:-RATE])


def test_gwpy(fitted, data):
    """Its filter, and PyCBC's, must be as long as the fit: a shorter one blurs the lines."""
    series, fit = fitted
    whole = semipsd.read(data / FILE.format(f"{series.detector[0]}-{series.detector}"))
    strain = gwpy.timeseries.TimeSeries(whole.values, sample_rate=RATE, t0=whole.start)
    white = strain.whiten(asd=fit.to_gwpy() ** 0.5, fduration=8)
    assert_white(white.crop(series.start + 1, series.end - 1).value)


def test_pycbc(fitted, data):
    series, fit = fitted
    whole = semipsd.read(data / FILE.format(f"{series.detector[0]}-{series.detector}"))
    strain = pycbc.types.TimeSeries(whole.values, delta_t=1 / RATE, epoch=whole.start)
    strain = strain.highpass_fir(15, 512, remove_corrupted=False)
    psd = pycbc.psd.inverse_spectrum_truncation(
        pycbc.psd.interpolate(fit.to_pycbc(), strain.delta_f),
        8 * RATE,
        low_frequency_cutoff=20,
        trunc_method="hann",
    )
    white = (strain.to_frequencyseries() / psd**0.5).to_timeseries()
    assert_white(white.time_slice(series.start + 1, series.end - 1).numpy() * np.sqrt(2 / RATE))


def test_pycbc_makes_noise_from_it(fitted):
    psd = fitted[1].to_pycbc(outside=0)
    noise = pycbc.noise.frequency_noise_from_psd(psd, seed=1).numpy()
    inside = psd.numpy() > 0
    assert not noise[~inside].any()
    assert np.mean(abs(noise[inside]) ** 2 / psd.numpy()[inside]) == pytest.approx(8 / 2, rel=0.05)


def test_cycles_a_year_become_hertz():
    monthly = semipsd.Series(
        np.random.default_rng(1).standard_normal(480), 12, 1950, time_unit="year"
    )
    psd = (fit := semipsd.estimate_psd(monthly, seed=1)).to_gwpy()
    for_pycbc, for_bilby = fit.to_pycbc(), fit.to_bilby()
    assert (for_pycbc.delta_f, for_pycbc[9]) == (psd.df.value, psd.value[9])
    assert for_bilby.frequency_array[-1] == pytest.approx(psd.frequencies.value[-1])
    assert for_bilby.psd_array[-9] == psd.value[-9]
    assert psd.frequencies[-1].to("1/yr").value == pytest.approx(6, rel=1e-4)
    assert psd.value[1:].sum() * psd.df.value == pytest.approx(monthly.values.var(), rel=0.1)


@pytest.mark.parametrize("unit", ["mV", "m/s", "widgets"])
def test_gwpy_gets_a_date_as_a_gps_time_and_the_datas_unit(unit):
    values = np.random.default_rng(1).standard_normal(480)
    dated = semipsd.Series(values, 1, 60, time_zero=1577836800, unit=unit)
    psd = semipsd.estimate_psd(dated, seed=1).to_gwpy()
    assert psd.epoch.utc.isot == "2020-01-01T00:01:00.000"
    assert str((psd.unit * psd.df.unit) ** 0.5).replace(" ", "") == unit


def test_bilby(fitted):
    series, fit = fitted
    detector = bilby.gw.detector.get_empty_interferometer(series.detector)
    detector.strain_data.roll_off = 0.4
    detector.strain_data.set_from_time_domain_strain(
        series.values, sampling_frequency=RATE, duration=8, start_time=series.start
    )
    detector.power_spectral_density = fit.to_bilby()
    assert_white(detector.whitened_time_domain_strain[RATE:-RATE])


def test_gwpy_reads_the_cleaned_series(fitted, tmp_path):
    series, fit = fitted
    export(fit, tmp_path)
    cleaned = gwpy.timeseries.TimeSeries.read(tmp_path / "cleaned.hdf5")
    assert (cleaned.sample_rate.value, cleaned.t0.value) == (RATE, series.start)
    assert np.array_equal(cleaned.value, fit.cleaned)
    assert not np.array_equal(fit.cleaned, series.values)


def test_pycbc_reads_the_file_of_a_narrow_band_at_full_length(tmp_path):
    x = np.random.default_rng(1).standard_normal(1024)
    export(fit := semipsd.estimate_psd(x, 512, fmax=100, iterations=600, seed=1), tmp_path)
    psd = pycbc.psd.from_txt(str(tmp_path / "psd.txt"), 513, 0.5, 20, is_asd_file=False).numpy()
    assert psd.size == 513
    assert np.allclose(psd[40:201], fit.median[39:])
    assert psd[202:].min() > 1e9 * fit.median.max()
