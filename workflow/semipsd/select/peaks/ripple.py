"""The train of nulls in the stop band of an FIR filter, such as a low-pass or a moving average.

Left to a noise model, the lobes between the nulls could be lines over a low continuum, or the nulls
could be notches in a high one, and no chain moves between the two. So the pilot finds the nulls,
and their shape goes into the prior's centre.
"""

from collections.abc import Iterator

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.noise.spline.resonances import Resonance

PERIODS = 8 * 2 ** (np.arange(4) / 4)  # in blocks, which double in size from one octave to the next
FEWEST_NULLS = 4
MOST_NULLS = 1000
REACH = 1.2  # the standard deviation of the Morlet wavelet, in periods
# The first harmonic of log sin² has an amplitude of 2, but the pilot's first draws fill the nulls.
LEAST_AMPLITUDE = 0.6
# A train's place and phase are fitted, so among N bins of noise the best one's squared score passes
# this times log(N / p) with a probability under p. That was found by simulation.
SCORE_TAIL = 4.5
ROUGHEST = 0.6  # of what a train leaves. Filters give under 0.2, and clusters of lines over 1
LOG_DEVIATION = np.pi / np.sqrt(6)  # of a periodogram's logarithm
POLE = 0.7  # in periods. A train of such resonances is within 5% of sin²
# Of a null, in bins, and how many half-widths are tried.
NARROWEST = 0.3
WIDTHS = 7
# That are tried, and the most bins on each side.
SHIFTS = np.linspace(-1, 1, 17)
NEAR = 400
SPANS = 1 / 4, 1 / 32, 1 / 256  # of the shifts, in periods, from one round to the next
# A mean periodogram is tested in windows of so many bins, for periods of up to so many.
WINDOW = 64
LONGEST_UNRESOLVED = 6
HANN_CORRELATION = 0.42  # of the logarithms in neighbouring bins
STOP_BAND = 1e-3  # of the PSD in the pass band
PASS_BAND = 0.95  # the quantile of the periodogram that stands for that
FALSE_ALARM = 1e-3


def find_nulls(periodogram: Array, independence: float = 1.0) -> list[Resonance]:
    """Return the clearest train of nulls, if there is one. Each bin counts for `independence`."""
    periodogram = np.maximum(periodogram, 1e-300)
    score, period, places = max(
        _trains(np.log(periodogram)), key=lambda each: each[0], default=(0, 0, ())
    )
    if independence * score**2 < SCORE_TAIL * np.log(periodogram.size / FALSE_ALARM):
        return []
    nulls = [Resonance(place, POLE * period, period / 12) for place in places]
    bins = np.arange(periodogram.size)
    left = periodogram.copy()
    for null in nulls:
        left /= null.gain(bins)
    for span in SPANS:
        for index, null in enumerate(nulls):
            nulls[index] = _refitted(null, left, period, span * period)
            left *= null.gain(bins) / nulls[index].gain(bins)
    return nulls if _roughness(left, np.round(places).astype(int)) < ROUGHEST else []


