"""The fit of several channels, and of their spectral matrix."""
