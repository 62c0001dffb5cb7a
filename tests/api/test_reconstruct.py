"""`reconstruct`: known and unknown times, networks, priors and source parameters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import semipsd
from bursts import LAG, RATE, TABLE, TIME, burst, fit, noise
from conftest import allowing
from semipsd.catalogue import grid, standin
from semipsd.catalogue.pca import choose_waveform
from semipsd.catalogue.sources import open_catalogue
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.fit.signal.network import sky_responses


@pytest.mark.parametrize(("model", "segments"), [("bernstein", 1), ("bernstein", 2), ("spline", 2)])
def test_white_noise_gives_least_squares(model, segments):
    basis = np.column_stack([burst(TIME - 1), burst(TIME - 1, 1)])
    x = noise() + basis @ [8, -3]
    found = fit(x, basis, model=model, segments=segments)
    size = np.sqrt(np.linalg.inv(basis.T @ basis).diagonal())
    assert_allclose(
        found.coefficients.mean(axis=(0, 1)), np.linalg.lstsq(basis, x)[0], atol=0.4 * size[0]
    )
    assert_allclose(found.coefficients.std(axis=(0, 1)), size, 0.15)
    assert np.median(found.snr) == pytest.approx(np.linalg.norm(basis @ [8, -3]), 0.15)
    assert_allclose(found.median, np.interp(found.time, TIME, basis @ [8, -3]), atol=1)
    assert len(found.noise) == segments


def test_a_taper_does_not_inflate_the_snr():
    x = noise() + 12 * burst(TIME - 1)
    plain, tapered = (np.median(fit(x, arrival=1, taper=taper).snr) for taper in (0, 0.6))
    assert tapered == pytest.approx(plain, 0.05)  # uncorrected, it would be 26% higher


@pytest.mark.parametrize("model", ["bernstein", "spline"])
def test_the_arrival_is_found_among_side_lobes_and_between_samples(model):
    found = fit(
        noise() + 10 * burst(TIME - 1.2345),
        TABLE[["time", "cos"]],
        arrival=1,
        window=0.4,
        model=model,
        chains=2,
    )
    assert np.abs(found.arrival_time - 1.2345).max() < 0.3 / RATE
    assert found.time[found.median.argmax()] == pytest.approx(1.2345, abs=1 / RATE)
    assert len(found.plot().axes) == 2


def test_a_network_separates_the_polarisations():
    responses, delays = [(0.9, 0.3), (-0.2, 0.8)], [0, 0.0123]
    network = [
        noise(i)
        + 9 * plus * burst(TIME - 1 - delay)
        + 5 * cross * burst(TIME - 1 - delay, np.pi / 2)
        for i, ((plus, cross), delay) in enumerate(zip(responses, delays, strict=True))
    ]
    options = {"arrival": 1, "responses": responses, "cross": "free"}
    found = fit(network, delays=delays, **options)
    assert_allclose(found.coefficients.mean(axis=(0, 1)), [9, 0, 0, 5], atol=1.2)
    assert found.to_dataframe()["cross_median"].max() == pytest.approx(5, abs=1.2)
    assert np.abs(fit(network, **options).coefficients.mean(axis=(0, 1)) - [9, 0, 0, 5]).max() > 2

    tied = fit(
        network,
        TABLE[["time", "cos"]],
        delays=delays,
        **options | {"cross": TABLE[["time", "sin"]] * [1, 5 / 9]},
    )
    assert tied.coefficients.mean() == pytest.approx(9, abs=1)


def test_a_sky_position_gives_gw150914s_delay():
    hanford, livingston = sky_responses(["H1", "L1"], (1.95, -1.27, 0.8), 1126259462.4)
    assert hanford.delay - livingston.delay == pytest.approx(0.007, abs=0.001)
    assert hanford.plus * livingston.plus + hanford.cross * livingston.cross < 0


@pytest.mark.slow
@pytest.mark.parametrize("model", [grid.Model(1, 4.25), grid.Model(2, 9.25)])
@pytest.mark.parametrize("distance", [1, 3])
def test_beta_is_inferred_from_stand_in_waveforms_at_any_distance(model, distance):
    signal = np.interp(np.arange(-1024, 1024) / 4.096, standin.MS, standin.waveform(model), 0, 0)
    x = stream(1).standard_normal(2048) + 120 / distance * signal / np.linalg.norm(signal)
    found = fit(x, None, sample_rate=4096, catalogue="standin", arrival=0.25, prior="shrink")
    assert np.median(found.parameters["beta"]) == pytest.approx(model.beta, abs=0.025)
    assert "stand-in" in str(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arrival": 1.9, "window": 0.2}, "window 1.9 ± 0.2 lies outside the data, 0 to 2"),
        ({"arrival": 1, "window": 0.1, "segments": 2}, "across the end"),
        ({"arrival": 1, "basis": TABLE * [2, 1, 1]}, "256 Hz.*512 Hz"),
        ({"arrival": 1, "basis": TABLE.assign(twice=2 * TABLE["cos"])}, "dependent columns"),
        ({"basis": np.ones((100, 2))}, "a row for each of the 1024"),
        ({}, "arrival is needed"),
        ({"arrival": 1, "x": [Series(noise(), RATE), Series(noise(), RATE, 5)]}, "do not overlap"),
        ({"arrival": 1, "responses": [(1, 0), (1, 0)]}, "responses must be 1"),
        ({"arrival": 1, "sky": (1, 1, 1)}, "unknown detector"),
        ({"arrival": 1, "basis": None, "catalogue": "standin", "pcs": 200}, "pcs is 200"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(semipsd.InputError, match=message):
        fit(**{"x": noise()} | options)


def test_the_band_stops_below_a_roll_off_but_not_below_a_loud_signal():
    def highest(x, **options):
        found = fit(x, arrival=1, iterations=60, **options).noise[0]
        return found.frequency[-1], "roll-off" in str(found)

    decimated = signal.decimate(stream(0).standard_normal(4 * TIME.size), 4)
    assert highest(decimated) == (pytest.approx(0.78 * RATE / 2, 0.06), True)
    assert highest(decimated, fmax=250) == (pytest.approx(250, abs=1), False)
    for size in (12, 100, 1000):
        assert highest(noise() + size * burst(TIME - 1)) == (pytest.approx(256, abs=1), False)


@pytest.mark.slow
@allowing("could not be divided out")
def test_the_remainder_covers_what_few_pcs_leave_out():
    catalogue = open_catalogue("standin").prepared(4096.0)
    _, waveform = choose_waveform(catalogue, catalogue.held_out[20])
    x = Series(stream(1).standard_normal(2048), 4096.0)
    truth = waveform.on(x, 0.25)[0]
    truth *= 100 / np.linalg.norm(truth)

    def coverage(remainder):
        options = {"catalogue": "standin", "pcs": 3, "arrival": 0.25, "remainder": remainder}
        found = fit(x.values + truth, None, sample_rate=4096, **options)
        assert found.coefficients.shape[-1] == 3
        core, (lower, upper) = np.abs(found.time - 0.26) < 0.02, found.interval()
        wanted = np.interp(found.time, x.time, truth)
        return np.mean(((lower <= wanted) & (wanted <= upper))[core])

    assert coverage(True) > 0.8 > 0.6 > coverage(False)


@allowing("too few to learn")
def test_a_catalogue_too_small_for_a_remainder(tmp_path):
    for index in range(4):
        np.savetxt(
            tmp_path / f"w{index}.txt", np.column_stack([LAG, burst(LAG, index) * LAG**index])
        )
    found = fit(noise(), None, catalogue=tmp_path, pcs=2, arrival=1, iterations=60)
    assert "too few to learn a remainder" in " ".join(found.warnings)


def test_many_vectors_do_not_inflate_the_snr():
    basis = stream(2).standard_normal((TIME.size, 60))
    x = noise() + 10 * basis[:, 0] / np.linalg.norm(basis[:, 0])
    assert np.median(fit(x, basis).snr) == pytest.approx(10, abs=2.5)  # uncorrected, it is 15


@pytest.mark.slow
def test_a_loud_signal_keeps_its_snr():
    """It must not pass for noise, in the rough PSD by which the remainder is cut down."""
    catalogue = open_catalogue("standin").prepared(4096.0)
    x = Series(stream(1).standard_normal(2048), 4096.0)
    truth = choose_waveform(catalogue, catalogue.held_out[20])[1].on(x, 0.25)[0]
    options = {"catalogue": "standin", "arrival": 0.25, "sample_rate": 4096}
    found = fit(x.values + 300 * truth / np.linalg.norm(truth), None, **options)
    assert np.median(found.snr) == pytest.approx(300, rel=0.15)
