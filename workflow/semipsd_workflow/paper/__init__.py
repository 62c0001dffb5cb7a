"""Experiments on simulated data: their plan from the config, their summaries and their checks."""
