"""The parameters of a spectrum's shape, whether it fits, its peaks, and the ratio of two PSDs."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import semipsd
from conftest import ROOT, allowing
from semipsd.cli import main

N = 2048
RED = {"level": 0.02, "slope": 1.7, "floor": 1.5}
QUICK = {"iterations": 2400, "seed": 1}


def red(frequency, level, slope, floor):
    return level * frequency**-slope + floor


def noise(psd, seed, n=N):
    frequency = np.fft.rfftfreq(8 * n)[1:]
    white = np.fft.rfft(np.random.default_rng(seed).standard_normal(8 * n))
    return np.fft.irfft(white * np.r_[0, np.sqrt(psd(frequency) / 2)])[:n]


def red_noise(seed=1, n=N):
    return noise(lambda frequency: red(frequency, **RED), seed, n)


def holds(shape, truth):
    """Within about three standard errors, which a right posterior seldom misses."""
    return all(
        abs(np.median(shape.parameters[name]) - value)
        < np.ptp(np.quantile(shape.parameters[name], [0.05, 0.95]))
        for name, value in truth.items()
    )


def width(shape, name="slope"):
    return np.ptp(np.quantile(shape.parameters[name], [0.05, 0.95]))


@pytest.fixture(scope="module")
def fit():
    return semipsd.estimate_psd(red_noise(), seed=1)


@pytest.fixture(scope="module")
def shape(fit):
    return fit.fit_shape(red, RED)


def test_a_shape_has_the_truth_and_about_the_cramer_rao_bound(fit, shape):
    changes = ({name: value * (1 + 1e-6)} for name, value in RED.items())
    logs = np.log([red(fit.frequency, **RED | change) for change in changes])
    slopes = (logs - np.log(red(fit.frequency, **RED))) / 1e-6
    bound = 3.29 * RED["slope"] * np.sqrt(np.linalg.inv(slopes @ slopes.T)[1, 1])
    assert holds(shape, RED) and 0.9 < width(shape) / bound < 1.4
    assert shape.p_value > 0.01 and not shape.warnings
    lower, upper = shape.interval(0.999)
    assert np.all((lower < red(shape.frequency, **RED)) & (red(shape.frequency, **RED) < upper))
    assert json.dumps(shape.summary()) and "slope: 1." in str(shape)
    assert len(shape.plot().axes) == 2 and len(shape.to_dataframe()) == fit.frequency.size


@pytest.mark.parametrize(
    "guess", [(1, 1, 1), (1e6, 4, 1e3), (1e-9, 0.3, 1e-4), (1, 0, 0), (0.1, -1, 1)]
)
def test_a_rough_guess_is_enough(fit, shape, guess):
    found = fit.fit_shape(red, dict(zip(RED, guess, strict=True)))
    for name, draws in shape.parameters.items():
        assert abs(np.median(found.parameters[name]) - np.median(draws)) < 0.1 * width(shape, name)


def test_the_units_do_not_matter(shape):
    tiny = semipsd.estimate_psd(1e-21 * red_noise(), 1000, strain=False, seed=1)
    for found in (tiny.fit_shape(red, dict.fromkeys(RED, 1)), tiny.fit_shape("power_law+floor")):
        assert holds(found, {"slope": RED["slope"], "floor": RED["floor"] * 1e-45})
        assert width(found) == pytest.approx(width(shape), rel=0.25)


def test_a_stored_fit_gives_the_same_shape_and_a_shape_holds_no_code(fit, shape, tmp_path):
    fit.save(tmp_path / "fit.parquet")
    again = semipsd.load(tmp_path / "fit.parquet").fit_shape(lambda f, **own: red(f, **own), RED)
    assert np.allclose(again.parameters["slope"], shape.parameters["slope"], rtol=1e-4)
    assert np.array_equal(pickle.loads(pickle.dumps(again)).median, again.median)


@allowing("does not fit", "do not fix")
@pytest.mark.parametrize("version", ["v1", "v2", "v3"])
@pytest.mark.slow
def test_every_psd_that_a_release_stored_has_a_shape(version):
    psds = []
    for path in sorted((ROOT / "tests/stored" / version).rglob("*.parquet")):
        try:
            stored = semipsd.load(path)
        except semipsd.InputError:  # a series, or another record that is no posterior
            continue
        psds += [stored.psd(1)] if isinstance(stored, semipsd.CSDFit) else []
        for each in getattr(stored, "noise", [stored]):
            psds += getattr(each, "segments", [each] * isinstance(each, semipsd.PSDFit))[:1]
    assert psds
    for psd in psds:
        ratio = psd.median / psd.fit_shape("knee+floor").median
        assert 0.3 < np.minimum(ratio, 10).mean() < 3  # Its lines are no part of it.


@pytest.mark.parametrize("options", [{}, {"tones": False}, {"epoch_length": 256}])
@pytest.mark.slow
def test_tones_and_lines_do_not_pull_it_and_are_listed(options):
    time = np.arange(4 * N)
    narrow = signal.lfilter([0.002], [1, -2 * 0.9995 * np.cos(2.2), 0.9995**2], red_noise(2, 4 * N))
    x = red_noise(1, 4 * N) + 1.5 * np.cos(0.7 * time) + 8 * narrow
    shape = semipsd.estimate_psd(x, **QUICK, **options).fit_shape(red, RED)
    assert holds(shape, RED) and not shape.warnings
    clear = [peak for peak in shape.peaks if peak["false_alarm_probability"] < 1e-6]
    assert [2 * np.pi * peak["frequency"] for peak in clear] == pytest.approx([0.7, 2.2], abs=0.02)


def test_a_shape_may_describe_a_narrow_resonance():
    def oscillator(frequency, level, natural, damping):
        ratio = frequency / natural
        return level / ((1 - ratio**2) ** 2 + (2 * damping * ratio) ** 2)

    truth = {"level": 1.0, "natural": 0.2, "damping": 0.004}
    x = noise(lambda frequency: oscillator(frequency, **truth), 1, 4 * N)
    guess = {"level": 5, "natural": 0.15, "damping": 0.05}
    shape = semipsd.estimate_psd(x, **QUICK).fit_shape(oscillator, guess)
    assert holds(shape, truth) and width(shape, "damping") < 0.003 and not shape.warnings


def test_gaps_widen_it(shape):
    x = red_noise()
    x[np.random.default_rng(1).random(N) < 0.3] = np.nan
    found = semipsd.estimate_psd(x, **QUICK).fit_shape(red, RED)
    assert holds(found, RED) and width(found, "floor") > 1.1 * width(shape, "floor")


@allowing("level changes")
@pytest.mark.slow
def test_a_changing_level_widens_it(shape):
    level = np.where(np.arange(N) // 256 == 3, 5, 1) / 2
    found = semipsd.estimate_psd(red_noise(3) * level, **QUICK).fit_shape(red, RED)
    assert holds(found, {"floor": RED["floor"], "slope": RED["slope"]})


@pytest.mark.parametrize("options", [{}, {"epoch_length": 256}])
@pytest.mark.slow
def test_a_channel_of_a_cross_spectrum_has_its_whole_psds_shape(options):
    def steep(frequency):
        return 1e-3 * frequency**-3.0

    shared = noise(steep, 1)
    x = np.column_stack([shared, shared + noise(steep, 2)])
    fit = semipsd.estimate_csd(x, **QUICK, **options)
    for channel in (0, 1):
        shape = fit.psd(channel).fit_shape("power_law", fmin=0.01)
        assert holds(shape, {"slope": 3, "level": 1e-3 * (1 + channel)}) and width(shape) < 0.25


def test_a_signals_noise_has_the_shape_without_the_signal():
    burst = np.hanning(N) ** 999 * np.cos(np.arange(N))
    fit = semipsd.reconstruct(red_noise() + 30 * burst, burst, **QUICK)
    shape = fit.noise[0].fit_shape(red, RED)
    assert holds(shape, RED) and shape.p_value > 0.01


def test_a_wrong_shape_is_rejected_where_it_is_wrong_and_a_peak_mends_it():
    def bumpy(frequency):
        return red(frequency, **RED) * 3 ** np.exp(-0.5 * ((frequency - 0.2) / 0.02) ** 2)

    fit = semipsd.estimate_psd(noise(bumpy, 1, 2 * N), **QUICK)
    with pytest.warns(semipsd.FitWarning, match=r"does not fit .* times it from frequency 0\.1"):
        wrong = fit.fit_shape(red, RED)
    best = min(wrong.peaks, key=lambda peak: peak["false_alarm_probability"])
    assert wrong.p_value < 1e-6 and abs(best["frequency"] - 0.2) < 0.02
    assert best["local_false_alarm_probability"] < best["false_alarm_probability"] < 1e-4
    right = fit.fit_shape("Power law + floor + peak")
    assert holds(right, RED | {"peak_frequency": 0.2, "peak_width": 0.02, "peak_height": 3})


def bump(frequency, height, centre, spread):
    return red(frequency, **RED) * np.exp(height * np.exp(-(((frequency - centre) / spread) ** 2)))


@pytest.mark.parametrize(
    ("function", "guess", "loose", "least_width"),
    [
        (lambda f, a, b: a * b * red(f, **RED), {"a": 1, "b": 1}, "a", 3),
        (lambda f, a, unused: a * red(f, **RED), {"a": 1, "unused": 1}, "unused", 3),
        (lambda f, log: red(f, **RED) + np.exp(log) * f**8, {"log": -1}, "log", 3),
        (bump, {"height": 1, "centre": 0.3, "spread": 0.01}, "centre", 0.02),
        ("knee+floor", None, "knee", 3e-4),
        ("power_law+floor+peak", None, "peak_frequency", 0.02),
    ],
)
def test_what_the_data_do_not_fix_has_a_warning(fit, shape, function, guess, loose, least_width):
    with pytest.warns(semipsd.FitWarning, match=rf"do not fix [\w, ]*\b{loose}\b"):
        found = fit.fit_shape(function, guess)
    assert width(found, loose) > least_width
    assert all(np.isfinite(draws).all() for draws in found.parameters.values())
    assert "slope" not in found.parameters or width(found) > 0.8 * width(shape)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((red,), "guess must have a rough value"),
        ((red, {"level": 1}), r"red\(level=1.0\) raised TypeError"),
        ((red, RED | {"floor": "x"}), "the guess of floor must be a number"),
        ((red, RED | {"floor": -5}), "not positive and finite at frequency"),
        ((lambda f, a: f[:3], {"a": 1}), r"returned the shape \(3,\)"),
        ((lambda f, a: 1j * f, {"a": 1}), "an array of real numbers"),
        (("lorentzian",), "power_law or knee"),
        (("knee", RED), "finds its own guess"),
        (("knee", None, 0.3, 0.301), "holds 2 of the fit's frequencies"),
        (("knee+3peaks", None, 0.3, 0.305), "has 12 parameters"),
    ],
)
def test_bad_shapes_are_refused(fit, arguments, message):
    with pytest.raises(semipsd.InputError, match=message):
        fit.fit_shape(*arguments)


def test_two_fits_of_one_process_do_not_differ_and_a_bump_does(fit):
    same = semipsd.estimate_psd(red_noise(2), **QUICK).ratio_to(fit)
    lower, upper = same.interval(0.99, uniform=True)
    assert np.all((lower < 1) & (upper > 1)) and "higher nowhere" in str(same)
    assert np.all(same.interval(0.99)[0] > lower)

    x = noise(lambda frequency: bump(frequency, 2, 0.3, 0.03), 3, 3000)
    ratio = semipsd.estimate_psd(x, **QUICK).ratio_to(fit)
    assert np.array_equal(ratio.frequency, fit.frequency)
    higher = ratio.frequency[ratio.interval(uniform=True)[0] > 1]
    assert higher.size and np.all(np.abs(higher - 0.3) < 0.06)
    assert ratio.plot().axes[0].get_ylabel() == "Ratio of the PSDs"


def test_a_tone_keeps_its_power_in_a_ratio_of_two_lengths():
    x = red_noise(1, 4 * N) + 3 * np.cos(2 * np.pi * 0.25 * np.arange(4 * N))
    long, short = (semipsd.estimate_psd(own, **QUICK) for own in (x[512:], x[:512]))
    assert 0.7 < long.ratio_to(short).median[127] < 1.4


def test_a_ratio_needs_like_fits(fit):
    yearly = semipsd.Series(red_noise(n=256), 1.0, time_unit="year")
    for other, message in [
        (fit.median, "not a ndarray"),
        (semipsd.estimate_psd(yearly, **QUICK), "cycles per year"),
        (semipsd.estimate_psd(red_noise(n=256), 1000, **QUICK), "share too few"),
    ]:
        with pytest.raises(semipsd.InputError, match=message):
            fit.ratio_to(other)


@pytest.mark.slow
def test_the_command_fits_a_shape(tmp_path, capsys):
    np.savetxt(tmp_path / "x.txt", red_noise())
    command = ["psd", str(tmp_path / "x.txt"), "--sample-rate", "1", "--out", str(tmp_path / "out")]
    assert main([*command, "--shape", "hump"]) == 2
    assert main([*command, "--shape", "knee", "--segments", "2"]) == 2
    assert main([*command, "--shape", "power_law+floor", "--seed", "1"]) == 0
    assert "  slope: 1." in capsys.readouterr().out and (tmp_path / "out/shape.png").exists()
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    draws = pd.read_csv(tmp_path / "out/shape_draws.csv")
    assert summary["shape"]["parameters"]["slope"]["median"] == pytest.approx(draws.slope.median())


def test_a_fit_in_segments_points_to_their_own_shapes():
    x = np.random.default_rng(1).standard_normal(256)
    with pytest.raises(AttributeError, match=r"fit\.segments\[0\]\.fit_shape"):
        semipsd.estimate_psd(x, segments=2, seed=1).fit_shape("power_law")
