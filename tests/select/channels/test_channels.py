"""Bringing channels onto one span of time."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import semipsd
from conftest import allowing
from semipsd.core.seeds import stream
from semipsd.core.settings import Settings
from semipsd.readers.channels import as_channels
from semipsd.select.channels.condition import condition_together
from semipsd.select.channels.rates import at_one_rate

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


@pytest.mark.parametrize("rate", [16, 25, 441, 10.01])
def test_resampling_keeps_the_band_and_lets_nothing_alias_into_it(rate):
    def waves(time, *frequencies):
        return 5 + np.sin(2 * np.pi * np.outer(time, frequencies)).sum(axis=1)

    slow, time = semipsd.Series(np.zeros(1000), 10.0), np.arange(100 * rate) / rate
    values = waves(time, 0.3, 4.5, *[7] * (rate > 14))
    values[np.abs(time - 60) < 1] = np.nan
    channels, highest = at_one_rate({"fast": semipsd.Series(values, rate), "slow": slow})
    found = channels["fast"]
    assert 4.5 < highest < 5
    assert np.nanmax(np.abs(found.values - waves(found.time, 0.3, 4.5))) < 1e-5
    assert np.isnan(found.values).sum() == pytest.approx(20 + 4 * 48, abs=4)
    assert channels["slow"] is slow


@allowing("fitted as data")
def test_a_slow_witness_has_its_gain_and_its_delay():
    source = signal.resample(noise(1000), 8000)
    fast = 3 * source + stream(2).standard_normal(8000)
    fast[[100, 900, 901]] = -999
    witness = semipsd.Series(source[3::8] + 0.05 * stream(3).standard_normal(1000), 10.0, 3 / 80)
    channels = {"witness": witness, "main": semipsd.Series(fast, 80.0)}
    assert "-999" in " ".join(semipsd.estimate_csd(channels, iterations=60).warnings)
    fit = semipsd.estimate_csd(channels, missing=-999, **SHORT)
    assert np.abs(fit.transfer(0, 1).median - 3).max() < 0.2
    assert "the band is the one they share: up to 4.5" in str(fit)
    assert "Channel main: Resampled from 80 Hz" in str(fit)


def series(rate=1.0, start=0.0, seed=1):
    return semipsd.Series(stream(seed).standard_normal(256), rate, start)


A, B = noise(2, 256)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ({"a": series(2), "b": series(40)}, "channel b: it is too short.*from 40 Hz"),
        ({"a": series(), "b": replace(series(), time_unit="year")}, "units of time differ"),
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


def test_dated_channels_line_up_across_time_zones(tmp_path):
    x = stream(1).standard_normal((2, 200))
    times = pd.date_range("2024-03-01 12:00", periods=200, freq="s", tz="UTC")
    table = pd.DataFrame({"time": times.tz_convert("Asia/Tokyo"), "v": x[1]})[30:]
    table.to_csv(tmp_path / "late.csv", index=False)
    late = semipsd.read(tmp_path / "late.csv")
    channels = as_channels({"early": pd.Series(x[0], times), "late": late}, None, None, Settings())
    segments, notes = condition_together(channels, Settings())
    assert [segment.start for segment in segments] == [30, 30]
    assert np.array([segment.values for segment in segments]) == pytest.approx(x[:, 30:])
    assert "lined up by their dates" in notes[0]
