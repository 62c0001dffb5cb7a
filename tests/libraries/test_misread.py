"""Files that were reported as misread or refused, with their right values."""

import numpy as np
import obspy
import pytest
import xarray

import semipsd

HOURLY = 1 / 3600
DAILY = 1 / 86400
# The options, and then the rate, the number of samples, those missing, and the standard deviation.
RIGHT = [
    ("channel_scales.nwb", {"channel": "acquisition/E/data", "column": 1}, 2500, 2000, 0, 5.7e-5),
    ("channel_scales.nwb", {"channel": "acquisition/B/data"}, 50, 2000, 0, None),
    ("point.nc", {}, HOURLY, 2000, 0, 3.0),
    ("stations.nc", {"channel": "v", "column": 2}, HOURLY, 120, 0, None),
    ("default_fill.nc", {}, HOURLY, 2000, 10, 3.0),
    ("noleap.nc", {}, DAILY, 3650, 0, None),
    ("valid_time.nc", {}, HOURLY, 2000, 0, 3.0),
    ("range_in_kelvin.nc", {}, HOURLY, 2000, 0, 3.0),
    ("cdf5.nc", {}, HOURLY, 2000, 0, 3.0),
    ("fast.sac", {}, 48_000, 4000, 0, None),
    ("colon.edf", {}, 40, 4000, 0, None),
    ("xray_good_times.lc", {}, 8, 8192, 1700, None),
    ("twice_daily.csv", {}, 730, 2000, 131, None),
    ("restarted_run.out", {}, 50, 5000, 0, None),
]


@pytest.fixture
def folder(data):
    return data.parent / "inputs/formats"


@pytest.mark.parametrize(("name", "options", "rate", "size", "missing", "spread"), RIGHT)
def test_each_file(folder, name, options, rate, size, missing, spread):
    found = [semipsd.read(folder / name, **options)]
    if name.endswith(".nc") and not options:
        found.append(semipsd.read(xarray.load_dataset(folder / name, engine="netcdf4")))
    for series in found:
        assert series.sample_rate == pytest.approx(rate, rel=1e-9)
        assert (len(series), np.isnan(series.values).sum()) == (size, missing)
        assert spread is None or np.nanstd(series.values) == pytest.approx(spread, rel=0.02)


def test_a_range_holds_only_for_the_values_that_it_was_declared_for(folder):
    wind = xarray.load_dataset(folder / "wind.nc").wind
    assert not np.isnan(semipsd.read(10 * wind).values).any()
    wind.attrs["valid_max"] = 10.0
    assert np.isnan(semipsd.read(wind).values).sum() == (wind > 10).sum() > 0


@pytest.mark.filterwarnings("ignore:Sample spacing")
def test_obspys_own_trace_of_a_fast_sac_file(folder):
    assert semipsd.read(obspy.read(folder / "fast.sac", "SAC")).sample_rate == 48_000


def test_channels_that_start_apart(folder):
    starts = [semipsd.read(folder / "two_starts.tdms", channel=f"g/{c}").start for c in "ab"]
    assert starts == [0, 10]


def test_uneven_ages_beside_a_rate(folder):
    with pytest.raises(semipsd.InputError, match=r"Age.*uneven.*LombScargle"):
        semipsd.read(folder / "core_ages.csv", column="isotope", sample_rate=1)


def test_names_beyond_the_last_column(folder):
    third = np.loadtxt(folder / "lift_history.dat")[:, 2]
    assert np.array_equal(semipsd.read(folder / "lift_history.dat", column="Cl").values, third)
