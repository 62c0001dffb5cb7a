"""Whether a series's level changes, how fast, and whether all its frequencies change together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.spectra import squared_modulus
from semipsd.select.pilot import WIDE, running_mean

SHORTEST_BLOCK = 4
FEWEST_BLOCKS = 64
MOST_BLOCKS = 2048
# Standard errors: for an envelope at all, and for a finer one.
CLEAR = 4.0
SUGGESTIVE = 3.0
LEAST_VARIANCE = 0.02  # of the log power. Any long real series changes by less, and harmlessly
# A few short excursions are glitches, which a user may want left out of the PSD, so are no
# evidence. Each lasts up to so many samples or this share, and all of them at most the last share.
GLITCHES = 3
GLITCH_SAMPLES = 48
GLITCH_SHARE = 0.005
GLITCHES_SHARE = 0.15
GLITCH_SIZE = 4.0  # standard deviations
# Of a sub-band. Between those it is an octave.
FEWEST_BINS = 48
WIDEST_SHARE = 1 / 8
WIDEST = 2**16
# A sub-band's independent share, and its standard errors from 1.
BURSTY = 0.85
BURSTY_ERRORS = 6
POWERS = np.linspace(-2.5, 2.5, 51)  # of the level, that a sub-band's power may go with
# The log likelihood that such a power gains, and the PSD's error.
UNLIKE = 8.0
LEAST_BIAS = 0.15
# The log likelihood by which a sub-band must follow the level, or the share of what it would have.
FOLLOWS = 3.0
FOLLOWS_SHARE = 1 / 3
PERIODIC = 0.5  # the autocorrelation at its period. A pair of bursts has less


def glitch_length(samples: int, known: int) -> int:
    return min(max(GLITCH_SAMPLES, int(GLITCH_SHARE * samples)), int(GLITCHES_SHARE * known))


def without_glitches(white: Array, known: Array) -> tuple[Array, Array]:
    """Return the series and its mask without the loudest excursions, which ring in every band."""
    known, length = known.copy(), glitch_length(white.size, known.sum())
    for _ in range(min(GLITCHES, int(GLITCHES_SHARE * known.sum()) // length)):
        power = known * white**2
        if power.max() < GLITCH_SIZE**2 * np.median(power[known]) / 0.455:  # χ²'s median
            break
        sums = np.r_[0, power.cumsum()]
        first = np.argmax(sums[length:] - sums[:-length])
        peak = first + power[first : first + length].argmax()
        known[max((first + peak - length // 2) // 2, 0) :][:length] = False
    return known * (white - white[known].mean()), known


def level_changes(white: Array, known: Array) -> bool:
    """Test for equal variances as Bartlett (1937) does, in blocks of any length."""
    return any(
        _score(deviance, freedom) > CLEAR and deviance - freedom > LEAST_VARIANCE * known.sum() / 2
        for _, deviance, freedom in _deviances(white, known)
    )


def block_length(white: Array, known: Array) -> int:
    """Return a quarter of the shortest blocks that differ from their neighbours."""
    found = [*_deviances(white, known)]
    length = min(
        (
            length // 4
            for (length, *finer), (_, *coarser) in zip(found, [*found[1:], (0, 0, 0)], strict=True)
            if _score(*np.subtract(finer, coarser)) > SUGGESTIVE
        ),
        default=white.size,
    )
    length = min(length, white.size // FEWEST_BLOCKS)
    return max(length, SHORTEST_BLOCK, -(-white.size // MOST_BLOCKS))


def _deviances(white: Array, known: Array) -> Iterator[tuple[int, float, int]]:
    """Yield each length of block, with Bartlett's statistic and its degrees of freedom."""
    length = 1
    power = known * white**2
    count = known.astype(float)
    while power.size > 2:
        pairs = np.arange(0, power.size, 2)
        length *= 2
        power = np.add.reduceat(power, pairs)
        count = np.add.reduceat(count, pairs)
        used = count > 0
        if length >= SHORTEST_BLOCK and used.sum() > 1:
            sizes = count[used]
            variances = power[used] / count[used] + 1e-300
            deviance = sizes @ np.log(sizes @ variances / sizes.sum() / variances)
            yield length, deviance / (1 + np.mean(1 / sizes) / 3), int(sizes.size - 1)


