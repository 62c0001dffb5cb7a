"""Tones: steady sinusoids, each with a frequency, an amplitude and a phase."""
