"""
A PSD for bilby, around an event
================================

Parameter estimation wants the PSD of the very stretch that holds the event. An ordinary estimate
takes the event for noise, which makes it seem fainter. semipsd fits it as wavelets, and leaves it
out. The lower panel shows how much too high the PSD would be without that. Hand the result to bilby
with ``fit.to_bilby()``, or as the file ``psd.txt`` that ``semipsd psd`` writes.
"""

import matplotlib.pyplot as plt

import example_data
import semipsd

strain, title = example_data.event()
fit = semipsd.estimate_psd(strain, fmax=1000, seed=1, progress=False)
plain = semipsd.estimate_psd(strain, fmax=1000, seed=1, transients=False)
for found in fit.transients:
    print(f"A transient at {found['time']:.3f}, with an SNR of {found['snr']:.1f}")

figure, (above, below) = plt.subplots(2, sharex=True, height_ratios=[3, 1], layout="constrained")
fit.plot(above).suptitle(title)
above.set(xlabel="", title="")
above.legend(loc="upper center")
below.plot(fit.frequency, plain.median / fit.median)
below.axhline(1, color="grey", linewidth=0.6)
below.set(xlabel="Frequency (Hz)", ylabel="Ratio, with the\nevent left in")

plt.show()
