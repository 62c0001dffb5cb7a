import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from semipsd import InputError
from semipsd.core.basis import Basis
from semipsd.core.design import design_psd
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd_workflow.simulate.injection import inject, printed_snr
from semipsd_workflow.simulate.noise import ar_noise, simulate


@pytest.mark.parametrize(
    "spec",
    [
        {"kind": "ar", "ar": []},
        {"kind": "ar", "ar": [0.9, -0.9, 0.9, -0.9]},
        {"kind": "ar", "ar": [-0.9], "student_t": 5},
        {"kind": "detector", "padding": 2},
    ],
)
def test_noise_has_its_stated_psd(spec):
    x, truth = simulate(spec | {"n": 2**17}, 1024, stream(1))
    frequency, welch = signal.welch(x, 1024, nperseg=1024)
    assert np.abs(np.log(welch / truth.psd(0, x.size, frequency)))[20:-1].mean() < 0.07


def test_ar_noise_starts_stationary():
    first = [ar_noise([0.95], 1, stream(seed))[0][0] for seed in range(800)]
    assert np.var(first) == pytest.approx(1 / (1 - 0.95**2), 0.15)  # from rest it would be 1
    with pytest.raises(InputError, match="not stationary"):
        ar_noise([0.5, 0.5], 10, stream(1))


def test_a_change_is_where_it_was_asked_for():
    spec = {"kind": "ar", "n": 6000, "ar": [0.5], "changes": [{"at": 2000, "ar": [-0.75]}]}
    x, _ = simulate(spec, 1, stream(1))
    assert_allclose(
        [np.corrcoef(p[1:], p[:-1])[0, 1] for p in np.split(x, [2000])], [0.5, -0.75], atol=0.05
    )


def test_the_design_curve_matches_the_published_table(data):
    path = str(data / "aLIGO_ZERO_DET_high_P_asd.txt")
    _, truth = simulate({"kind": "detector", "n": 4096, "asd_file": path}, 16384, stream(1))
    frequency = np.array([20.0, 100, 300, 1000, 8000])
    assert_allclose(truth.psd(0, 4096, frequency), design_psd(frequency), 0.08)


def test_the_injected_snr():
    x, truth = simulate({"kind": "ar", "n": 1024, "ar": []}, 64, stream(1))
    waveform = Basis(np.sin(np.arange(-99, 100))[None] * np.hanning(199), 64, -99 / 64)
    for segments in (1, 2):  # in white noise of unit variance, the SNR is the signal's length
        series, known = inject(Series(x, 64), truth, waveform, 50, segments)
        assert np.linalg.norm(series.values - x) == pytest.approx(50, 0.002)
    _, known = inject(Series(x, 64), truth, waveform, 50, formula="printed")
    assert printed_snr(known.signal, x) == pytest.approx(50)
    assert printed_snr(x, x) == pytest.approx(np.sqrt(2 * 511 + 4 + 4))
