"""What a peak in the periodogram is: a tone, or else a resonance, or else a line for the chain."""
