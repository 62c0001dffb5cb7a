"""Each warning's advice is followed, and must then have helped."""

import re
from ast import literal_eval

import numpy as np
import pytest

import semipsd
from conftest import allowing
from semipsd.core.seeds import stream
from semipsd_workflow.simulate.noise import ar_noise, ar_psd

N, AR = 1024, [0.6]
INDEX, RED = np.arange(N), ar_noise(AR, N, stream(1))[0]
BURST = np.where(np.abs(INDEX - 500) < 80, 6.0, 1)
# The series, the options that draw a warning, and the noise's mean square level.
CASES = {
    "a spike": (RED + 40 * (INDEX == 700), {}, 1),
    "a ringing glitch": (RED + 25 * np.exp(-(((INDEX - 300) / 6) ** 2)) * np.cos(2 * INDEX), {}, 1),
    "a spike beside a tone": (RED + 40 * (INDEX == 700) + 300 * np.sin(INDEX), {}, 1),
    "a spike on a trend": (RED + 40 * (INDEX == 700) + INDEX, {}, 1),
    "a changing level": (RED * BURST, {"envelope": False}, np.mean(BURST**2)),
    "a trend": (RED + INDEX / 5, {"detrend": "constant"}, 1),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@allowing("has a trend", "level changes with time", "spike")
def test_every_option_that_is_advised_helps(case):
    x, options, square = CASES[case]

    def fit(**more):
        found = semipsd.estimate_psd(x, seed=1, **options | more)
        logs = np.abs(np.log(found.median / ar_psd(AR, found.frequency) / square))
        return found.warnings, np.mean(logs[np.abs(found.frequency - 0.5 / np.pi) > 2 / N])

    warnings, error = fit()
    advised = re.findall(r"\((\w+)=([^)]+)\)", " ".join(warnings))
    assert advised
    for name, value in advised:
        left, better = fit(**{name: literal_eval(value)})
        assert left == [], name
        assert better < min(error, 0.2), name


@allowing("level changes with time")
def test_a_signal_in_changing_noise_is_warned_of():
    basis = np.sin(INDEX / 9)
    fit = semipsd.reconstruct(RED * BURST + basis, basis, envelope=False, iterations=600, seed=1)
    assert any("level changes" in text for text in fit.warnings)
    assert not any("glitch" in text for text in fit.warnings)


@allowing("spike")
def test_the_gate_finds_what_the_fit_saw_among_real_tones(data):
    star, short = np.loadtxt(data / "corpus/star.txt.gz"), {"iterations": 900, "seed": 1}
    assert "transient at 300 " in str(semipsd.estimate_psd(star, **short))
    gated = str(semipsd.estimate_psd(star, gate=True, **short))
    assert "Gated: 300 " in gated
    assert "glitch" not in gated
