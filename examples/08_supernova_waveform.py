"""
A supernova's waveform
======================

This is the paper's subject. A core collapse has no exact template, so the signal is fitted as a sum
of a catalogue's principal components, together with the PSD of the noise around it. The waveform
that is injected here is not in the catalogue, and its arrival is known only to 10 ms. The band
allows for what the components cannot express.
"""

import matplotlib.pyplot as plt
import numpy as np

import example_data
import semipsd

strain, truth, catalogue, title = example_data.supernova()
fit = semipsd.reconstruct(
    strain, catalogue=catalogue, arrival=2, window=0.01, prior="shrink", transients=False, seed=1
)
print(f"SNR {np.median(fit.snr):.0f}, and a log Bayes factor of {fit.log_bayes_factor:.0f}")

figure, axes = plt.subplots(figsize=(6.4, 4), layout="constrained")
axes.fill_between(1000 * (fit.time - 2), *fit.interval(0.9), alpha=0.3, label="90% band")
axes.plot(1000 * (fit.time - 2), fit.median, label="Posterior median")
axes.plot(1000 * (strain.time - 2), truth, color="black", linewidth=0.8, label="Injected")
axes.set(title=title, xlim=(-15, 30), xlabel="Time from the bounce (ms)", ylabel="Strain")
axes.legend()

plt.show()
