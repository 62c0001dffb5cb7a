"""The noise models. Each draws a PSD, given a periodogram and its counts."""