def _score(chi_square: float, freedom: float) -> float:
    """Return a χ² variable as a standard normal one (Wilson and Hilferty 1931)."""
    variance = 2 / (9 * max(freedom, 1))
    return float((np.cbrt(chi_square / max(freedom, 1)) - 1 + variance) / np.sqrt(variance))


class SubBand(NamedTuple):
    centre: float  # the Fourier bin
    samples: Array  # the known ones at which its power is taken
    power: Array  # over its mean
    values: float  # how many of those are independent


def sub_bands(coefficients: Array, band: slice, known: Array) -> Iterator[SubBand]:
    """Yield the whitened power in time of each part of the band. The parts overlap by half."""
    white = coefficients / np.sqrt(running_mean(coefficients, WIDE))
    edges = [band.start]
    widest = min(WIDEST_SHARE * (band.stop - band.start), WIDEST)
    while edges[-1] < band.stop - FEWEST_BINS / 2:
        edges.append(edges[-1] + int(max(min(edges[-1], widest), FEWEST_BINS)))
    edges[-1] = band.stop
    for low, high in zip(edges, edges[2:] or edges[1:], strict=False):
        window = np.sin(np.pi * (np.arange(high - low) + 0.5) / (high - low))
        power = squared_modulus(np.fft.ifft(white[low:high] * window))
        samples = np.arange(power.size) * known.size // power.size
        used = known[samples]
        if used.sum() >= FEWEST_BINS / 2:
            power = power[used] / power[used].mean()
            yield SubBand((low + high) / 2, samples[used], power, used.sum() * 2 / 3)


def independent_shares(coefficients: Array, band: slice, known: Array) -> Array:
    """Return the effective-sample fraction of each bin's neighbours, over the band.

    A changing level σ correlates bins as a taper does, and leaves (mean σ²)² / mean σ⁴ of them. The
    power of steady noise has a mean square of 2, so that share is 2 over the mean square.
    """
    centres = [band.start]
    shares = [1.0]
    for each in sub_bands(coefficients, band, known):
        square = np.mean(each.power**2)
        bursty = 2 / square < BURSTY and square - 2 > BURSTY_ERRORS * 2 / np.sqrt(each.power.size)
        centres.append(each.centre)
        shares.append(2 / square if bursty else 1.0)
    first = int(len(shares) > 1)
    bins = np.arange(band.start, band.stop)
    return np.exp(np.interp(bins, centres[first:], np.log(shares[first:])))


def shape_changes(steady: Array, band: slice, known: Array, level: Array) -> bool:
    """Return whether dividing by the level leaves a sub-band that goes with it, or against it.

    The steady PSD times the mean σ² would then be wrong there. The test is a gamma regression of
    the sub-band's power on log σ.
    """
    for each in sub_bands(steady, band, known):
        logs = np.log(level[each.samples])
        shapes = np.exp(np.outer(POWERS, logs - logs.mean()))
        gains = -each.values * np.log(np.mean(each.power / shapes, axis=1))
        shape = shapes[gains.argmax()]
        variance = np.exp(2 * logs)
        bias = np.log(np.average(variance, weights=shape) / variance.mean())
        if gains.max() > UNLIKE and abs(bias) > LEAST_BIAS:
            return True
    return False


def follows_at(place: int, steady: Array, band: slice, known: Array, level: Array) -> bool:
    """Return whether the sub-band at this bin goes with the level, rather than being steady.

    Were it steady, dividing would raise its PSD by mean σ² × mean σ⁻². A sub-band that could hardly
    show the difference is asked for only a share of the evidence that it could have.
    """
    nearest = min(sub_bands(steady, band, known), key=lambda b: abs(b.centre - place), default=None)
    if nearest is None:
        return True
    logs = np.log(level[nearest.samples])
    variance = np.exp(2 * (logs - logs.mean()))
    found, expected = nearest.values * np.log([np.mean(nearest.power * variance), variance.mean()])
    return bool(found >= min(FOLLOWS, FOLLOWS_SHARE * expected))


def repeats(log_level: Array) -> bool:
    """Return whether the level is periodic, as with the pulses of a voice.

    Such a level makes lines of its own, which belong in the PSD and must not be divided out.
    """
    centred = log_level - log_level.mean()
    covariance = np.fft.irfft(squared_modulus(np.fft.rfft(centred, 2 * centred.size)))
    later = covariance[np.argmax(covariance < 0) : centred.size]
    return bool(later.max() > PERIODIC * covariance[0])
