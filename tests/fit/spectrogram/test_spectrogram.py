"""A PSD that changes with time."""

import json

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

import semipsd
from semipsd.cli.run import main
from semipsd.core.seeds import stream
from semipsd_workflow.simulate.changing import CHANGING
from semipsd_workflow.studies.spectrogram import scores

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not converged")
SHORT = {"iterations": 1500, "chains": 1, "seed": 1}


def fitted(name, **options):
    return semipsd.estimate_spectrogram(CHANGING[name].simulate(stream(1)), **SHORT | options)


@pytest.mark.parametrize(("name", "most"), [("LS2", 0.2), ("slow AR", 0.06)])
def test_it_follows_a_changing_shape(name, most):
    """The control is the average PSD."""
    fit, process = fitted(name), CHANGING[name]
    steady = np.log(process.psd(fit.time / process.n, fit.frequency) / fit.average.median)
    assert scores(fit, process)["error"] < most < np.mean(steady**2) / 2
    assert fit.change_probability == 1


def test_an_unconverged_average_is_named_though_the_surface_does_not_rest_on_it():
    fit = fitted("slow AR", iterations=300)
    assert any("not converged for the average PSD" in each for each in fit.warnings)


def test_jumps_are_placed_and_everything_is_stored(tmp_path):
    fitted("piecewise AR", start=100, sample_rate=2).save(tmp_path / "fit")
    fit = semipsd.load(tmp_path / "fit")
    assert isinstance(fit, semipsd.SpectrogramFit)
    assert fit.jumps == pytest.approx([100 + 256, 100 + 384], abs=8)
    assert_allclose(fit.psd(fit.time[7]).median, fit.median[7], rtol=1e-5)
    assert json.loads(json.dumps(fit.summary()))["jumps"] == fit.jumps
    assert len(fit.to_dataframe()) == fit.median.size
    with pytest.raises(semipsd.InputError, match="the fit spans 100 to"):
        fit.psd(99)


def test_steady_noise_gives_one_psd():
    fit = fitted("unchanging")
    assert fit.change_probability < 0.5
    assert not fit.changed.any()
    assert_allclose(fit.median, np.broadcast_to(fit.average.median, fit.median.shape), rtol=0.05)


def test_a_local_change_beside_a_steady_tone_and_a_gap():
    time, noise = np.arange(4096), stream(1).standard_normal((2, 4096))
    band = np.fft.irfft(np.fft.rfft(noise[1]) * (np.abs(np.arange(2049) / 4096 - 0.35) < 0.03))
    x = noise[0] + 2 * np.sin(time) + 5 * band * (np.abs(time - 3000) < 250)
    x[1000:1300] = np.nan
    fit = semipsd.estimate_spectrogram(x, **SHORT)

    def at(when, frequency):
        return np.abs(fit.time - when).argmin(), np.abs(fit.frequency - frequency).argmin()

    assert [fit.changed[at(*place)] for place in ((3000, 0.35), (500, 0.35), (3000, 0.1))] == [
        1,
        -1,
        0,
    ]
    assert fit.median[at(3000, 0.35)] == pytest.approx(2 * 26, rel=0.5)
    assert fit.ratio.median[at(3000, 0.1)] == pytest.approx(1, abs=0.3)
    assert_allclose(fit.power(0.158, 0.16).median, 2, rtol=0.1)  # the tone's
    assert_allclose(fit.whiten(x)[1500:3500].reshape(4, -1).std(axis=1), 1, atol=0.12)
    assert len(fit.plot().axes) == 4
    pyplot.close("all")


def test_tapers_that_leave_too_little():
    with pytest.raises(semipsd.InputError, match="between the tapers"):
        semipsd.estimate_spectrogram(stream(1).standard_normal(512), iterations=60, taper=200)


def test_the_bats_harmonics_from_the_command_line(data, tmp_path):
    options = "--sample-rate", "143000", "--iterations", "1500", "--chains", "1", "--seed", "1"
    assert (
        main(["spectrogram", str(data / "changing/bat.txt"), *options, "--out", str(tmp_path)]) == 0
    )
    found = np.load(tmp_path / "spectrogram.npz")
    assert_array_equal(found["median"], semipsd.load(tmp_path / "posterior.parquet").median)
    psd, frequency = found["median"][np.searchsorted(found["time"], 1.2e-3)], found["frequency"]
    first, second = (frequency[np.argmax(psd * (abs(frequency - f) < 9e3))] for f in (2e4, 4e4))
    assert second / first == pytest.approx(2, abs=0.15)
    assert psd[np.searchsorted(frequency, 1.5 * first)] < psd.max() / 100


def test_scattered_light_shows_and_quiet_strain_does_not_change(data):
    stretches = np.load(data / "glitches/scattering.npz")
    glitch, quiet = (
        semipsd.estimate_spectrogram(stretches[k], 1024, **SHORT) for k in ("glitch", "quiet")
    )
    assert (glitch.time[0], glitch.frequency[0]) == (pytest.approx(1, abs=0.01), 20)
    marked = glitch.changed != 0
    assert (
        marked[:, glitch.frequency < 40].mean()
        > 0.4
        > 20 * marked[:, glitch.frequency > 100].mean()
    )
    assert quiet.change_probability < 0.5
