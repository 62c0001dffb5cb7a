"""
Is this peak real?
==================

A periodogram scatters as much as its own height, so red noise alone has tall peaks. ``fit.lines``
lists only those that are more likely there than not, each with its posterior probability. On the
left is a series with a cycle. On the right is simulated red noise with the same variance and the
same correlation from year to year. Its periodogram has peaks too, but the fit does not follow them.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import signal

import example_data
import semipsd

x, title = example_data.cycle()
rho = np.corrcoef(x[1:], x[:-1])[0, 1]
shocks = np.random.default_rng(1).normal(0, x.std() * np.sqrt(1 - rho**2), x.size)
series = {title: x, "Simulated red noise": signal.lfilter([1], [1, -rho], shocks)}

figure, panels = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained")
for axes, (name, values) in zip(panels, series.items(), strict=True):
    fit = semipsd.estimate_psd(values, seed=1)
    fit.plot(axes)
    axes.set(title=name, xlabel="Cycles a year", ylabel="PSD")
    print(f"{name}: lines found: {len(fit.lines)}")
    for line in fit.lines:
        print(f"  a period of {1 / line['frequency']:.1f} years, P = {line['probability']:.2f}")

plt.show()
