"""
A transfer function
===================

``estimate_csd`` gives the gain and the phase from one channel to another, each with a band, and
their coherence. Here the response follows slow changes of the drive most strongly, and the steady
fall of its phase is a delay of some months. The grey dots are the raw estimates. The real series
also draw warnings, as neither is quite steady. :doc:`/csd` has a sharp resonance.
"""

import matplotlib.pyplot as plt

import example_data
import semipsd

channels, title = example_data.drive_and_response()
fit = semipsd.estimate_csd(channels, sample_rate=12, seed=1, progress=False)  # 12 samples a year
print(f"The delay is {12 * fit.summary()['pairs'][0]['delay']:.1f} months")

figure = fit.plot_transfer(0, 1)
figure.axes[0].set_title(title, loc="right", fontsize=8)
figure.axes[-1].set_xlabel("Cycles a year")

plt.show()
