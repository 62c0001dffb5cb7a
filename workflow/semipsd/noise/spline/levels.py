"""The prior on lines and notches: a hidden Markov chain along frequency, over levels of log gain.

Level 0 is the continuum itself. Every other level has three equally likely sublevels, which
make the gain finely graded at the cost of a coarse chain.

A gain's index is SPLIT × level + sublevel. A draw lists only the bins that are off level 0, each
by the code CODE × bin + index.
"""

import numpy as np

from semipsd.core.arrays import Array

# Levels are closest where the gain is low, as most bins of a line lie in its wings.
LINES = np.r_[0.45, 0.95, 1.6, np.linspace(2.3, 13.5, 15), 14.5, 15.7, 17.2, 19, 21, 23.5]
NOTCHES = -np.array([0.9, 1.8, 2.9, 4.2, 5.7, 7.5, 9.5])
LEVELS = np.r_[0, LINES, NOTCHES]
SUBLEVELS = np.array([-0.25, 0, 0.25])
# The hidden chain's states are the levels.
STATES = LEVELS.size
SPLIT = SUBLEVELS.size
LOG_GAINS = np.where(LEVELS[:, None], LEVELS[:, None] + SUBLEVELS, 0).ravel()  # by index
CODE = 128

# Of the exponential density of a first level. A notch seldom starts deep: a few bins are faint by
# chance, and a deep notch there and the unknown samples would hold each other.
HEIGHT_SCALE = 2.5
DEPTH_SCALE = 0.8
NOTCH_SHARE = 0.05  # of the onsets: real spectra have far more lines than notches
# Steps between levels are Student-t. Their scale grows with the level, as a line's flanks steepen.
STEP_FREEDOM = 3
STEP_LEVELS = (0, 4)
STEP_SCALES = (0.25, 1.0)
LINE_TO_NOTCH = 1e-3  # a factor on such steps, or chance dips in a line's wings would be notches
# The chance to return to level 0 at once. A tone does, however high it is. For notches it is
# large, or the continuum could ride over a cluster of lines and call the gaps between them notches.
DROP = 0.01
NOTCH_DROP = 0.4
# A line that is about as wide as the band, or as its own frequency, could not be told from the
# continuum, and the chains would seldom change between the two. So there it may also be cut short.
# Of the mean width, at the least; and the largest such chance.
LINES_ACROSS = 10
MOST_CUT = 0.4


def survival(bins: Array) -> Array:
    """The chance that a line or a notch is not cut short before each of these Fourier bins."""
    return 1 - np.clip(LINES_ACROSS / np.minimum(bins, bins.size) - DROP, 0, MOST_CUT)


def transitions() -> Array:
    """The chance of each level (column) after each (row), unless cut. Row 0 is given an onset."""
    order = np.argsort(LEVELS)
    width = np.empty(STATES)
    width[order] = np.gradient(LEVELS[order])
    up = (LEVELS > 0) * width * np.exp(-abs(LEVELS) / HEIGHT_SCALE)
    down = (LEVELS < 0) * width * np.exp(-abs(LEVELS) / DEPTH_SCALE)

    scale = np.interp(abs(LEVELS), STEP_LEVELS, STEP_SCALES)[:, None]
    squares = ((LEVELS - LEVELS[:, None]) / scale) ** 2
    steps = width / (1 + squares / STEP_FREEDOM) ** ((STEP_FREEDOM + 1) / 2)
    steps[np.ix_(LEVELS > 0, LEVELS < 0)] *= LINE_TO_NOTCH
    drop = np.where(LEVELS < 0, NOTCH_DROP, DROP)
    steps *= (1 - drop[:, None]) / steps.sum(axis=1, keepdims=True)
    steps[:, 0] += drop
    steps[0] = (1 - NOTCH_SHARE) * up / up.sum() + NOTCH_SHARE * down / down.sum()
    return steps
