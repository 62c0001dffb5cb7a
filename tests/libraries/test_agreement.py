"""Varied files, each written by its format's own library, and read by both it and semipsd."""

import gzip
import tracemalloc
from datetime import UTC, datetime

import edfio
import netCDF4
import nptdms
import numpy as np
import obspy
import pytest
import xarray
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

import semipsd
from semipsd.core.seeds import stream
from semipsd.core.settings import Settings
from semipsd.readers.formats import edf
from semipsd.readers.many import each_in_object

KINDS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
UNITS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
NOON = datetime(2020, 1, 1, 12, tzinfo=UTC)


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def write_netcdf(path, rng):
    """Return the name of the dimension of time."""
    time = pick(rng, ["time", "valid_time", "obs", "step"])
    sizes = {time: int(rng.integers(40, 90)), "y": pick(rng, [1, 2, 100]), "x": pick(rng, [1, 3])}
    order = rng.permutation([time, *["y", "x"][: rng.integers(3)]]).tolist()
    kind = pick(rng, ["i2", "i4", "f4", "f8"])
    with netCDF4.Dataset(path, "w", format=pick(rng, KINDS)) as file:
        for name in order:
            file.createDimension(name, sizes[name])
            if name != time and rng.random() < 0.5:
                file.createVariable(name, "f4", [name])[:] = np.arange(sizes[name])
        clock = file.createVariable("stamps" if time == "obs" else time, "f8", [time])
        clock.units = f"{pick(rng, [*UNITS])} since 2000-01-01"
        clock.calendar = pick(rng, ["standard", "noleap", "360_day"])
        clock[:] = 50 + pick(rng, [1, 3, 0.25]) * np.arange(sizes[time])
        fill = pick(rng, [None, -999])
        variable = file.createVariable(pick(rng, ["t", "v"]), kind, order, fill_value=fill)
        variable.set_auto_maskandscale(False)
        stored = rng.integers(-99, 99, variable.shape)
        ragged = [slice(None, -3) if name == time else slice(None) for name in order]
        variable[tuple(ragged)] = stored[tuple(ragged)]  # The last three are never written.
        if rng.random() < 0.5:
            variable.setncatts({"scale_factor": rng.uniform(0.1, 2), "add_offset": 280.0})
        if rng.random() < 0.5:
            variable.valid_range = np.array([-95, 90], kind)
        if time == "obs":
            variable.coordinates = "stamps"
        return time, clock.name, variable.name


@pytest.mark.parametrize("seed", range(60))
def test_netcdf(tmp_path, seed):
    rng = stream(39, "netcdf", seed)
    time, clock, name = write_netcdf(path := tmp_path / "x.nc", rng)
    with netCDF4.Dataset(path) as file:
        values = np.moveaxis(file[name][:].astype(float), file[name].dimensions.index(time), 0)
        values = values.filled(np.nan).reshape(len(values), -1)
        step = np.diff(file[clock][:2])[0] * UNITS[file[clock].units.split()[0]]
    column = int(rng.integers(values.shape[1]))
    found = [semipsd.read(path, column=column + 1 if values.shape[1] > 1 else None)]
    with xarray.open_dataset(path, decode_timedelta=False) as dataset:
        array = dataset[name].swap_dims({time: clock} if time != clock else {})
        if array.squeeze().ndim < 3:
            readers = each_in_object(array, None, None, Settings())
            found.append([*readers.values()][column]())
    for series in found:
        assert_allclose(series.values, values[:, column], rtol=1e-6)
        assert series.sample_rate == pytest.approx(1 / step)


@pytest.mark.parametrize("seed", range(6))
def test_nwb(tmp_path, seed):
    pynwb = pytest.importorskip("pynwb", reason="it is no extra, so has no lower bound")
    rng = stream(39, "nwb", seed)
    samples, channels = 50, pick(rng, [1, 3, 80])
    nwb = pynwb.NWBFile("a test", "1", NOON)
    group = nwb.create_electrode_group("g", "", "x", nwb.create_device("d"))
    for _ in range(channels):
        nwb.add_electrode(group=group, location="x")
    rate = pick(rng, [20.0, 30000.0])
    other = pynwb.TimeSeries(
        "other", rng.random(samples), "m", timestamps=5 + np.arange(samples) / rate
    )
    clocks = [{"timestamps": other}, {"rate": rate, "starting_time": 5.0}]
    written = pynwb.ecephys.ElectricalSeries(
        "probe",
        rng.integers(-99, 99, (samples, channels)).astype("i2"),
        nwb.create_electrode_table_region([*range(channels)], "all"),
        channel_conversion=rng.uniform(0.1, 2, channels) if seed % 3 else None,
        conversion=1e-6,
        offset=rng.uniform(0, 1e-4),
        **clocks[seed % 2],
    )
    nwb.add_acquisition(other)
    nwb.add_acquisition(written)
    with pynwb.NWBHDF5IO(path := tmp_path / "x.nwb", "w") as file:
        file.write(nwb)
    with pynwb.NWBHDF5IO(path) as file:
        theirs = file.read().acquisition["probe"]
        values, times = theirs.get_data_in_units(), theirs.get_timestamps()[:]
    series = semipsd.read(path, channel="acquisition/probe/data", column=channels)
    assert_allclose(series.values, values[:, -1], rtol=1e-6)
    assert_allclose(series.time, times)
    assert (series.unit, series.time_zero) == ("volts", NOON.timestamp())


