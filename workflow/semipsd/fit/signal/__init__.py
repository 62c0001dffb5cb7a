"""The fit of a signal in one or more detectors."""
