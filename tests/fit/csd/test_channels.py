"""Bringing channels onto one span of time."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import semipsd
from semipsd.core.seeds import stream

pytestmark = pytest.mark.filterwarnings("ignore:.*have not converged")


SHORT = {"iterations": 1500, "thin": 5, "seed": 1}


def noise(*shape):
    return stream(1).standard_normal(shape)


def test_channels_are_aligned_by_their_times():
    """The second starts 10.5 samples later, and sees the same signal at the same moments."""
    fine = signal.resample(noise(1100), 2200)
    own = 0.1 * stream(2).standard_normal((2, 1000))
    first = semipsd.Series(fine[:2000:2] + own[0], 10.0, 100.0)
    second = semipsd.Series(fine[21:2021:2] + own[1], 10.0, 101.05)
    fit = semipsd.estimate_csd({"first": first, "second": second}, fmax=4, **SHORT)
    assert np.abs(fit.transfer(0, 1).phase.median).max() < 0.1
    assert "cut to the span" in str(fit)


def series(rate=1.0, start=0.0, seed=1):
    return semipsd.Series(stream(seed).standard_normal(256), rate, start)


A, B = noise(2, 256)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ({"a": series(2), "b": series(4)}, "rates differ .a has 2 per s, b has 4"),
        ({"a": series(), "b": series(start=300)}, "do not overlap in time: a spans 0 to 256, b"),
        ({"a": series(), "b": series(start=250)}, "only 6 samples in common"),
        ({"a": A, "b": B, "c": 3 - 1e-20 * A * 1e19}, "channel c is a copy of a,"),
        ({"a": A, "b": B, "c": (A - 2 * B).round(6), "d": series()}, "c is a sum of a and b,"),
        (noise(256, 9), r"9 channels \(1, 2, .*limit is 8"),
        (pd.DataFrame(noise(256, 9), columns=[*"abcdefghi"]), r"9 channels \(a, b,"),
        ({"a": A, "b": np.ones(256)}, "channel b: .*constant"),
        ([A], "at least 2 channels"),
        (A, r"shape \(256,\)"),
        ("x.csv", "semipsd.read"),
    ],
)
def test_bad_channels_are_named(x, message):
    with pytest.raises(semipsd.InputError, match=message):
        semipsd.estimate_csd(x)