def unresolved_ripple(logs: Array, is_hann: bool) -> slice | None:
    """Return the bins where a mean periodogram's logarithm ripples too fast to show its nulls.

    This is Fisher's (1929) test for a sinusoid, in windows along frequency. One of m ordinates has
    more than the share g of their sum with a probability of about m (1 − g)^(m − 1).
    """
    from scipy import ndimage  # It is slow to import.

    if logs.size < WINDOW:
        return None
    firsts = np.linspace(0, logs.size - WINDOW, -(-4 * logs.size // WINDOW)).astype(int)
    windows = firsts[:, None] + np.arange(WINDOW)
    detail = logs
    for _ in range(2):  # Twice, so that a wall leaves nothing.
        detail = detail - ndimage.gaussian_filter1d(detail, LONGEST_UNRESOLVED / 2, mode="nearest")
    rates = np.fft.rfftfreq(4 * WINDOW)
    fast = rates > 1 / LONGEST_UNRESOLVED
    power = np.abs(np.fft.rfft(detail[windows], 4 * WINDOW)[:, fast]) ** 2
    power /= 1 + 2 * HANN_CORRELATION * is_hann * np.cos(2 * np.pi * rates[fast])
    count = fast.sum() / 4
    shares = power.max(axis=1) / (count * power.mean(axis=1) + 1e-300)
    chances = 4 * count * np.maximum(1 - shares, 0) ** (count - 1)
    is_faint = np.median(logs[windows], axis=1) < _stop_band_level(logs)
    found = firsts[is_faint & (chances * firsts.size < FALSE_ALARM)]
    return slice(found[0], found[-1] + WINDOW) if found.size else None


def in_a_stop_band(nulls: list[Resonance], periodogram: Array) -> list[Resonance]:
    """Return the nulls if they lie far below a pass band. A burst or an echo makes a ripple too."""
    if not nulls:
        return []
    logs = np.log(periodogram + 1e-300)
    lobes = logs[round(nulls[0].place) : round(nulls[-1].place)]
    return nulls if np.median(lobes) < _stop_band_level(logs) else []


def _stop_band_level(logs: Array) -> float:
    return float(np.quantile(logs, PASS_BAND) + np.log(STOP_BAND))


def ripple_warning(low: float, high: float) -> str:
    """Warn of a ripple between these frequencies."""
    return (
        f"From frequency {low:.3g} to {high:.3g} the PSD ripples, as in a filter's stop band. The "
        "fit does not resolve its nulls, so the band is too narrow there. To leave it out, set "
        "fmin or fmax."
    )


def _roughness(left: Array, edges: Array) -> float:
    """Return log mean r − mean log r − γ in the lobes, about their levels. It is 0 for noise.

    The gaps between a few lines can look like nulls, but what they leave is far rougher.
    """
    logs = np.log(left[edges[0] : edges[-1]])
    levels = np.add.reduceat(logs, edges[:-1] - edges[0]) / np.diff(edges)
    logs -= np.interp(np.arange(*edges[[0, -1]]), (edges[1:] + edges[:-1]) / 2, levels)
    return float(np.log(np.exp(logs).mean()) - logs.mean() - np.euler_gamma)


def _trains(logs: Array) -> Iterator[tuple[float, float, Array]]:
    """Yield each train's score, period and nulls, from a Morlet transform along frequency.

    At the phase φ, log sin²(φ / 2) = − log 4 − 2 cos φ − cos 2φ − … A comb of lines has the first
    harmonic too, but the second with the other sign. The score is their sum, in standard errors.
    """
    block = 1
    while logs.size >= FEWEST_NULLS * PERIODS[0]:
        if logs.size <= MOST_NULLS * PERIODS[0]:
            # A running median follows the filter's edge, which a mean would spread.
            windows = np.lib.stride_tricks.sliding_window_view(np.pad(logs, 12, "edge"), 25)
            detail = logs - np.partition(windows, 12)[:, 12]
            for period in PERIODS:
                transform = _morlet(detail, period)
                for low, high in runs(np.abs(transform) > LEAST_AMPLITUDE):
                    if high - low < FEWEST_NULLS * period:
                        continue
                    phase = np.unwrap(np.angle(-transform[low:high]))
                    own = detail[low:high]
                    first, second = (-np.cos(k * phase) @ (own - own.mean()) for k in (1, 2))
                    error = LOG_DEVIATION * np.sqrt(own.size / (2 * block))
                    turns = np.arange(np.ceil(phase[0] / (2 * np.pi)), phase[-1] / (2 * np.pi))
                    if second > first / 8 and turns.size >= FEWEST_NULLS:
                        at = np.interp(2 * np.pi * turns, phase, np.arange(low, high))
                        places = (at + 0.5) * block - 0.5
                        yield (first + second / 2) / error, np.median(np.diff(places)), places
        logs = (logs[:-1:2] + logs[1::2]) / 2
        block = 2 * block


def _morlet(values: Array, period: float) -> Array:
    """Return the transform, in which a cosine of this period keeps its amplitude to the ends."""
    lags = np.arange(-int(3 * REACH * period), int(3 * REACH * period) + 1)
    bell = np.exp(-((lags / (REACH * period)) ** 2) / 2)
    middle = slice(lags[-1], -lags[-1])
    waves = np.convolve(values - values.mean(), bell * np.exp(2j * np.pi * lags / period))
    return 2 * waves[middle] / np.convolve(np.ones(values.size), bell)[middle]


def _refitted(null: Resonance, left: Array, period: float, span: float) -> Resonance:
    """Return the likeliest null on a grid. `left` is the periodogram over all the gains."""
    reach = min(period / 2, max(NEAR, 4 * span))
    bins = np.arange(max(int(null.place - reach), 0), min(int(null.place + reach) + 2, left.size))
    bins = bins[:: -(-bins.size // (2 * NEAR))]
    places = null.place + span * SHIFTS
    zeros = np.geomspace(NARROWEST, period / 4, WIDTHS)
    squares = (bins - places[:, None, None]) ** 2
    gains = (squares + zeros[:, None] ** 2) / (squares + null.pole**2)
    ratios = left[bins] * null.gain(bins) / gains
    deviance = np.log(gains).mean(axis=2) + np.log(ratios.mean(axis=2))
    place, zero = np.unravel_index(deviance.argmin(), deviance.shape)
    return Resonance(float(np.clip(places[place], 0, left.size - 1)), null.pole, float(zeros[zero]))
