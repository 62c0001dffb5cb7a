"""A fault is named, is not taken for a change of level, and its advice gives the clean PSD."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import semipsd
from semipsd.components.tails import HeavyTails
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.readers.values.clipping import clipping_limits
from semipsd.select.channels.condition import condition_together
from semipsd.select.condition import condition

N = 1024
TIME = np.arange(N)
WHITE, OTHER = stream(1).standard_normal((2, N))
SPIKES = 20 * np.isin(TIME, [100, 350, 600, 850])
STEP = 8 * (TIME >= 640)
SHORT = {"iterations": 600, "seed": 1}


def warned(function, *data, match, **options):
    with pytest.warns(semipsd.FitWarning) as caught:
        fit = function(*data, **SHORT | options)
    assert any(match in str(each.message) for each in caught), fit.warnings
    return fit


@pytest.mark.filterwarnings("error::semipsd.FitWarning")
@pytest.mark.parametrize(
    ("fault", "words", "cure"),
    [
        (SPIKES, "4 spikes of up to", {"missing": "spikes"}),
        (STEP, "at 640", {"detrend": "steps"}),
        (SPIKES + STEP, "a step", {"missing": "spikes", "detrend": "steps"}),
    ],
)
def test_spikes_and_steps(fault, words, cure, tmp_path):
    fit = warned(semipsd.estimate_psd, WHITE + fault, match=words)
    assert all(f"{name}={value!r}" in " ".join(fit.warnings) for name, value in cure.items())
    assert fit.envelope is None
    assert "level" not in " ".join(fit.warnings)
    fit.save(tmp_path / "fit.parquet")
    assert semipsd.load(tmp_path / "fit.parquet").warnings == fit.warnings
    assert_allclose(semipsd.estimate_psd(WHITE + fault, seed=1, **cure).median, 2, 0.3)


def test_they_are_named_in_segments_channels_and_a_spectrogram():
    warned(semipsd.estimate_psd, WHITE + STEP, segments=2, match="Segment 2: There is a step")
    warned(semipsd.estimate_csd, {"a": WHITE + STEP, "b": OTHER + STEP}, match="a: There is a step")
    warned(semipsd.estimate_spectrogram, WHITE + SPIKES, iterations=90, match="4 spikes")


@pytest.mark.parametrize("cure", [{"missing": "spikes"}, {"detrend": "steps"}])
def test_epochs_cannot_be_mended_so(cure):
    with pytest.raises(semipsd.InputError, match="works on one series"):
        semipsd.estimate_psd(WHITE, epoch_length=64, **cure)


def test_regular_pulses_are_no_spikes_unless_the_user_says_so():
    beats = np.cumsum(stream(2).integers(46, 54, 20))
    series = Series(WHITE + 20 * np.isin(TIME, beats), 1.0)
    assert condition(series, Settings(tones=False))[0].faults == ()
    assert condition(series, Settings(tones=False, missing="spikes"))[0].spikes == (*beats,)


def test_only_a_pile_at_the_end_of_the_range_is_clipping(rng):
    assert clipping_limits(WHITE.clip(-2, 2.2)) == [-2, 2.2]
    assert clipping_limits(np.round(40 * WHITE).clip(max=80)) == [80]
    for x in (np.round(40 * WHITE), np.round(100 * np.sin(TIME)), WHITE.clip(0), np.sign(WHITE)):
        assert clipping_limits(x) == []


@pytest.mark.slow
def test_the_files_with_faults(data):
    folder = data.parent / "inputs/faults"
    flow = semipsd.read(folder / "velocimeter_spikes.csv")
    fit = warned(semipsd.estimate_psd, flow, match="74 spikes")
    assert np.median(fit.power()) == pytest.approx(flow.values.var(), rel=0.15)
    mended = semipsd.estimate_psd(flow, missing="spikes", seed=1)
    truth = 0.02 / (1 + (mended.frequency / 0.08) ** 2) ** (5 / 6) + 2e-6
    assert np.abs(np.log(mended.median / truth)).mean() < 0.05
    assert mended.warnings == []

    shaken = semipsd.read(folder / "clipped_accel.csv")
    fit = warned(semipsd.estimate_psd, shaken, match="clipped at -16 and 16")
    mended = semipsd.estimate_psd(shaken, missing="clipped", seed=1)
    assert np.max(fit.median / mended.median) > 3
    assert mended.warnings == []

    east = semipsd.read(folder / "station.tenv3", column="__east(m)")
    warned(semipsd.estimate_psd, east, match="a step of 0.025 m at 2016.917")


@pytest.mark.parametrize(("slip", "words"), [(0, None), (3, "730 ppm"), (-3, "3 s earlier")])
def test_clocks_that_drift_apart(slip, words, rng):
    n = 4096
    first = rng.standard_normal(n)
    times = 16 * np.arange(n) * (1 - slip / n)
    late = np.interp(times, np.arange(16 * n), signal.resample(first, 16 * n))
    second = signal.lfilter([1], [1, -0.7], late + rng.standard_normal(n))
    channels = {"a": Series(first, 1.0), "b": Series(second, 1.0)}
    found = condition_together(channels, Settings())[0][0].log.warnings
    assert [words in each and "clocks" in each for each in found] == ([True] if words else [])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:(The chains have not converged|A glitch)")
def test_heavy_tails_widen_the_band_and_are_no_change_of_level(monkeypatch):
    def coverage():
        covered = []
        for seed in range(10):
            x = stream(seed, "counts").poisson(0.03, 512).astype(float)
            fit = semipsd.estimate_psd(x, iterations=1200, chains=1, seed=1)
            assert fit.envelope is None
            assert "heavy tails" in str(fit)
            lower, upper = fit.interval()
            covered.append((lower < 0.06) & (upper > 0.06))
        return np.mean(covered)

    assert coverage() > 0.75
    monkeypatch.setattr(HeavyTails, "update", lambda *_: None)
    assert coverage() < 0.6


@pytest.mark.slow
def test_the_spectrogram_of_steady_counts_does_not_change():
    counts = stream(1, "counts").poisson(0.2, 768).astype(float)
    fit = semipsd.estimate_spectrogram(counts, seed=1)
    assert fit.change_probability < 0.9
    assert fit.warnings == []
