"""`estimate_psd`, as a user meets it."""

import io
import signal as signals
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import semipsd
from conftest import allowing
from semipsd.core.design import design_psd
from semipsd.core.seeds import stream
from semipsd_workflow.simulate.noise import ar_noise, coloured_noise

REFUSE = {"gaps": "refuse"}
models = st.sampled_from(["bernstein", "spline"])


def fit(x, *arguments, **options):
    return semipsd.estimate_psd(
        x, *arguments, **{"iterations": 600, "chains": 1, "seed": 1} | options
    )


def red(n=512, seed=0):
    return ar_noise([0.8], n, stream(seed))[0]


@pytest.mark.slow
@given(models, st.sampled_from([1e-21, 1e12]), st.integers(32, 300))
@allowing("level changes with time")
def test_scaling_the_data_scales_the_psd(model, scale, n):
    assert_allclose(
        fit(scale * red(n), model=model).median, scale**2 * fit(red(n), model=model).median, 1e-5
    )


@pytest.mark.slow
@given(models, st.integers(500, 1500), st.sampled_from([0.1, 1, 4096]))
def test_the_psd_integrates_to_the_variance_at_any_length(model, n, rate):
    x = 3 * stream(n).standard_normal(n)
    found = fit(x, rate, model=model)
    assert_allclose(found.frequency, np.arange(1, (n + 1) // 2) * rate / n)
    assert_allclose(found.median.mean() * rate / 2, x.var(), 0.04)


@pytest.mark.slow
@given(models, st.integers(0, 2**40))
def test_draws_depend_on_the_seed_alone(model, seed):
    one, two, other = (
        fit(red(100), model=model, chains=2, seed=seed + extra, threads=threads).psd_draws()
        for extra, threads in ((0, 1), (0, 2), (1, 1))
    )
    assert_array_equal(one, two)
    assert not np.array_equal(one, other)
    assert not np.array_equal(*one)


def test_a_drawn_seed_is_recorded():
    first = fit(red(), seed=None)
    assert_array_equal(fit(red(), seed=first.seed).median, first.median)


@pytest.mark.parametrize(("thin", "kept"), [(1, 2000), (7, 285), (13, 153), (30, 66)])
def test_burn_in_is_a_third(thin, kept):
    draws = fit(red(64), model="bernstein", iterations=3000, thin=thin).psd_draws()
    assert draws.shape == (1, kept, 31)
    assert np.all((draws > 1e-3) & (draws < 1e4))


@pytest.mark.parametrize("model", ["bernstein", "spline"])
@pytest.mark.parametrize("taper", [0, 4, 16])
def test_the_level_is_welchs(model, taper):
    x = stream(1).standard_normal(32 * 256)
    assert_allclose(
        fit(x, 256, model=model, taper=taper).median.mean(),
        signal.welch(x, 256)[1][1:-1].mean(),
        0.03,
    )


def test_bands():
    found = fit(red(), iterations=3000, chains=2)
    draws = found.psd_draws().reshape(-1, found.frequency.size)
    assert_allclose(found.median, np.median(draws, axis=0))
    assert_allclose(found.interval(0.5), np.quantile(draws, [0.25, 0.75], axis=0))

    def wholly_inside(lower, upper):
        return np.mean(np.all((draws >= lower) & (draws <= upper), axis=1))

    assert wholly_inside(*found.interval(0.9, uniform=True)) == pytest.approx(0.9, abs=0.01)
    assert wholly_inside(*found.interval(0.9)) < 0.7


def test_float32_integers_and_offsets_change_nothing():
    counts = np.round(50 * red()).astype(np.int16)
    expected = fit(counts - counts.mean()).median
    assert_allclose(fit(counts).median, expected, 1e-6)
    assert_allclose(fit(counts + 1e9).median, expected, 1e-4)
    tiny = (1e-21 * red()).astype(np.float32)
    assert_array_equal(fit(tiny).median, fit(tiny.astype(float)).median)


def test_a_pandas_series_brings_its_rate_and_start():
    x, expected = red(), fit(red(), 4).median
    dates = pd.date_range("2020", periods=512, freq="250ms")
    for series, start in ((pd.Series(x, 100 + np.arange(512) / 4), 100), (pd.Series(x, dates), 0)):
        assert_array_equal(fit(series).median, expected)
        assert fit(series).summary()["start"] == start
        with pytest.raises(semipsd.InputError, match=r"8 Hz.*4 Hz"):
            fit(series, 8)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones(99), {}, "constant"),
        ([], {}, "empty"),
        (red() + 1j, {}, "complex"),
        (red(9), {}, "too short"),
        (np.zeros((50, 50)), {}, "shape"),
        ("strain.csv", {}, "numbers"),
        (np.broadcast_to(1.0, 2**24 + 1), {}, "limit"),
        (np.r_[red(100), np.nan, red(200)], REFUSE, "NaNs from 100 to 101.*from 101 to 301"),
        (np.r_[red(100), np.inf], {}, "infinities from 100"),
        (np.r_[red(100), np.zeros(50), red(100)], REFUSE, "zeros from 100 to 150"),
        (np.ma.masked_greater(red(), 3), REFUSE, "NaNs"),
        (pd.Series(red(99), np.delete(np.arange(100.0), 40)), REFUSE, "gap at row 41"),
        (red(), {"fmax": 0.7}, r"0\.7 Hz.*0\.5 Hz"),
        (red(), {"fmin": 0.3, "fmax": 0.301}, "widen"),
        (red(), {"burn_in": 600}, "burn_in"),
        (red(), {"segments": 20}, "segments = 20"),
        (red(), {"model": "welch"}, "bernstein, spline"),
        (red(), {"sample_rate": -1}, "positive"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(semipsd.InputError, match=message):
        fit(x, **options)


def test_counts_with_many_zeros_are_not_a_gap():
    x = stream(1).poisson(0.3, 2000)
    x[100:140] = 0
    assert_allclose(fit(x).median.mean() / 2, x.var(), 0.05)


def test_warnings_say_what_to_change():
    with pytest.warns(semipsd.FitWarning) as caught:
        fit(red(), model="bernstein", k_max=3, iterations=150)
    text = " ".join(str(each.message) for each in caught)
    assert "raise k_max" in text
    assert "raise iterations" in text
    with warnings.catch_warnings(action="error"):
        good = fit(red(), model="bernstein", iterations=30_000, chains=4)
    assert good.diagnostics["r_hat"] < 1.01
    assert good.diagnostics["ess_bulk"] > 400


@pytest.mark.slow
@allowing("leak past the taper", "spike")
def test_leakage_past_the_taper_is_named_and_its_advice_works():
    time = np.arange(2**14) / 256
    phases = np.outer(time, np.arange(10.31, 120, 13.07)) + np.sin(time / 20)[:, None]
    x = 30 * np.sin(2 * np.pi * phases).sum(axis=1) + stream(0).standard_normal(time.size)

    def doubts(x, taper):
        found = fit(x, 256, taper=taper, envelope=False, iterations=1200).warnings
        return [text for text in found if "converged" not in text]

    for taper, better in [(0.25, 2), (2, 8)]:
        (leak,) = doubts(x, taper)
        assert leak.endswith(f"raise taper, to about {better}.")
    assert not doubts(x, 8)
    assert "Nothing needed a gate" in str(fit(x, 256, taper=0.25, gate=True, iterations=60))
    x[128] += 300  # a real glitch is still one, also near an end
    assert "Gated: 0.5 " in str(fit(x, 256, taper=0.25, gate=True, iterations=60))
    assert any("transient at 0.5" in text for text in doubts(x, 0.25))


def test_the_spline_finds_a_line_and_invents_none():
    smooth = red(4096)
    assert fit(smooth, iterations=3000).lines == []
    (line,) = fit(
        smooth + 0.4 * np.sin(2 * np.pi * 0.3123 * np.arange(4096)), iterations=3000
    ).lines
    assert line["frequency"] == pytest.approx(0.3123, abs=3e-4)


@pytest.mark.slow
def test_a_listed_line_needs_less_evidence():
    x = stream(2).standard_normal(4096) + 0.11 * np.sin(2 * np.pi * 0.25 * np.arange(4096))
    plain, told = (
        fit(x, iterations=6000, lines=lines).psd_draws()[..., 1023].mean() for lines in ([], [0.25])
    )
    assert told > 1.5 * plain


@pytest.mark.slow
def test_a_reference_curve_helps():
    def error(seed, reference):
        x = coloured_noise(design_psd, 1024, 2048, stream(seed), 10)
        found = fit(x, 2048, fmin=20, taper=0.1, iterations=1500, reference=reference)
        return np.abs(np.log(found.median / design_psd(found.frequency)))[:30].mean()

    plain, guided = (np.mean([error(seed, each) for seed in range(10)]) for each in (None, "aligo"))
    assert guided < min(plain, 0.2)


def test_segments_find_a_change_and_say_what_is_left_over():
    found = fit(np.r_[red(512), stream(5).standard_normal(515)], 10, segments=8)
    assert found.median.shape == (8, 63)
    assert found.frequency[0] == 10 / 128
    assert "last 3 of 1027" in str(found)
    assert not found.stationary
    assert found.change_probability.argmax() == 3
    assert fit(red(1024), segments=8).stationary


@pytest.mark.parametrize("segments", [1, 2])
def test_conversions_and_plots(segments):
    found = fit(red(), chains=2, segments=segments)
    assert_array_equal(found.to_dataframe()["median"], found.median.ravel())
    assert "Frequency (Hz)" in (
        found.plot().axes[0].get_xlabel(),
        found.plot().axes[0].get_ylabel(),
    )
    posterior = found.to_arviz()["posterior"]
    assert (posterior.sizes["chain"], posterior.sizes["draw"]) == (2, 40)
    assert_allclose(np.exp(posterior["log_psd"].values.flat[0]), found.psd_draws().flat[0])


@pytest.mark.parametrize("terminal", [True, False])
def test_a_progress_bar_only_on_a_terminal(monkeypatch, terminal):
    import tqdm

    screen, bar = io.StringIO(), tqdm.tqdm
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: bar(**options | {"delay": 0}))
    fit(red())
    assert ("sampling" in screen.getvalue()) == terminal


@pytest.mark.slow
def test_ctrl_c_stops_a_long_fit():
    code = """
import signal, numpy as np, semipsd.mcmc.chain as chain, semipsd
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it
advance = chain.Chain.advance
chain.Chain.advance = lambda *arguments: (print(flush=True), advance(*arguments))[1]
semipsd.estimate_psd(np.sin(np.arange(999.0) ** 2), model="bernstein", iterations=10**9, thin=10**5)
"""
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as job:
        job.stdout.readline()
        job.send_signal(signals.SIGINT)
        try:
            errors = job.communicate(timeout=120)[1]  # the fit would take hours
            assert b"KeyboardInterrupt" in errors
        finally:
            job.kill()


def test_a_fit_imports_nothing_heavy():
    code = "import sys, semipsd.fit.psd, semipsd.store.records; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "matplotlib", "scipy.signal", "arviz_stats", "h5py"} & set(loaded)
