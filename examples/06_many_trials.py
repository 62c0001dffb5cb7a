"""
Many trials
===========

``epochs=True`` pools the trials of an experiment into one estimate, whose band narrows as they
add up. Both channels here have most of their power at 8 Hz, but that rhythm has a phase of its own
in each, so it is not coherent. A far weaker one at 24 Hz is.
"""

import matplotlib.pyplot as plt

import example_data
import semipsd

trials, title = example_data.trials()  # for each channel, an array of (trials, samples)
fit = semipsd.estimate_csd(trials, sample_rate=500, epochs=True, fmax=60, seed=1)

figure, panels = plt.subplots(2, sharex=True, layout="constrained")
for axes, curve in zip(panels, [fit.psd("E1"), fit.coherence("E1", "E2")], strict=True):
    axes.plot(fit.frequency, curve.median, label="Posterior median")
    axes.fill_between(fit.frequency, *curve.interval(0.9), alpha=0.3, label="90% band")
panels[0].set(title=title, ylabel="PSD of E1 (per Hz)", yscale="log")
panels[0].legend()
panels[1].set(xlabel="Frequency (Hz)", ylabel="Coherence", ylim=(0, 1))

plt.show()
