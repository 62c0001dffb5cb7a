"""What the picture of a fit's transients shows."""

import numpy as np

from semipsd.components.transients.prior import INSIDE
from semipsd.components.transients.search import q_transform
from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum
from semipsd.plots.transients import CloseUp
from semipsd.results.transients import SegmentTransients

VIEWS = 3  # of the loudest transients
# Shown either side of each, whichever is the longer.
DURATIONS = 1.5
CYCLES = 15
# The map's Q is the transient's, within these.
ROWS = 60
COLUMNS = 400
MAP_QUALITIES = (5, 25)
BANDWIDTH = 4  # the whitened series are shown up to so many times the transient's frequency


def close_ups(segments: list[SegmentTransients]) -> list[CloseUp]:
    found = [(transient, segment) for segment in segments for transient in segment.found]
    loudest = sorted(found, key=lambda pair: -pair[0]["snr"])[:VIEWS]
    return [_close_up(*pair) for pair in sorted(loudest, key=lambda pair: pair[0]["time"])]


def _close_up(transient: dict[str, float], segment: SegmentTransients) -> CloseUp:
    after = segment.check.spectrum
    psd = segment.check.psd
    samples = segment.check.samples
    rate = after.sample_rate
    before = segment.before
    centre = transient["frequency"]
    reach = max(DURATIONS * transient["duration"], CYCLES / centre)
    ends = (transient["time"] - after.start + np.array([-reach, reach])) * rate
    first, stop = ends.astype(int).clip(0, samples)

    rows = np.geomspace(after.first_bin + INSIDE, after.band.stop - 1, ROWS)
    quality = np.clip(2 * centre * transient["duration"], *MAP_QUALITIES)
    times = np.linspace(first, stop - 1, COLUMNS) / after.n

    def snr(spectrum: Spectrum, row: float) -> Array:
        squares = q_transform(spectrum, after.independence / psd, row, quality, oversampling=4)
        return np.sqrt(np.interp(times * squares.size, np.arange(squares.size), squares))

    # Noise at far higher frequencies would bury the waveform.
    whitener = np.exp(-((after.frequency / (BANDWIDTH * centre)) ** 8)) / np.sqrt(psd)
    draws = [
        after.white_series(each[after.band] * whitener)[first:stop].copy()
        for each in segment.spectra()
    ]
    origin = round(transient["time"] - reach, 1) if abs(transient["time"]) > 1e4 * reach else 0.0
    return CloseUp(
        origin,
        time=after.start - origin + np.arange(first, stop) / rate,
        data=after.white_series(before.coefficients * whitener)[first:stop],
        waveform=intervals.quantiles(np.array(draws), intervals.USUAL),
        frequency=rows / after.duration,
        before=np.array([snr(before, row) for row in rows]),
        after=np.array([snr(after, row) for row in rows]),
        title=f"The data: a transient of SNR {transient['snr']:.1f}",
    )
