"""The noise model of a mean of many periodograms."""
