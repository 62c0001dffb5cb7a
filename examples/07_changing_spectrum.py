"""
A changing spectrum
===================

``estimate_spectrogram`` fits the PSD as a surface in time and frequency, with no window to choose.
This seismogram has two arrivals, of which the second is louder and slower. The lower panel is the
ratio to the average PSD, and the outlines mark where that differs credibly from 1.
"""

import matplotlib.pyplot as plt

import example_data
import semipsd

seismogram, title = example_data.earthquake()
fit = semipsd.estimate_spectrogram(seismogram, seed=1)
print(f"The probability that the spectrum changes is {fit.change_probability:.2f}")

fit.plot().suptitle(title)

plt.show()