@pytest.mark.parametrize("seed", range(8))
def test_edf_and_bdf(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(edf, "PART", 3000)
    rng = stream(39, "edf", seed)
    kind, signal, read = [
        (edfio.Edf, edfio.EdfSignal, edfio.read_edf),
        (edfio.Bdf, edfio.BdfSignal, edfio.read_bdf),
    ][seed % 2]
    rates = rng.choice([10, 50, 128, 200], 3).tolist()
    signals = [signal(rng.normal(3, 50, 60 * r), r, label=f"S{i}") for i, r in enumerate(rates)]
    notes = [edfio.EdfAnnotation(3, 1, "a note")] * (seed > 3) or None
    recording = kind(signals, data_record_duration=pick(rng, [0.5, 1, 4]), annotations=notes)
    recording.write(path := tmp_path / "x")
    values, first = read(path).signals[1].data, int(rng.integers(200))
    assert_array_equal(semipsd.read(path, channel="S1").values, values)
    part = semipsd.read(path, channel="S1", start=first / rates[1], duration=33)
    assert_array_equal(part.values, values[first : first + 33 * rates[1]])


def test_a_pause_between_two_parts_of_an_edf_file(tmp_path, monkeypatch):
    monkeypatch.setattr(edf, "PART", 1)
    signal = edfio.EdfSignal(stream(1).random(900), 100)
    content = edfio.Edf([signal], annotations=[]).to_bytes()
    (path := tmp_path / "x").write_bytes(content.replace(b"+8\x14", b"+9\x14"))
    with pytest.raises(semipsd.InputError, match="paused"):
        semipsd.read(path)
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D"))
    with pytest.raises(semipsd.InputError, match="paused"):
        semipsd.read(path, duration=2)


def test_a_stretch_of_a_bdf_file_is_read_without_the_rest(tmp_path):
    signal = edfio.BdfSignal(stream(1).random(2**21), 2048)
    edfio.Bdf([signal]).write(path := tmp_path / "x.bdf")
    tracemalloc.start()
    semipsd.read(path, start=500, duration=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 4


def test_a_channel_that_is_nearly_right_is_suggested(tmp_path):
    labels = ["Oz..", "POz.", "EEG Fpz-Cz", *(f"X{number}" for number in range(30))]
    signals = [edfio.EdfSignal(np.arange(40.0), 40, label=label) for label in labels]
    edfio.Edf(signals).write(path := tmp_path / "x.edf")
    for wanted, meant in {"Oz": "Oz..", "fpz-cz": "EEG Fpz-Cz"}.items():
        with pytest.raises(semipsd.InputError, match=rf"13 more\. Did you mean '{meant}'\?"):
            semipsd.read(path, channel=wanted)


def seed_volume(content):
    """Put the least of control headers before some records."""
    return b"000001V 0100020 2.4" + b"09~~~~~".ljust(493) + content


@pytest.mark.parametrize("seed", range(8))
def test_miniseed_whose_clock_drifts(tmp_path, seed):
    rng = stream(39, "seed", seed)
    rate, drift = pick(rng, [20, 100]), pick(rng, [-2e-6, 2e-6])
    size = 2**20 + 9999 if seed < 2 else 40_000
    drift *= 1 if seed < 2 else 30
    x = rng.integers(-99, 99, size).astype(np.int32)
    traces = [
        obspy.Trace(
            sign * x[first : first + 4000],
            {
                "sampling_rate": rate,
                "channel": channel,
                "starttime": obspy.UTCDateTime(NOON) + first / rate * (1 + drift),
            },
        )
        for first in range(0, size, 4000)
        for channel, sign in [("Z", 1), ("N", -1)][: 1 + seed % 2]
        if seed < 4 or first != 8000
    ]
    lengths = [512, 4096 if seed == 5 else 512]
    with (path := tmp_path / "x").open("wb") as file:
        for number, trace in enumerate(traces):
            trace.write(file, "MSEED", reclen=lengths[number > 4])
    if seed == 6:
        path.write_bytes(seed_volume(path.read_bytes()))
    (theirs,) = obspy.read(path, "MSEED").select(channel="Z").merge()
    values = np.ma.filled(theirs.data.astype(float), np.nan)
    series = semipsd.read(path, channel="...Z")
    assert_array_equal(series.values, values)
    assert seed > 3 or "The clock drifts from that rate by 2" in " ".join(series.notes)
    part = semipsd.read(path, channel="...Z", start=series.time[30_000], duration=5000 / rate)
    assert_array_equal(part.values, values[30_000:35_000])


@pytest.mark.parametrize("rate", [0.1, 40, 100, 300, 44_100, 48_000, 2.5e6])
def test_sac(tmp_path, rate):
    trace = obspy.Trace(stream(1).random(99).astype("f4"), {"sampling_rate": rate})
    trace.write(path := str(tmp_path / "x.sac"), "SAC")
    series = semipsd.read(path)
    assert series.sample_rate == pytest.approx(rate, rel=1e-9)
    assert_array_equal(series.values, trace.data)


@pytest.mark.parametrize("seed", range(6))
def test_tdms(tmp_path, seed):
    rng = stream(39, "tdms", seed)
    noon = np.datetime64("2020-01-01T12:00:00", "us")
    with nptdms.TdmsWriter(path := tmp_path / "x.tdms") as writer:
        for name in "ab":
            said = {
                "wf_increment": pick(rng, [0.01, 1 / 51200]),
                "wf_start_offset": pick(rng, [0.0, -0.5]),
                "wf_start_time": noon + np.timedelta64(int(rng.integers(99)), "s"),
            }
            writer.write_segment([nptdms.ChannelObject("g", name, rng.random(99), said)])
    for channel in nptdms.TdmsFile.read(path)["g"].channels():
        series = semipsd.read(path, channel=f"g/{channel.name}")
        times = channel.time_track(True, "us") - np.datetime64("1970-01-01")
        assert_array_equal(series.values, channel[:])
        assert_allclose(series.time + series.time_zero, times / np.timedelta64(1, "s"), 0, 1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_fits(tmp_path, seed):
    rng = stream(39, "fits", seed)
    step, place, zero = pick(rng, [0.125, 10.0]), pick(rng, [0.0, 0.5]), 5e7 + 0.75
    rates = rng.uniform(1, 9, 400)
    times = step * (np.arange(400) + place)
    is_short = place == 0.5 and seed % 3 == 0
    times[-1] -= 0.4 * step * is_short
    columns = [fits.Column("TIME", "D", "s", array=times), fits.Column("RATE", "D", array=rates)]
    curve = fits.BinTableHDU.from_columns(columns, name="RATE")
    curve.header.update({"TIMEPIXR": place})
    curve.header.update([{"TIMEZERO": zero}, {"TIMEZERI": int(zero), "TIMEZERF": 0.75}][seed % 2])
    ends = {"START": [0, 150], "STOP": [100, 400]}
    good = fits.BinTableHDU.from_columns(
        [fits.Column(k, "D", "s", array=zero + step * np.array(v)) for k, v in ends.items()],
        name=pick(rng, ["GTI", "STDGTI"]),
    )
    fits.HDUList([fits.PrimaryHDU(), curve, good]).writeto(path := tmp_path / "x.lc")
    if seed % 4 == 0:
        path.write_bytes(gzip.compress(path.read_bytes()))
    rates[100:150] = np.nan
    series = semipsd.read(path)
    assert_array_equal(series.values, rates[: 400 - is_short])
    assert (series.start, series.sample_rate) == (zero + step * place, 1 / step)


def test_lightkurves_object_needs_no_column():
    lightkurve = pytest.importorskip("lightkurve", reason="it is no extra, so has no lower bound")
    flux = stream(1).random(99)
    curve = lightkurve.LightCurve(time=2459000 + np.arange(99) / 48, flux=flux, flux_err=flux / 9)
    series = semipsd.read(curve)
    assert_array_equal(series.values, flux)
    assert series.sample_rate == pytest.approx(1 / 1800)
