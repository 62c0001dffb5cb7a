"""Signals and glitches of unknown shape, as a component: a sum of sine-Gaussian wavelets.

The model is that of BayesWave (Cornish and Littenberg 2015), with other priors and other moves.
"""
