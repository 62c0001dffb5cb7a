"""Files and Python objects, to series, curves, waveforms and sample sheets."""
