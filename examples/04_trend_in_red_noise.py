"""
A trend's error in red noise
============================

Least squares takes the residuals to be independent. Red noise wanders for decades, and some of that
looks like a slope, so the usual error is far too small. Give ``reconstruct`` the trend as its
basis, and it fits the noise's PSD with it. The slope is about the same, and its interval is wider.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import example_data
import semipsd

celsius, title = example_data.temperature()
years = np.arange(celsius.size)
centuries = (years - years.mean()) / 100

fit = semipsd.reconstruct(celsius, centuries, seed=1)
low, slope, high = np.quantile(fit.coefficients, [0.05, 0.5, 0.95])
usual = stats.linregress(centuries, celsius)
error = 1.645 * usual.stderr
print(f"With the PSD:  {slope:.2f} °C a century (90%: {low:.2f} to {high:.2f})")
print(f"Least squares: {usual.slope:.2f} °C a century (90%: ± {error:.2f})")

figure, axes = plt.subplots(figsize=(6.4, 4), layout="constrained")
axes.plot(years, celsius, color="grey", linewidth=0.6)
axes.fill_between(years, *(celsius.mean() + end for end in fit.interval()), label="With the PSD")
ends = (celsius.mean() + (usual.slope + side * error) * centuries for side in (-1, 1))
axes.fill_between(years, *ends, label="Least squares")
axes.set(title=title, xlabel="Years from the start", ylabel="Yearly mean (°C)", xmargin=0)
axes.legend(title="The trend's 90% band")

plt.show()
