"""Cross-spectra, as a user meets them."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import semipsd
from semipsd.cli import main
from semipsd.core.lags import strongest_lag
from semipsd.core.seeds import stream
from semipsd.core.settings import Settings
from semipsd.fit.csd.fit import fit_channels
from semipsd.results.unexplained import coherent_bins, reverberant_lag
from semipsd_workflow.simulate.channels import DELAY, SENSORS, VAR
from semipsd_workflow.studies import cross
from semipsd_workflow.studies.direct import complex_normal

pytestmark = pytest.mark.filterwarnings("ignore:.*have not converged")
SHORT = {"iterations": 1500, "thin": 5, "seed": 1}


def noise(*shape):
    return stream(1).standard_normal(shape)


@pytest.fixture(scope="module")
def sensors():
    x = SENSORS.draw(2048, stream(1))
    return x, semipsd.estimate_csd(x, **SHORT)


@pytest.mark.slow
def test_signs_and_scaling_are_scipys():
    x = VAR.draw(4096, stream(1))
    x = np.column_stack([x[3:, 0], 5 * x[:-3, 1]])
    fit = semipsd.estimate_csd(x, 200, **SHORT)
    frequency, theirs = signal.csd(x.T[:, None], x.T[None], 200, nperseg=128)
    at, theirs = np.searchsorted(fit.frequency, frequency[2:-2]), theirs[..., 2:-2]
    ratio = np.mean(np.moveaxis(theirs, -1, 0) / fit.median[at], axis=0)
    assert ratio == pytest.approx(np.ones((2, 2)), abs=0.05)
    assert abs(np.mean(theirs[1, 0] / fit.median[at, 0, 1]) - 1) > 0.5  # the other sign

    transfer, expected = fit.transfer(0, 1), theirs[0, 1] / theirs[0, 0]
    assert np.mean(transfer.median[at] / expected) == pytest.approx(1, abs=0.03)
    polar = transfer.gain.median * np.exp(1j * transfer.phase.median)
    assert polar == pytest.approx(transfer.median, rel=0.03)
    coherence = signal.coherence(*x.T, 200, nperseg=128)[1][2:-2]
    assert fit.coherence(0, 1).median[at].mean() == pytest.approx(coherence.mean(), abs=0.02)
    left = fit.psd(1).median * (1 - fit.coherence(0, 1).median)
    # Medians obey that identity only where the bands are narrow.
    assert fit.residual(1).median[at] == pytest.approx(left[at], rel=0.05)


@pytest.mark.slow
def test_every_draw_and_the_median_are_hermitian_and_positive_definite(sensors):
    fit = sensors[1]
    for matrices in (fit.median, fit.csd_draws()[:, ::10]):
        assert np.allclose(matrices, matrices.conj().swapaxes(-1, -2), rtol=1e-12, atol=0)
        assert np.linalg.eigvalsh(matrices).min() > 0


@pytest.mark.slow
def test_a_shared_line_and_a_delay_beat_scipy(sensors):
    x, fit = sensors
    truth = SENSORS.matrix(fit.frequency)
    theirs = (cross.welch(x, length, fit.frequency) for length in cross.SEGMENTS)
    assert cross.relative_error(fit.median, truth) < min(
        cross.relative_error(t, truth) for t in theirs
    )
    assert fit.summary()["pairs"][0]["delay"] == pytest.approx(DELAY, abs=0.5)
    line = np.searchsorted(fit.frequency, 0.12)
    shared = abs(truth[line, 0, 2]) ** 2 / (truth[line, 0, 0] * truth[line, 2, 2]).real
    assert fit.coherence("1", "3").median[line] == pytest.approx(shared, abs=0.01)


@pytest.mark.slow
def test_order_and_units_make_no_difference(sensors):
    x, fit = sensors
    other = semipsd.estimate_csd(x[:, ::-1] * [1e-21, 1, 1e12], **SHORT)
    lower, upper = fit.coherence(0, 2).interval()
    moved = np.abs(other.coherence(2, 0).median - fit.coherence(0, 2).median)
    assert np.mean(moved / ((upper - lower) / 2)) < 0.5
    gains = other.transfer(2, 0).gain.median / fit.transfer(0, 2).gain.median
    assert np.median(gains * 1e33) == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_independent_channels_are_reported_as_such():
    x = noise(1024, 3)
    x[:, 0] += np.sin(np.arange(1024.0))  # a line in one alone
    fit = semipsd.estimate_csd(x, seed=1)
    assert str(fit).count("no coherence found") == 3
    assert not fit.warnings
    assert fit.coherence(0, 1).median.max() < 0.01
    assert fit.coherence(0, 1).interval()[1].mean() < 0.02


@pytest.mark.slow
def test_echoes_are_followed_and_reverberation_is_reported():
    source, own = noise(2, 2400)

    def fit(response):
        heard = signal.lfilter(response, 1, source) + 0.5 * own
        return semipsd.estimate_csd(np.column_stack([source, heard])[350:], iterations=300, seed=1)

    echoes = 1.0 * np.isin(range(350), [0, 31, 70, 115, 160, 222, 270, 330])
    eight = fit(echoes)
    truth = np.abs(signal.freqz(echoes, 1, eight.frequency, fs=1)[1])
    assert np.abs(eight.transfer(0, 1).gain.median - truth).mean() < 0.08
    assert not any("still follows" in text for text in eight.warnings)
    with pytest.warns(semipsd.FitWarning, match="still follows channel"):
        fit(stream(2).standard_normal(350) / 40)


@pytest.mark.slow
def test_a_gap_is_filled_from_the_other_channel(tmp_path):
    x = VAR.draw(1024, stream(1))
    holed = pd.DataFrame(x.copy(), columns=["$a$", "=b"])
    holed.iloc[300:400, 1] = np.nan
    holed.assign(time=np.arange(1024) / 8).to_csv(tmp_path / "x.csv", index=False)
    assert main(["csd", str(tmp_path / "x.csv"), "--out", str(tmp_path), "--seed", "1"]) == 0
    filled = pd.read_csv(tmp_path / "filled_channel2.csv")["value"]
    assert np.corrcoef(filled[300:400], x[300:400, 1])[0, 1] > 0.8
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["channels"], summary["sample_rate"]) == (["$a$", "=b"], 8)

    stored, table = (
        semipsd.load(tmp_path / "posterior.parquet"),
        pd.read_csv(tmp_path / "csd_band.csv"),
    )
    assert stored.summary().items() <= summary.items()
    assert table["coherence_1_2_lower"].to_numpy() == pytest.approx(
        stored.coherence(0, 1).interval()[0]
    )
    assert table["residual_2"].to_numpy() == pytest.approx(stored.residual("=b").median)
    assert table["phase_1_2"].to_numpy() == pytest.approx(stored.transfer(0, 1).phase.median)
    assert stored.to_arviz()["posterior"]["coherence_1_2"].dims == ("chain", "draw", "frequency")


@pytest.mark.slow
def test_an_unknown_channel(sensors):
    with pytest.raises(semipsd.InputError, match="no channel 3"):
        sensors[1].coherence(0, 3)


@pytest.mark.slow
def test_fish_follow_el_nino(data):
    path = data / "channels/soi_recruitment.dat"
    fit = semipsd.estimate_csd([semipsd.read(path, column=at) for at in (3, 4)], seed=1)
    per_year = fit.frequency * 12 / fit.summary()["sample_rate"]
    coherence = fit.coherence(0, 1).median
    assert coherence[np.abs(per_year - 1).argmin()] > 0.7
    assert coherence[(per_year > 1 / 7) & (per_year < 1 / 3)].mean() > 0.5


def test_two_detectors_share_no_broadband_noise(data):
    files = sorted((data / "gwosc").glob("*_LOSC_4_V2-*.hdf5"))
    first, second = (semipsd.read(file, start=1126259450, duration=4) for file in files)
    fit = semipsd.estimate_csd([first, replace(second, detector="")], fmax=500, **SHORT)
    assert fit.frequency[0] == 20
    assert np.quantile(fit.coherence("H1", 1).interval()[1], 0.9) < 0.02


def test_coherence_that_is_missed_in_a_few_bins_is_named(rng):
    source, own = (complex_normal(rng, 4000) for _ in range(2))
    narrow = own + 3 * source * (np.abs(np.arange(4000) - 1500) < 8)
    assert coherent_bins(source, narrow, 1.0) == [pytest.approx(1500, abs=8)]
    assert strongest_lag(source.conj() * narrow, 8000).excess < 1  # the whole band hides it
    assert not any(coherent_bins(source, complex_normal(rng, 4000), 1.0) for _ in range(50))


def test_coherence_that_is_spread_over_many_lags_is_named(rng):
    source, own = (complex_normal(rng, 4000) for _ in range(2))
    response = np.exp(2j * np.pi * rng.random(8000)) * (np.abs(np.arange(8000) - 500) < 200) / 60
    cross = source.conj() * (own + source * np.fft.fft(response)[:4000])
    assert reverberant_lag(cross, 8000, 1.0) == pytest.approx(500, abs=200)
    assert strongest_lag(cross, 8000).excess < 1  # no one lag shows it
    independent = (source.conj() * complex_normal(rng, 4000) for _ in range(50))
    assert all(reverberant_lag(each, 8000, 1.0) is None for each in independent)


def test_a_fit_that_lacks_a_resonance_warns_at_its_frequency():
    """The draws are those of independent channels, and the residual is then given one."""
    channels = {name: semipsd.Series(x, 1.0) for name, x in zip("ab", noise(2, 2048), strict=True)}
    known = fit_channels(channels, Settings(iterations=300, seed=1))
    assert not any("follows" in text for text in semipsd.CSDFit(known).warnings)
    residual = known.noise[1].residual
    residual.coefficients[:] += 6 * known.white[0] * (np.abs(residual.frequency - 0.3) < 0.004)
    found = semipsd.CSDFit(known).warnings
    assert any(re.search(r"still follows channel . near frequency 0\.(29|3)", t) for t in found)


@pytest.mark.parametrize("pair", [(0, 1), (1, 0)])
def test_a_bode_plot_has_the_fit_over_the_raw_estimate(pair):
    """The second channel starts half a sample later, which the raw phase must allow for too."""
    fine = signal.resample(noise(512), 1024)
    late = semipsd.Series(-2 * fine[1::2] + 0.1 * stream(2).standard_normal(512), 1.0, 0.5)
    channels = {"$in": semipsd.Series(fine[::2], 1.0), "out": late}
    fit = semipsd.estimate_csd(channels, fmax=0.4, **SHORT)
    figure, transfer = fit.plot_transfer(*pair), fit.transfer(*pair)
    figure.canvas.draw()
    (raw, gain), (phase, _), _ = ([line.get_ydata() for line in a.lines] for a in figure.axes)
    assert gain == pytest.approx(transfer.gain.median)
    assert np.median(raw) == pytest.approx(np.median(gain), rel=0.02)
    assert np.quantile(np.cos(phase), 0.9) < -0.95
