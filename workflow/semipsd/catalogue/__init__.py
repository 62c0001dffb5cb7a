"""Waveform catalogues, and their principal components."""
