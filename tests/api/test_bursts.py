"""A signal with no model, as a user meets it."""

import json

import numpy as np
import pytest
from astropy.io import fits
from astropy_healpix import HEALPix
from numpy.testing import assert_allclose

import semipsd
from bursts import RATE, TIME, burst, fit, noise
from conftest import allowing
from semipsd.cli import main
from semipsd.export.folder import export
from semipsd.fit.signal.network import sky_responses
from semipsd.readers.sheet import has_signal, read_sheet

GW150914 = 1126259462.42
FILES = "gwosc/H-H1_LOSC_4_V2-1126259446-32.hdf5", "gwosc/L-L1_LOSC_4_V2-1126259446-32.hdf5"
SEEN = [3 * burst(TIME - 1), -2 * burst(TIME - 1.01)]
GIVEN = {"responses": [(1, 0), (-2 / 3, 0)], "delays": [0, 0.01], "arrival": 1, "window": 0.1}


def shared(network, **options):
    return fit(network, None, **{"taper": 0.1, "transients": True} | options)


def error(found, index, truth):
    return np.linalg.norm(found.in_detector(index).mean - truth)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"taper": None, "transients": None}], ids=["taper", "pad"])
def test_each_detector_sees_it_through_its_own_response(options, tmp_path):
    """The second one's clock starts later, too."""
    later = semipsd.Series(np.roll(noise(1) + SEEN[1], -20), RATE, start=20 / RATE)
    found = shared([semipsd.Series(noise() + SEEN[0], RATE), later], **GIVEN | options)
    assert error(found, 0, SEEN[0]) < 3.5 > error(found, 1, np.roll(SEEN[1], -20))
    assert np.median(found.snr) == pytest.approx(np.linalg.norm(SEEN), rel=0.2)
    assert np.median(found.arrival_time) == pytest.approx(1, abs=0.005)
    assert found.log_coherence_odds > 3 < 20 < found.log_bayes_factor
    assert (found.sky, found.transients) == (None, [])
    found.save(tmp_path / "fit.parquet")
    assert json.dumps(semipsd.load(tmp_path / "fit.parquet").summary()) == json.dumps(
        found.summary()
    )


@pytest.mark.slow
@allowing("may be the signal's other polarisation")
def test_a_glitch_beside_it_is_removed_and_it_is_kept():
    glitch = 12 * np.exp(-(((TIME - 1.02) / 0.01) ** 2)) * np.cos(2 * np.pi * 170 * TIME)
    both = {"responses": [(1, 0.1), (-2 / 3, 0.1)]}
    found = shared([noise() + SEEN[0] + glitch, noise(1) + SEEN[1]], **GIVEN | both)
    assert [each["detector"] for each in found.transients] == ["detector 1"]
    assert error(found, 0, SEEN[0]) < 3.5
    assert np.linalg.norm(found.noise[0].cleaned - noise() - SEEN[0]) < 5
    assert any("other polarisation" in text for text in found.warnings)


@pytest.mark.slow
def test_a_burst_in_one_detector_is_no_signal(tmp_path):
    named = {"detectors": ["H1", "L1"], "strain": False, "arrival": 1, "window": 0.1}
    found = shared([noise() + SEEN[0], noise(1)], **named)
    assert found.log_coherence_odds < -1
    assert [each["detector"] for each in found.transients] == ["H1"]
    assert {"detectors.png", "skymap.fits"} & {*export(found, tmp_path)} == {"detectors.png"}
    assert "Sky:" not in str(found)


@pytest.mark.slow
def test_in_one_detector_it_takes_what_lies_in_the_window():
    found = shared(noise() + SEEN[0] + 4 * burst(TIME - 0.5), arrival=1, window=0.1)
    assert error(found, 0, SEEN[0]) < 4
    assert [round(each["time"], 1) for each in found.transients] == [0.5]
    assert found.log_coherence_odds is None


@pytest.mark.slow
def test_an_unpolarised_burst_needs_both_waveforms():
    """Its polarisations differ in frequency, and the detectors see their sum and difference."""
    plus = 3 * burst(TIME - 1)
    cross = 2 * np.exp(-(((TIME - 1) / 0.03) ** 2)) * np.cos(2 * np.pi * 160 * TIME)
    options = {"responses": [(1, 1), (1, -1)], "arrival": 1, "window": 0.1, "transients": False}
    found = shared([noise() + plus + cross, noise(1) + plus - cross], **options)
    worst = max(error(found, 0, plus + cross), error(found, 1, plus - cross))
    assert worst < 4 < 6 < np.linalg.norm(cross)


