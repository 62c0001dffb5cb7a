"""With the real gwpy, PyCBC and bilby, in an environment of their own: `make test-libraries`."""

import bilby
import gwpy.timeseries
import numpy as np
import pycbc.psd
import pycbc.types
import pytest

import semipsd

FILE, START, RATE = "gwosc/{}_LOSC_4_V2-1126259446-32.hdf5", 1126259456.4, 4096


@pytest.fixture(scope="module", params=["H-H1", "L-L1"])
def fitted(request, data):
    series = semipsd.read(data / FILE.format(request.param), start=START, duration=8)
    return series, semipsd.estimate_psd(series, seed=1)


def assert_white(values):
    print(f"variance {np.var(values):.3f}")
    assert 0.95 < np.var(values) < 1.05


def test_whiten(fitted):
    series, fit = fitted
    assert_white(fit.whiten(series)[RATE:-RATE])


def test_gwpy(fitted):
    series, fit = fitted
    strain = gwpy.timeseries.TimeSeries(series.values, sample_rate=RATE, t0=series.start)
    assert_white(strain.whiten(asd=fit.to_gwpy() ** 0.5).value[RATE:-RATE])


def test_pycbc(fitted):
    series, fit = fitted
    strain = pycbc.types.TimeSeries(series.values, delta_t=1 / RATE).highpass_fir(
        15, 512, remove_corrupted=False
    )
    psd = pycbc.psd.inverse_spectrum_truncation(
        fit.to_pycbc(), 2 * RATE, low_frequency_cutoff=20, trunc_method="hann"
    )
    white = (strain.to_frequencyseries() / psd**0.5).to_timeseries()
    assert_white(white.numpy()[2 * RATE : -2 * RATE] * np.sqrt(2 / RATE))


def test_bilby(fitted):
    series, fit = fitted
    detector = bilby.gw.detector.get_empty_interferometer(series.detector)
    detector.strain_data.roll_off = 0.4
    detector.strain_data.set_from_time_domain_strain(
        series.values, sampling_frequency=RATE, duration=8, start_time=series.start
    )
    detector.power_spectral_density = fit.to_bilby()
    assert_white(detector.whitened_time_domain_strain[RATE:-RATE])
