"""A signal that is a function, as a user meets it."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import semipsd
from bursts import RATE, TIME, fit, noise
from conftest import allowing
from semipsd.cli import main
from semipsd.core.function import Priors
from semipsd.fit.signal.network import sky_responses
from semipsd.readers.functions import read_priors
from semipsd.readers.sheet import read_sheet, signal_of

PRIORS = {"frequency": (30, 200), "width": stats.loguniform(0.005, 0.1)}
USUAL = {"parameters": PRIORS, "arrival": 1, "window": 0.05, "iterations": 1200, "thin": 5}
SOURCE = """
import numpy as np

def pulse(time, frequency, width):
    return np.exp(-((time / width) ** 2)) * np.cos(2 * np.pi * frequency * time)
"""


def packet(time, frequency, width):
    wave = np.exp(-((time / width) ** 2) + 2j * np.pi * frequency * time)
    return np.column_stack([wave.real, wave.imag])


def transform(frequencies, frequency, width):
    """Of `packet`, but for its far tail at negative frequencies."""
    bump = np.sqrt(np.pi) * width / 2 * np.exp(-((np.pi * width * (frequencies - frequency)) ** 2))
    return np.column_stack([bump, -1j * bump])


TRUTH = packet(TIME - 1.02, 90, 0.03) @ [5, -3]


def sought(x, function=packet, **options):
    return fit(x, function, **USUAL | options)


def assert_is_found(found, truth=TRUTH, index=0):
    assert np.median(found.parameters["frequency"]) == pytest.approx(90, abs=1.2)
    assert np.median(found.parameters["width"]) == pytest.approx(0.03, rel=0.2)
    assert np.linalg.norm(found.in_detector(index).mean - truth) < 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"function": transform, "domain": "frequency", "taper": 0.1}], ids=["t", "f"]
)
def test_its_parameters_are_found_and_stored(options, tmp_path):
    found = sought(noise() + TRUTH, **options)
    assert_is_found(found)
    assert np.median(found.arrival_time) == pytest.approx(1.02, abs=0.004)
    assert np.median(np.hypot(*found.coefficients.T)) == pytest.approx(np.hypot(5, 3), rel=0.15)
    assert np.abs(found.mean - np.interp(found.time, TIME, TRUTH)).max() < 1
    assert found.log_bayes_factor > 100
    assert {"r_hat", "ess_bulk", "median"} < found.summary()["parameters"]["width"].keys()
    assert found.to_arviz()["posterior"]["frequency"].dims == ("chain", "draw")
    assert len(found.plot().axes) == 4
    found.save(tmp_path / "fit.parquet")
    loaded = semipsd.load(tmp_path / "fit.parquet")
    assert json.dumps(loaded.summary()) == json.dumps(found.summary())
    assert_allclose(loaded.interval(), found.interval())


@pytest.mark.slow
def test_its_intervals_are_as_wide_as_fishers_bound():
    def wave(values):
        return packet(TIME - values[4], *values[:2]) @ values[2:4]

    truth = np.array([90, 0.03, 8, -5, 1.02])
    slopes = np.array([(wave(truth + h) - wave(truth - h)) / 2e-6 for h in 1e-6 * np.eye(5)])
    bounds = np.sqrt(np.linalg.inv(slopes @ slopes.T).diagonal()[:2])
    found = sought(noise() + wave(truth), iterations=6000, thin=10)
    assert_allclose([each.std() for each in found.parameters.values()], bounds, rtol=0.2)


@pytest.mark.slow
def test_two_functions_are_compared_by_their_evidence():
    def chirp(time, frequency, width):
        return packet(time + 3 * time**2, frequency, width)

    right, wrong = (sought(noise() + TRUTH, each, iterations=400) for each in (packet, chirp))
    assert right.log_bayes_factor > wrong.log_bayes_factor + 10
    assert sought(noise(), iterations=400).log_bayes_factor < 1


@pytest.mark.slow
@pytest.mark.parametrize("part", ["gaps, a trend and a tone", "envelope", "glitch", "segments"])
def test_it_goes_with_other_parts(part):
    x = noise() + TRUTH
    truth = TRUTH
    options = {}
    if part == "envelope":
        x += 6 * noise(3) * (np.abs(TIME - 0.4) < 0.2)
    elif part == "glitch":
        x += 30 * packet(TIME - 0.85, 228, 0.025)[:, 0]
        options = {"transients": True, "taper": 0.1, "window": 0.2}
    elif part == "segments":
        x, truth = np.roll([x, truth], RATE // 2, axis=1)
        options = {"segments": 2, "arrival": 1.5, "function": transform, "domain": "frequency"}
    else:
        x += 9 * TIME + 2 * np.sin(2 * np.pi * 41.3 * TIME)
        x[200:260] = x[520:523] = np.nan
    found = sought(x, **options)
    assert_is_found(found, truth)
    assert len(found.transients) == (part == "glitch")
    assert len(found.tones) == ("tone" in part)
    assert any(c["value"] for c in found.choices if c["name"] == "envelope") == (part == "envelope")


@pytest.mark.slow
@pytest.mark.parametrize("prior", ["shrink", "fixed"])
def test_a_network_with_a_free_sky(prior):
    """With fixed amplitudes, the function has its own size, and a second one gives h×."""

    def plus(time, frequency, width, size=1):
        return size * packet(time, frequency, width)[:, 0]

    def cross(time, frequency, width, size):
        return size * packet(time, frequency, width)[:, 1]

    names = ["H1", "L1"]
    responses = sky_responses(names, (2.0, -0.6, 0.3), 1e9 + 1)
    seen = [5 * packet(TIME - 1 - r.delay, 90, 0.03) @ r[:2] for r in responses]
    options = {"cross": "free", "function": packet}
    if prior == "fixed":
        options = {"cross": cross, "function": plus, "parameters": PRIORS | {"size": (1, 20)}}
    named = {"detectors": names, "start": 1e9, "arrival": 1e9 + 1, "strain": False, "taper": 0.1}
    network = [noise(j) + each for j, each in enumerate(seen)]
    found = sought(network, sky="free", prior=prior, **named | options | {"iterations": 1200})
    assert_is_found(found, seen[1], "L1")
    assert found.log_coherence_odds > 0 < found.sky_area() < 20_000
    if prior == "fixed":
        assert np.quantile(found.parameters["size"], 0.02) > 4  # No detector responds by over 1.


@pytest.mark.slow
def test_a_fixed_function_is_taken_as_it_is():
    def dip(time, depth, middle):
        return -depth * (np.abs(time - middle) < 0.1)

    priors = {"depth": stats.expon(0, 3), "middle": (0.3, 1.7)}
    x = noise() + dip(TIME, 2, 0.8)
    found = fit(x, dip, parameters=priors, prior="fixed", missing="none", detrend="constant")
    assert np.median(found.parameters["depth"]) == pytest.approx(2, abs=0.35)
    assert np.median(found.parameters["middle"]) == pytest.approx(0.8, abs=0.005)
    assert np.all(found.coefficients == 1)
    assert "zero at the data's start" in str(found)


@pytest.mark.slow
@allowing("presses against", "lie on the signal", "at the ends", "Wavelets cancel")
def test_its_warnings():
    def said(x, **options):
        return " ".join(sought(x, **options).warnings)

    narrow = PRIORS | {"frequency": (30, 89)}
    assert "frequency presses against the end of its prior, at 89" in said(
        noise() + TRUTH, parameters=narrow, iterations=None, chains=2
    )
    other = packet(TIME - 1.02, 180, 0.02) @ [4, 0]
    assert "lie on the signal" in said(noise() + TRUTH + other, transients=True, taper=0.1)
    assert "lies at the ends" in said(noise() + np.roll(TRUTH, 460), arrival=1.9, taper=0.1)


@pytest.mark.slow
def test_a_background():
    found = sought(noise() + TRUTH, iterations=300, background=2, taper=0.1)
    assert found.false_alarm_probability == 1 / 3


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda t, frequency, width: 1 / 0, r"\(frequency=115.0, width=0.02\d+\) raised ZeroDiv"),
        (lambda t, pitch: t, "raised TypeError: .* 'frequency'"),
        (lambda t, **_: np.ones((2, t.size)), r"the shape \(2, 1024\), but its times call for"),
        (lambda t, **_: None, "returned None"),
        (lambda t, **_: np.exp(1j * t), "domain='frequency'"),
        (lambda t, frequency, width: t * np.sqrt(150 - frequency), r"frequency=1[5-9].* a NaN"),
        (
            lambda t, frequency, width: np.outer(t, [1] * (1 + (frequency > 150))),
            "2 columns, but 1",
        ),
    ],
)
def test_a_bad_function_is_named_with_its_parameters(function, message):
    with pytest.raises(semipsd.InputError, match=message):
        sought(noise(), function)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": None}, "a prior for each"),
        ({"parameters": {"frequency": (9, 1)}}, "must rise"),
        ({"parameters": {"frequency": 5}}, "must be a range"),
        ({"parameters": {"frequency": stats.norm}}, "or a frozen distribution"),
        ({"parameters": {"frequency": stats.norm(0, -1)}}, "no valid distribution"),
        ({"parameters": {"snr": (0, 1)}}, "cannot be named"),
        ({"parameters": {f"p{i}": (0, 1) for i in range(21)}}, "at most 20"),
        ({"parameters": "frequency 1"}, "Write a range"),
        ({"parameters": "frequency uniform 1 5"}, "just its two ends"),
        ({"parameters": "frequency loguniforn 1 5"}, "Did you mean 'loguniform'"),
        ({"parameters": "frequency norm 1 2 3"}, "other arguments"),
        ({"parameters": "a 1 2; a 2 3"}, "two priors"),
        ({"arrival": None}, "centre the window"),
        ({"domain": "laplace"}, "domain"),
        ({"prior": "fixed", "cross": "free"}, "cannot be fixed"),
        ({"cross": np.ones(1024), "responses": [(1, 1)]}, "a function too"),
        ({"function": "nowhere.py:f"}, "no such file"),
        ({"function": np.ones(1024)}, "may be a function"),
        ({"function": np.ones(1024), "parameters": None, "prior": "fixed"}, "is a function"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(semipsd.InputError, match=message):
        sought(noise(), **options)


def test_priors_keep_their_quantiles():
    kinds = {"a": stats.cauchy(1, 2), "b": stats.loguniform(1e-9, 1), "c": stats.poisson(3)}
    for quantiles in (np.linspace(1e-4, 1 - 1e-4, 999), np.array([1e-9, 0.5])):
        expected = np.transpose([each.ppf(quantiles) for each in kinds.values()])
        assert_allclose(Priors(kinds).values(np.outer(quantiles, [1, 1, 1])), expected, 1e-3, 1e-12)
    assert read_priors("a −1 2 ; b norm 0 1;")["a"] == (-1, 2)


@pytest.mark.slow
def test_the_command_line_runs_the_file(tmp_path, capsys):
    (tmp_path / "model.py").write_text(SOURCE)
    np.savetxt(tmp_path / "x.txt", np.c_[TIME, noise() + 5 * packet(TIME - 1, 90, 0.03)[:, 0]])
    priors = "--parameter frequency 30 200 --parameter width loguniform 0.005 0.1"
    rest = f"{priors} --arrival 1 --iterations 600 --seed 1 --out {tmp_path / 'out'}".split()
    command = ["reconstruct", str(tmp_path / "x.txt"), *rest, "--basis"]
    assert main([*command, f"{tmp_path / 'model.py'}:pulses"]) == 2
    assert "Did you mean 'pulse'" in capsys.readouterr().err
    assert main([*command, f"{tmp_path / 'model.py'}:pulse"]) == 0
    assert {"corner.png", "parameter_draws.csv"} < {path.name for path in tmp_path.glob("out/*")}
    (tmp_path / "model.py").unlink()
    found = semipsd.load(tmp_path / "out/posterior.parquet")
    assert np.median(found.parameters["frequency"]) == pytest.approx(90, abs=1.2)


def test_a_sheet_names_it_with_its_priors(tmp_path):
    (tmp_path / "model.py").write_text("raise SystemExit")  # Reading the sheet does not run it.
    (tmp_path / "x.csv").touch()
    header = "name,file,basis,parameters,domain\n"
    (tmp_path / "sheet.csv").write_text(header + "a,x.csv,model.py:f,p 1 2; q norm 0 1,Frequency\n")
    signal = signal_of(read_sheet(tmp_path / "sheet.csv")["a"])
    assert signal["basis"] == f"{tmp_path.resolve() / 'model.py'}:f"
    with pytest.raises(semipsd.InputError, match="raised SystemExit"):
        fit(noise(), **signal)
    (tmp_path / "sheet.csv").write_text(header + "a,x.csv,model.py:f,p 2 1,\n")
    with pytest.raises(semipsd.InputError, match=r"line 2.*must rise"):
        read_sheet(tmp_path / "sheet.csv")


@pytest.mark.slow
def test_a_signal_that_raised_the_pilots_psd_is_searched_again_and_mixes():
    def ringdown(time, frequency, decay):
        ring = np.exp(2j * np.pi * frequency * time - np.abs(time) / decay) / (
            1 + np.exp(-time / 2)
        )
        return np.column_stack([ring.real, ring.imag])

    time = np.arange(1024.0)
    x = np.random.default_rng(1).standard_normal(1024) + ringdown(time - 400, 0.21, 60) @ [15, 9]
    priors = {"frequency": (0.02, 0.42), "decay": (15, 120)}

    def least_ess(seed):
        options = {"arrival": 400, "window": 20, "iterations": 6000, "seed": seed}
        found = semipsd.reconstruct(x, ringdown, parameters=priors, **options)
        return min(own["ess_bulk"] for own in found.summary()["parameters"].values())

    assert np.median([least_ess(seed) for seed in (1, 2, 3)]) > 100  # One run's ESS is noisy.
