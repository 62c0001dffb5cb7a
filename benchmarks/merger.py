"""GW150914's chirp mass, beside bilby with dynesty: effective samples for each processor second.

    python benchmarks/merger.py H1.hdf5 L1.hdf5

Both have IMRPhenomD with one spin, the same priors on its three parameters, and the same 4 s and
band. bilby is given semipsd's median PSDs, and fits no glitches. It has the sky, the orientation
and the distance where semipsd has the sky and four amplitudes. Its settings are far below its
defaults, so they flatter it. This needs lalsuite, bilby, and a dynesty before 3.1.
"""

import sys
import tempfile
import time

import bilby
import lal
import lalsimulation
import numpy as np
from timing import timed

import semipsd

EVENT = 1126259462.42
START = 1126259460
DURATION = 4
BAND = (20, 800)
WINDOW = 0.1
PRIORS = {"chirp_mass": (5, 60), "ratio": (0.2, 1), "spin": (-0.8, 0.8)}
DYNESTY = {"nlive": 200, "sample": "acceptance-walk", "naccept": 5, "dlogz": 0.5}
calls = 0


def face_on(frequency, chirp_mass, ratio, spin):
    """Return h₊ at 1 Gpc, and the same a quarter of a cycle on."""
    global calls
    calls += 1
    heavier = chirp_mass * (1 + ratio) ** 0.2 / ratio**0.6 * lal.MSUN_SI
    source = heavier, ratio * heavier, 0, 0, spin, 0, 0, spin, 1e9 * lal.PC_SI, 0, 0, 0, 0, 0
    grid = frequency[1], 18, frequency[-1], 20
    both = lalsimulation.SimInspiralChooseFDWaveform(*source, *grid, None, lalsimulation.IMRPhenomD)
    return np.column_stack([each.data.data[: frequency.size] for each in both])


def inclined(frequency_array, chirp_mass, ratio, spin, distance, tilt, phase, **_):
    plus, cross = (
        face_on(frequency_array, chirp_mass, ratio, spin).T * np.exp(2j * phase) / distance
    )
    return {"plus": (1 + tilt**2) / 2 * plus, "cross": tilt * cross}


def with_semipsd(strains):
    sought = {"arrival": EVENT, "window": WINDOW, "sky": "free", "cross": "free"}
    band = {"fmin": BAND[0], "fmax": BAND[1], "domain": "frequency"}
    return semipsd.reconstruct(strains, face_on, parameters=PRIORS, **sought, **band, seed=1)


def with_bilby(strains, noises):
    detectors = bilby.gw.detector.InterferometerList([each.detector for each in strains])
    for detector, strain, noise in zip(detectors, strains, noises, strict=True):
        detector.minimum_frequency, detector.maximum_frequency = BAND
        detector.strain_data.roll_off = 0.4
        detector.strain_data.set_from_time_domain_strain(
            strain.values, strain.sample_rate, DURATION, START
        )
        detector.power_spectral_density = noise.to_bilby()
    kinds = bilby.core.prior
    priors = kinds.PriorDict({name: kinds.Uniform(*ends) for name, ends in PRIORS.items()})
    priors["distance"] = kinds.LogUniform(0.02, 5)
    priors["tilt"] = kinds.Uniform(-1, 1)
    priors["dec"] = kinds.Cosine()
    priors["geocent_time"] = kinds.Uniform(EVENT - WINDOW, EVENT + WINDOW)
    for name, period in {"ra": 2 * np.pi, "psi": np.pi, "phase": 2 * np.pi}.items():
        priors[name] = kinds.Uniform(0, period, boundary="periodic")
    waves = bilby.gw.WaveformGenerator(
        DURATION, strains[0].sample_rate, START, inclined, parameter_conversion=lambda p: (p, [])
    )
    likelihood = bilby.gw.GravitationalWaveTransient(
        detectors, waves, priors=priors, time_marginalization=True, phase_marginalization=True
    )
    bilby.core.utils.random.seed(1)
    with tempfile.TemporaryDirectory() as folder:
        quiet = {"outdir": folder, "save": False, "check_point": False, "print_progress": False}
        return bilby.run_sampler(likelihood, priors, sampler="dynesty", **DYNESTY, **quiet)


def report(name, seconds, masses, effective):
    lower, median, upper = np.percentile(masses, [5, 50, 95])
    print(f"{name}: {median:.1f} ({lower:.1f} to {upper:.1f}), {calls:,} calls, {seconds:.0f} s,")
    print(f"  {effective:.0f} effective samples, or {effective / seconds:.2f} a second", flush=True)
    return effective / seconds


if __name__ == "__main__":
    bilby.core.utils.logger.setLevel("ERROR")
    strains = [semipsd.read(path, start=START, duration=DURATION) for path in sys.argv[1:]]
    with_semipsd(strains)  # which compiles the kernels
    calls = 0
    seconds, fit = timed(lambda: with_semipsd(strains), time.process_time)
    effective = fit.summary()["parameters"]["chirp_mass"]["ess_bulk"]
    ours = report("semipsd", seconds, fit.parameters["chirp_mass"], effective)
    calls = 0
    seconds, result = timed(lambda: with_bilby(strains, fit.noise), time.process_time)
    weights = result.nested_samples["weights"]
    effective = weights.sum() ** 2 / np.sum(weights**2)
    theirs = report("bilby", seconds, result.posterior["chirp_mass"], effective)
    print(f"semipsd has {ours / theirs:.2f} times as many a second")
