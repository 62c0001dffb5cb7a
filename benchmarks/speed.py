"""The sampler's speed, as ratios measured within one run.

python benchmarks/speed.py [CASE ...]      all cases by default
"""

import resource
import sys
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from arviz_stats.base import array_stats
from scipy.signal import welch
from threadpoolctl import threadpool_limits
from timing import best_times, timed

from semipsd import FitWarning, estimate_csd, estimate_psd, estimate_spectrogram, reconstruct
from semipsd.catalogue.pca import principal_components
from semipsd.catalogue.sources import open_catalogue
from semipsd.core.design import design_psd
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.psd import fit_noise
from semipsd.fit.signal.basis import BasisModel
from semipsd.fit.signal.fit import fit_signal
from semipsd_workflow.simulate.changing import CHANGING
from semipsd_workflow.simulate.channels import VAR
from semipsd_workflow.simulate.injection import arrival_of
from semipsd_workflow.simulate.noise import ar_noise, coloured_noise
from semipsd_workflow.simulate.systems import SYSTEMS
from semipsd_workflow.studies.common import estimate
from semipsd_workflow.studies.gaps import patterns

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import naive

RATE, ITERATIONS = 16384.0, 150_000


def red(n=4096):
    return Series(ar_noise([0.9], n, stream(1, "benchmark"))[0], RATE)


def detector(n=4096, rate=RATE):
    return Series(coloured_noise(design_psd, n, rate, stream(1, "benchmark"), 10), rate)


def paper(**changes):
    usual = {"model": "bernstein", "iterations": ITERATIONS, "chains": 1, "fmin": 0, "taper": 0}
    return Settings(**usual | changes, seed=1)


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def resident_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # on Linux


def worst_ess(log_psds):
    """Over every eighth frequency, and both ends."""
    columns = np.r_[0 : log_psds.shape[1] : 8, -1]
    return array_stats.ess(log_psds[:, columns].T[:, None], method="bulk").min()


def with_signal(series, settings, window=0.0):
    """A job that fits 25 PCs to this noise plus the first of them."""
    basis = principal_components(open_catalogue("standin").prepared(series.sample_rate), 25)
    signal = basis.on(series, arrival_of(series))[0]
    loud = Series(
        series.values + 10 * series.values.std() * signal / np.ptp(signal), series.sample_rate
    )
    model = BasisModel(plus=basis, arrival=arrival_of(series), window=window)
    return lambda: fit_signal([loud], model, settings)


