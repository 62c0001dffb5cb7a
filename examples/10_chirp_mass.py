"""
A merger's chirp mass
=====================

The basis may be a function, with a prior for each parameter. Here it is LAL's IMRPhenomD, in two
phases. Their amplitudes, the arrival, the sky and each detector's PSD and glitches are all unknown,
and no starting values are needed.
"""

import warnings

import lal
import lalsimulation
import matplotlib.pyplot as plt
import numpy as np

import example_data
import semipsd


def merger(frequency, chirp_mass, ratio, spin):
    heavier = chirp_mass * (1 + ratio) ** 0.2 / ratio**0.6 * lal.MSUN_SI
    masses = heavier, ratio * heavier
    spins = 0, 0, spin, 0, 0, spin
    face_on = 4e8 * lal.PC_SI, 0, 0, 0, 0, 0
    grid = frequency[1], 15, frequency[-1], 20
    plus, cross = lalsimulation.SimInspiralChooseFDWaveform(
        *masses, *spins, *face_on, *grid, None, lalsimulation.IMRPhenomD
    )
    return np.column_stack([plus.data.data, cross.data.data])[: frequency.size]


warnings.filterwarnings("ignore", "The posterior of ratio presses")  # Equal masses are its limit.
strains, arrival, title = example_data.network()
fit = semipsd.reconstruct(
    strains,
    merger,
    parameters={"chirp_mass": (10, 60), "ratio": (0.2, 1), "spin": (-0.8, 0.8)},
    domain="frequency",
    cross="free",
    sky="free",
    arrival=arrival,
    window=0.1,
    fmax=400,
    seed=1,
)
lower, median, upper = np.percentile(fit.parameters["chirp_mass"], [5, 50, 95])
print(f"The detectors saw a chirp mass of {median:.1f} suns (90%: {lower:.1f} to {upper:.1f})")

fit.plot().suptitle(title)

plt.show()
