"""The noise model of a spectrum that changes: a surface in time and frequency."""