@pytest.mark.slow
def test_three_detectors_find_it_on_the_sky():
    names, sky = ["H1", "L1", "V1"], (2.0, -0.6, 0.3)

    def wave(time):
        return 20 * np.exp(-((time / 0.006) ** 2) + 2j * np.pi * 120 * time)

    pairs = enumerate(sky_responses(names, sky, 1e9 + 1))
    network = [
        noise(j) + ((r.plus - 1j * r.cross) * wave(TIME - 1 - r.delay)).real for j, r in pairs
    ]
    options = {"detectors": names, "start": 1e9, "arrival": 1e9 + 1, "window": 0.1}
    found = shared(network, transients=False, **options)
    assert found.log_coherence_odds > 5
    assert np.mean(np.linalg.norm(found.sky - sky[:2], axis=-1) < 0.1) > 0.2
    assert found.sky_area(0.5) < found.sky_area(0.9) < 100


@pytest.mark.parametrize("segments", [1, 2])
def test_what_each_detector_saw_of_a_basis(segments):
    seen = np.roll(SEEN, 256, axis=1)
    options = GIVEN | {"arrival": 1.5, "taper": 0.1, "iterations": 300, "segments": segments}
    found = fit([noise() + seen[0], noise(1) + seen[1]], **options)
    assert error(found, "detector 1", seen[0]) < 3 > error(found, 1, seen[1])
    assert_allclose(found.in_detector(1).time, TIME)
    plain, white = (found.in_detector(1, each).draws()[0] for each in (False, True))
    own = slice(-TIME.size // segments, None)
    assert_allclose(white[own], found.noise[-1].whiten(plain[own]), atol=1e-6)
    with pytest.raises(semipsd.InputError, match="which are detector 1, detector 2"):
        found.in_detector("H1")
    with pytest.raises(semipsd.InputError, match="did not seek the sky"):
        found.sky_area()


@allowing("Different observatories")
def test_observatories_do_not_see_the_same_signal():
    options = {"arrival": 1, "iterations": 60, "strain": False, "detectors": ["H1", "L1"]}
    for given, count in (({}, 1), ({"delays": [0, 0]}, 0)):
        said = fit([noise(), noise(1)], **options | given).warnings
        assert sum("observatories" in text for text in said) == count


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"segments": 2}, "no segments"),
        ({"envelope": True}, "no envelope"),
        ({"cross": "free"}, "needs a basis"),
        ({"background": 9}, "only 0 windows fit"),
        ({"sky": "free"}, "unknown detector"),
        ({"sky": "south"}, "sky must be 3 numbers"),
        ({"responses": [(0, 0), (0, 0)]}, "no detector responds"),
        ({"arrival": 7}, "outside the data"),
        ({"arrival": 0.02, "window": 0.01}, "too near an end"),
        ({"detectors": ["H1", "L1"], "start": 1e12}, "GPS time"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(semipsd.InputError, match=message):
        shared([noise(), noise(1)], **options)


def test_stretches_must_be_alike():
    with pytest.raises(semipsd.InputError, match="1,000 samples at 512 Hz and 1,024 samples"):
        shared([noise(), noise(1)[:1000]])


def test_a_sheets_rows_with_an_arrival_are_a_network(tmp_path):
    (tmp_path / "x.csv").touch()
    rows = "name,file,arrival,window\nboth,x.csv,1,0.1\nboth,x.csv,,\none,x.csv,1,0.1\n"
    (tmp_path / "sheet.csv").write_text(rows)
    found = read_sheet(tmp_path / "sheet.csv")
    assert [has_signal(own[0]) for own in found.values()] == [True, False]


@pytest.mark.slow
def test_gw150914_from_the_command_line(data, tmp_path):
    stretch = "--fmax 800 --iterations 3000 --seed 1"
    sought = f"--arrival {GW150914} --window 0.3 --out {tmp_path}"
    assert (
        main(["reconstruct", *(str(data / f) for f in FILES), *f"{stretch} {sought}".split()]) == 0
    )
    found = semipsd.load(tmp_path / "posterior.parquet")
    assert found.log_coherence_odds > 5
    assert (found.transients, found.in_detector("L1").time.size) == ([], 4 * 4096)
    pairs = (sky_responses(["H1", "L1"], (*sky, 0), GW150914) for sky in found.sky.reshape(-1, 2))
    lower, upper = np.percentile([1e3 * (h.delay - other.delay) for h, other in pairs], [5, 95])
    assert 6 < lower < 7 < upper < lower + 1.5

    table = fits.open(tmp_path / "skymap.fits", memmap=False)[1]
    cells = HEALPix(table.header["NSIDE"], table.header["ORDERING"].lower())
    probabilities = table.data["PROB"]
    sine = np.sin(cells.healpix_to_lonlat(np.arange(cells.npix))[1].rad)
    assert probabilities @ sine == pytest.approx(np.sin(found.sky[..., 1]).mean(), abs=0.02)
    area = np.sum(np.sort(probabilities)[::-1].cumsum() < 0.9) * 41253 / cells.npix
    assert area == pytest.approx(found.sky_area(), rel=0.02)
    assert {"detectors.png", "signal_detector2.csv"} < {path.name for path in tmp_path.iterdir()}
