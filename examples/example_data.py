"""The examples' data, each with a title: real ones if they are present, or else simulated ones."""

import atexit
import hashlib
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray
from scipy import io, signal

import semipsd
from semipsd.catalogue.sources import open_catalogue
from semipsd.core.cache import cache_home
from semipsd.core.design import design_psd
from semipsd.core.download import download
from semipsd_workflow.simulate.noise import coloured_noise

FOLDER = Path(os.environ.get("SEMIPSD_TEST_DATA", Path(__file__).parents[2] / "shared")) / "data"
REAL = FOLDER.is_dir()
RATE = 4096
GWOSC = "https://gwosc.org"
SHA256 = {
    "H": "fa170ebc577652bfeb5c4b9d2a2d713eef8a4b2996b198b749692446fa7a163c",
    "L": "3fccf5c091b3542ff348e36da217afa3220ced2137a53a2838f5a3d41d622e72",
}


@cache
def strain_files() -> list[Path]:
    """Hanford's and Livingston's 32 s round GW150914, or none if they cannot be had."""

    def file(site: str) -> Path:
        name = f"gwosc/{site}-{site}1_LOSC_4_V2-1126259446-32.hdf5"
        if (FOLDER / name).exists():
            return FOLDER / name

        def is_pinned(content: bytes) -> bool:
            return hashlib.sha256(content).hexdigest() == SHA256[site]

        return download(GWOSC, "GW150914data", cache_home() / name, is_pinned)

    try:
        return [*map(file, SHA256)]
    except semipsd.InputError as error:
        print(f"The strain is simulated: {error}")
        return []


def white(*shape: int) -> NDArray:
    return np.random.default_rng(1).standard_normal(shape)


def detector_noise(seconds: int) -> NDArray:
    return coloured_noise(design_psd, seconds * RATE, RATE, np.random.default_rng(1), 10)


def as_strain(values: NDArray) -> semipsd.Series:
    return semipsd.Series(values, RATE, detector="H1")


def event() -> tuple[semipsd.Series, str]:
    """4 s of strain with a signal."""
    if files := strain_files():
        strain = semipsd.read(files[0], start=1126259460.4, duration=4)
        return strain, "GW150914 in LIGO Hanford (GWOSC, CC BY 4.0)"
    time = np.arange(4 * RATE) / RATE - 2
    chirp = np.exp(-((time / 0.04) ** 2)) * np.cos(2 * np.pi * (100 * time + 500 * time**2))
    return as_strain(detector_noise(4) + 4e-22 * chirp), "A simulated chirp and noise"


def network() -> tuple[list[semipsd.Series], float, str]:
    """4 s of strain from two detectors, and about when a signal reached them."""
    if files := strain_files():
        strains = [semipsd.read(file, start=1126259460.4, duration=4) for file in files]
        return strains, 1126259462.4, "GW150914 (GWOSC, CC BY 4.0)"
    strain, title = event()
    chirp = strain.values - detector_noise(4)
    other = detector_noise(8)[4 * RATE :] - np.roll(chirp, -28)
    return [strain, semipsd.Series(other, RATE, detector="L1")], 2.0, title


def glitch() -> tuple[semipsd.Series, str]:
    """8 s of strain with a glitch."""
    if REAL:
        with np.load(FOLDER / "glitches/koi_fish.npz") as file:
            strain = semipsd.Series(file["glitch"], float(file["sample_rate"]))
        return strain, "A glitch in LIGO Hanford (GWOSC, CC BY 4.0)"
    time = np.arange(8 * RATE) / RATE - 4
    blip = np.exp(-((time / 0.01) ** 2)) * np.sin(2 * np.pi * 70 * time)
    return as_strain(detector_noise(8) + 5e-21 * blip), "A simulated glitch and noise"


def cycle() -> tuple[NDArray, str]:
    """Yearly values with a cycle."""
    if REAL:
        return np.loadtxt(FOLDER / "series/sunspots.txt"), "Root of the yearly sunspot number"
    pole = 0.985 * np.exp(2j * np.pi / 11)
    cyclic = signal.lfilter([0.2], np.poly([pole, pole.conjugate()]), white(2, 289)[0])
    return cyclic + signal.lfilter([1], [1, -0.7], white(2, 289)[1]), "A simulated cycle"


