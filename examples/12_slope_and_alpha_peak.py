"""
The slope and the alpha peak in every channel
=============================================

``estimate_psds`` fits all the channels of an EEG, and ``fit_shape`` gives each one's slope and
alpha frequency with an interval. Where a channel has no clear peak, its frequency is not fixed, and
the fit says so. Those channels are left out of the lower panel.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import example_data
import semipsd


def background_and_alpha(frequency, level, slope, height, alpha):
    bump = height * np.exp(-0.5 * ((frequency - alpha) / 0.7) ** 2)
    return level * (frequency / 10) ** -slope * np.exp(bump)


warnings.simplefilter("ignore", semipsd.FitWarning)  # They are read from each result below.
channels, title = example_data.eeg()
fits = semipsd.estimate_psds(channels, epoch_length=2, fmin=2, fmax=20, seed=1)
guess = {"level": 30, "slope": 1.5, "height": 1, "alpha": 12}

figure, panels = plt.subplots(2, sharex=True, figsize=(8, 4.5), layout="constrained")
for place, fit in enumerate(fits.values()):
    shape = fit.fit_shape(background_and_alpha, guess)
    colour = "C0" if shape.p_value > 0.01 else "C1"
    for axes, name in zip(panels, ["slope", "alpha"], strict=True):
        if not any("do not fix" in text and name in text for text in shape.warnings):
            lower, median, upper = np.percentile(shape.parameters[name], [5, 50, 95])
            axes.plot([place, place], [lower, upper], place, median, ".", color=colour)
panels[0].set(title=title, ylabel="Slope, 2 to 20 Hz")
panels[1].set(
    ylabel="Alpha peak (Hz)", xlabel="90% intervals, in orange where the shape does not fit"
)
panels[1].set_xticks(range(len(fits)), [*fits], rotation=90, fontsize=6)

plt.show()
