"""
Removing a glitch
=================

A glitch is fitted as a sum of wavelets, together with the PSD. ``fit.cleaned`` is the strain less
their posterior mean. Both panels are whitened by the fitted PSD, so good data have a variance of 1.
Unlike a gate, this leaves no hole: the noise runs on under the glitch.
"""

import matplotlib.pyplot as plt

import example_data
import semipsd

strain, title = example_data.glitch()
fit = semipsd.estimate_psd(strain, fmax=400, seed=1)
glitch = max(fit.transients, key=lambda found: found["snr"])
print(f"SNR {glitch['snr']:.0f} at {glitch['time']:.3f} s, around {glitch['frequency']:.0f} Hz")

near = abs(strain.time - glitch["time"]) < 0.25
figure, panels = plt.subplots(2, sharex=True, layout="constrained")
for axes, name, values in zip(panels, ["Before", "After"], [strain, fit.cleaned], strict=True):
    axes.plot(strain.time[near], fit.whiten(values)[near], linewidth=0.8)
    axes.set(ylabel=f"{name} (σ)", xmargin=0)
panels[0].set_title(title)
panels[1].set_xlabel("Time (s)")

plt.show()
