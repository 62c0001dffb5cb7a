"""A noise model for real detectors: a smooth spline in the log PSD, with narrow lines on top."""
