"""
A transit in red noise
======================

Least squares takes the noise to be white. Where it is red, a transit's depth is far less certain
than that says. Here the PSD is fitted with the transit, so the interval allows for it.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import optimize, signal, stats

import semipsd


def transit(time, depth, duration):
    return depth * (np.tanh((np.abs(time) - duration / 2) / 4) - 1) / 2


time = np.arange(2048.0)
drift, flicker = np.random.default_rng(1).standard_normal((2, time.size))
flux = transit(time - 1010, 8, 90) + 0.3 * signal.lfilter([1], [1, -0.98], drift) + flicker

priors = {"depth": stats.loguniform(1, 30), "duration": (30, 200)}
fit = semipsd.reconstruct(
    flux, transit, 1.0, parameters=priors, prior="fixed", arrival=1000, window=50, seed=1
)
depths = fit.parameters["depth"].ravel()


def with_a_level(time, depth, duration, middle, level):
    return level + transit(time - middle, depth, duration)


best, covariance = optimize.curve_fit(with_a_level, time, flux, [8, 90, 1010, 0])
white = stats.norm(best[0], np.sqrt(covariance[0, 0]))
print("The depth's 90% interval:", np.percentile(depths, [5, 95]).round(1))
print("If the noise were white: ", np.round(white.interval(0.9), 1))

figure, (curve, posterior) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
curve.plot(time, flux, color="0.7", linewidth=0.5, label="Simulated flux")
curve.plot(time, fit.in_detector(0).median, label="Posterior median")
curve.set(xlabel="Time", ylabel="Flux", xlim=(700, 1300))
curve.legend(loc="lower right", fontsize="small")
grid = np.linspace(depths.min(), depths.max(), 300)
posterior.hist(depths, 25, density=True, alpha=0.6, label="With the PSD fitted")
posterior.plot(grid, white.pdf(grid), label="As if it were white")
posterior.axvline(8, color="black", linestyle=":", label="Truth")
posterior.set(xlabel="Depth", ylabel="Density")
posterior.legend(loc="upper left", fontsize="small", framealpha=1)

plt.show()
