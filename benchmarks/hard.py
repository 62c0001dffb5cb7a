"""Default fits that mix slowly, through the public interface alone, so any release can run them.

python benchmarks/hard.py CASE SEED ...

For each seed it prints the processor time, and 1 if the fit converged. `release.py` runs this.
"""

import os
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import chirp, lfilter

from semipsd import estimate_csd, estimate_psd, estimate_spectrogram, read

SHARED = Path(os.environ.get("SEMIPSD_TEST_DATA", Path(__file__).parents[2] / "shared")).resolve()
H1 = "H-H1_LOSC_4_V2-1126259446-32.hdf5"
RNG = np.random.default_rng(40)


def ar2(n):
    return lfilter([1], [1, -0.9, 0.5], RNG.standard_normal(n))


def with_gaps(x, missing):
    return partial(estimate_psd, np.where(missing, np.nan, x))


def from_file(name, fit=estimate_psd):
    path = SHARED / f"inputs/{name}.csv"
    if fit is estimate_csd:
        return partial(fit, pd.read_csv(path))
    return partial(fit, read(path))


def strain(name, start, duration=8, **band):
    series = read(SHARED / "data/gwosc" / name, start=start, duration=duration)
    return partial(estimate_psd, series, **band)


def glitch(name, part="glitch"):
    file = np.load(SHARED / f"data/glitches/{name}.npz")
    options = {"fmin": 20, "fmax": 400, "taper": 0.4, "transients": True}
    return partial(estimate_psd, file[part], float(file["sample_rate"]), **options)


def long_strain(bursts):
    """The bursts are sine-Gaussians with an SNR of about 7."""
    series = read(SHARED / "data/gwosc/H1-1126259494-128-4096Hz.hdf5")
    times = np.arange(len(series.values))[:, None] / 4096 - np.linspace(20, 100, bursts)
    added = 3.5e-22 * np.exp(-((times / 0.02) ** 2)) * np.cos(2 * np.pi * 150 * times)
    return partial(estimate_psd, series.values + added.sum(axis=1), 4096)


def sweep():
    drive = np.tile(chirp(np.arange(1000), 0.01, 1000, 0.3), 5)
    noise = RNG.standard_normal((2, drive.size))
    response = lfilter([1], [1, -1.5, 0.95], drive)
    return partial(estimate_csd, [drive + 0.01 * noise[0], response + 0.1 * noise[1]])


def corpus(path):
    return partial(estimate_psd, read(path, sample_rate=1))


SAMPLES = np.arange(1024)
SMALL = {
    "a repeated drive": partial(from_file, "faults/prbs_rig", estimate_csd),
    "two shared tones": partial(from_file, "faults/two_tones", estimate_csd),
    "a simulated sea": partial(from_file, "faults/simulated_sea"),
    "two stimulators": partial(from_file, "faults/two_stimulators"),
    "a swinging tone": partial(from_file, "faults/gyro_throttle", estimate_spectrogram),
    "low-passed, with gaps": partial(from_file, "lowpassed_bad_spans"),
    "every second missing": lambda: with_gaps(ar2(1025), np.arange(1025) % 2),
    "a tone, 45% missing": lambda: with_gaps(
        ar2(1024) + 2 * np.sin(0.7 * SAMPLES), RNG.random(1024) < 0.45
    ),
    "a step in level, two gaps": lambda: with_gaps(
        ar2(1024) * np.repeat([1, 5], 512), np.isin(SAMPLES // 100, [2, 7])
    ),
    "a repeated sweep": sweep,
}
EVENTS = {
    "GW150914": partial(strain, H1, 1126259456.4),
    "Virgo": partial(
        strain, "V-V1_GWOSC_4KHZ_R1-1187008867-32.hdf5", 1187008875, fmin=20, fmax=1000
    ),
}
LONG = {"128 s": partial(long_strain, 0), "128 s with bursts": partial(long_strain, 4)}
GLITCHES = {name: partial(glitch, name) for name in ("blip", "tomte", "koi_fish", "scattering")}
CORPUS = {
    path.name.partition(".")[0]: partial(corpus, path)
    for path in sorted(SHARED.glob("data/corpus/*.txt*"))
}
CASES = SMALL | EVENTS | LONG | GLITCHES | CORPUS
CASES |= {
    "white": lambda: partial(estimate_psd, RNG.standard_normal(32_768)),
    "quiet": partial(strain, H1, 1126259447),
    "quiet beside a glitch": partial(glitch, "blip", "quiet"),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    job = CASES[sys.argv[1]]()
    job(seed=0, iterations=60, progress=False)  # which loads the kernels
    for seed in map(int, sys.argv[2:]):
        clock = time.process_time()
        fit = job(seed=seed, threads=1, progress=False)
        is_converged = not any("not converged" in each for each in fit.warnings)
        print("=", time.process_time() - clock, int(is_converged))
