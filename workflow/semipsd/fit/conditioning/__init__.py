"""From a series to the segments that are fitted: their band, taper, pad, gate and trend."""