def baseline():
    series = red()
    with threadpool_limits(1):
        chains = [
            naive.paper_chain(series.values, count, stream(1))
            for count in (1000,) * 3 + (ITERATIONS,)
        ]
        slow, fast = best_times(lambda: list(chains.pop(0)), lambda: fit_noise(series, paper()))
        slow, fast = slow / 1000, fast / ITERATIONS
        print(
            f"NumPy twin {slow * 1e6:.0f} µs an iteration, "
            f"semipsd {fast * 1e6:.1f} µs: {slow / fast:.0f} ×"
        )
        slow_ess = worst_ess(np.array(list(chains[0]))[ITERATIONS // 30 :])
    fast_ess = worst_ess(np.log(estimate(series, paper()).psd_draws()[0]))
    print(
        f"ESS {slow_ess:.0f} against {fast_ess:.0f}; "
        f"per second: {fast_ess / fast / (slow_ess / slow):.0f} ×"
    )


def signal():
    jobs = [
        lambda: fit_noise(red(), paper()),
        with_signal(red(), paper()),
        with_signal(detector(), paper(k_max=400)),
    ]
    alone, pcs, ligo = best_times(*jobs)
    print(f"25 PCs: {pcs / alone:.1f} × noise only ({alone:.2f} s)")
    print(
        f"Advanced LIGO, k_max = 400, 25 PCs: {ligo / alone:.1f} ×, "
        f"allocating {peak_megabytes(jobs[2]):.0f} MB"
    )


def scaling():
    for n in (4096, 40_960, 409_600):
        series = red(n)
        seconds = timed(lambda series=series: fit_noise(series, paper()))[0]
        memory = peak_megabytes(lambda series=series: fit_noise(series, paper()))
        print(f"n = {n:,}: {seconds:.1f} s, allocating {memory:.0f} MB")


def chains():
    one, two = best_times(
        *(lambda t=t: fit_noise(red(), paper(chains=2, threads=t)) for t in (1, 2))
    )
    print(f"Two chains on two threads: {one / two:.2f} × as fast as on one")


def gaps():
    for n in (2048, 100_000):
        x = red(n).values
        cases = {name: np.where(lost, np.nan, x) for name, lost in patterns(n, stream(1)).items()}
        jobs = [partial(estimate_psd, each, seed=1) for each in cases.values()]
        whole, *others = best_times(*jobs, repeats=3 if n < 10_000 else 1)
        ratios = (f"{name} {t / whole:.1f} ×" for name, t in zip([*cases][1:], others, strict=True))
        print(
            f"n = {n:,}, a fifth missing: {', '.join(ratios)} the complete series's {whole:.1f} s"
        )
    print(f"Peak memory so far: {resident_megabytes():.0f} MB")


def detection():
    """The remainder, and a background, each against the fit without it."""
    series = detector(8 * 4096, 4096.0)
    usual = {"catalogue": "standin", "arrival": 4, "window": 0.005, "fmin": 20, "taper": 0.4}
    job = partial(reconstruct, series, **usual, iterations=6000, seed=1)
    plain, full, searched = best_times(
        partial(job, remainder=False), job, partial(job, background=200), repeats=2
    )
    print(f"The remainder: {full / plain:.1f} × ({plain:.1f} s without it)")
    print(f"200 background windows: {searched / full:.1f} ×")
    print(f"Peak memory so far: {resident_megabytes():.0f} MB")


def sensors(count, n):
    """They share a red noise, each 30 samples after the last, and a tone."""
    rng, common = stream(1, "sensors"), red(n + 30 * count).values
    tone = np.sin(0.7757 * np.arange(n))
    own = rng.standard_normal((count, n))
    return [np.roll(common, 30 * j)[-n:] + (1 + j % 2) * tone + own[j] for j in range(count)]


def channels():
    estimate_csd(sensors(3, 256), iterations=60)
    for x in VAR.draw(1024, stream(1)).T, sensors(3, 16384), sensors(8, 65536):
        seconds, fit = timed(partial(estimate_csd, [*x], seed=1))
        print(
            f"{len(x)} × {len(x[0]):,}: {seconds:.1f} s, "
            f"{fit.summary()['iterations']:,} iterations, "
            f"ESS {fit.diagnostics['ess_bulk']:.0f}; {resident_megabytes():.0f} MB so far"
        )


def transfer():
    """Until converged, against the two channels' PSDs alone."""
    estimate_csd(sensors(2, 256), iterations=60)
    estimate_psd(red(256), iterations=60, envelope=True)
    for name, system in SYSTEMS.items():
        x = system.draw(stream(1))
        seconds, fit = timed(partial(estimate_csd, x, seed=1))
        alone = sum(timed(partial(estimate_psd, column, seed=1))[0] for column in x.T)
        iterations = fit.summary()["iterations"]
        print(f"{name}: {seconds / alone:.1f} × their {alone:.1f} s, {iterations:,} iterations")


def arrival():
    series, settings = (
        detector(4 * 4096, 4096.0),
        Settings(iterations=9000, chains=1, seed=1, fmin=20, taper=0.4),
    )
    for name, (data, options) in {
        "spline": (series, settings),
        "Bernstein": (red(), paper(iterations=30_000)),
    }.items():
        known, unknown = best_times(
            *(with_signal(data, options, w) for w in (0.0, 0.05)), repeats=2
        )
        print(f"An unknown arrival time, {name} model: {unknown / known:.1f} × a known one")


def epochs():
    """A long record, against Welch's estimate at the same resolution, by the processor's time."""
    x, length = red(2**24), 32_768
    estimate_psd(red(4096).values, epoch_length=256)
    jobs = (
        partial(estimate_psd, x.values, epoch_length=length, seed=1),
        partial(welch, x.values, nperseg=length),
    )
    ours, theirs = best_times(*jobs, repeats=2, clock=time.process_time)
    print(f"2^24 samples in epochs of {length:,}: {ours / theirs:.1f} × Welch's {theirs:.2f} s")


def spectrogram():
    """With their bands, by the processor's time."""
    estimate_spectrogram(CHANGING["PS1"].simulate(stream(0)), iterations=60)

    def seconds(estimate, x):
        return timed(lambda: estimate(x, seed=1).interval(), time.process_time)[0]

    for name, process in CHANGING.items():
        series = [process.simulate(stream(seed)) for seed in range(3)]
        ours, steady = (
            sum(seconds(f, x) for x in series) for f in (estimate_spectrogram, estimate_psd)
        )
        print(f"{name}: {ours / steady:.1f} × estimate_psd's {steady / 3:.1f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", FitWarning)
    for model in ("bernstein", "spline"):  # compile, or load from the cache
        with_signal(red(), paper(model=model, iterations=60))()
    jobs = baseline, signal, scaling, chains, arrival, gaps, detection, channels, transfer
    cases = {job.__name__: job for job in (*jobs, epochs, spectrogram)}
    for name in sys.argv[1:] or cases:
        cases[name]()
