"""What every stage shares: series, spectra, bases, settings, errors and seeds."""