def temperature() -> tuple[NDArray, str]:
    """Yearly means, in °C."""
    if REAL:
        months = np.loadtxt(FOLDER / "corpus/temperature_monthly.txt.gz")
        return months.reshape(-1, 12).mean(axis=1), "Central England's temperature"
    red = signal.lfilter([0.4], [1, -0.7], white(353))
    return 9 + np.linspace(-0.5, 0.5, 353) + red, "A simulated trend in red noise"


def drive_and_response() -> tuple[dict[str, NDArray], str]:
    """Monthly values."""
    if REAL:
        _, _, index, fish = np.loadtxt(FOLDER / "channels/soi_recruitment.dat").T
        return {"SOI": index, "fish": fish}, "El Niño and fish (Shumway and Stoffer)"
    drive, own = white(2, 458)
    response = signal.lfilter([0, 0, 0, 0, 0, -1], [1, -0.8], drive) + own
    return {"drive": drive[5:], "response": response[5:]}, "A simulated drive and response"


def trials() -> tuple[dict[str, NDArray], str]:
    """Two channels, each with 100 trials of 1 s at 500 Hz."""
    if REAL:
        file = io.loadmat(FOLDER / "channels/ecog_trials.mat")
        return {name: file[name] for name in ("E1", "E2")}, "Two electrodes (Kramer and Eden)"
    phases = np.random.default_rng(2).uniform(0, 2 * np.pi, (3, 100, 1))
    angle = 2 * np.pi * np.arange(500) / 500
    own = np.sin(8 * angle + phases[:2]) + 0.2 * white(2, 100, 500)
    first, second = own + 0.03 * np.sin(24 * angle + phases[2])
    return {"E1": first, "E2": second}, "Simulated trials"


def eeg() -> tuple[dict[str, semipsd.Series], str]:
    """A minute of each of some channels, in µV."""
    if REAL:
        file = FOLDER / "eeg/S001R01.edf"
        names = edfio.read_edf(file).labels
        channels = {name.rstrip("."): semipsd.read(file, channel=name) for name in names}
        return channels, "EEG with the eyes open (Schalk and others 2004; PhysioNet, ODC-By)"
    pole = 0.975 * np.exp(2j * np.pi * 12 / 160)
    red, rhythm = white(2, 8, 9600)
    values = signal.lfilter([5], [1, -0.95], red)
    values += signal.lfilter([0.7], np.poly([pole, pole.conjugate()]), rhythm)
    return {f"E{j}": semipsd.Series(x, 160) for j, x in enumerate(values, 1)}, "Simulated EEG"


def earthquake() -> tuple[semipsd.Series, str]:
    """A seismogram with two arrivals."""
    if REAL:
        values = np.loadtxt(FOLDER / "corpus/earthquake.txt.gz")
        return semipsd.Series(values, 40), "An earthquake (Shumway and Stoffer)"
    first = signal.lfilter([0.1], [1, -0.9, 0.7], white(2, 1024)[0])
    second = signal.lfilter([0.1], [1, -1.8, 0.93], white(2, 1024)[1])
    return semipsd.Series(np.r_[first, second], 40), "Two simulated arrivals"


def supernova() -> tuple[semipsd.Series, NDArray, str, str]:
    """4 s of strain with a waveform at 2 s, that waveform, a catalogue without it, and a title."""
    noise = semipsd.read(strain_files()[0], duration=4).values if REAL else detector_noise(4)
    if REAL:
        others = sorted(FOLDER.glob("dimmelmeier2008/waveforms/*"))
        chosen = others.pop(len(others) // 2)
        atexit.register(shutil.rmtree, catalogue := tempfile.mkdtemp())
        for file in others:
            shutil.copy(file, catalogue)
        (waveform,) = open_catalogue(str(chosen)).prepared(RATE).waveforms
        title = "Dimmelmeier and others (2008), in Hanford's noise"
    else:
        known = open_catalogue(catalogue := "standin").prepared(RATE)
        waveform = known.waveforms[known.names.index("A1O12.25")]
        title = "A stand-in waveform, in simulated noise"
    waveform = np.pad(4e-21 * waveform / np.abs(waveform).max(), (noise.size - waveform.size) // 2)
    return as_strain(noise + waveform), waveform, catalogue, title
