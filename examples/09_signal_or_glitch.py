"""
A signal with no model
======================

With no basis and no catalogue, the signal is a sum of wavelets that the detectors share. Each sees
it through its own response and after its own delay, which together place it on the sky. The odds
weigh that against a glitch in each detector.
"""

import matplotlib.pyplot as plt

import example_data
import semipsd

strains, arrival, title = example_data.network()
fit = semipsd.reconstruct(strains, arrival=arrival, window=0.3, fmax=500, seed=1)
print(f"The log odds of one signal are {fit.log_coherence_odds:.0f}")
print(f"It lies within {fit.sky_area(0.9):.0f} square degrees, with a probability of 90%")

fit.plot().suptitle(title)

plt.show()
