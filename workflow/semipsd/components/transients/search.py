"""Where transients may be: the pilot's search of the time-frequency plane."""

import numpy as np

from semipsd.components.transients.moves import Births
from semipsd.components.transients.prior import (
    CLEAR_TAPERS,
    LEAST_SNR,
    LOG_FREQUENCY,
    LOG_SNR,
    TIME,
    WaveletPrior,
    clearance,
)
from semipsd.components.transients.wavelet import half_duration
from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum, squared_modulus

GRID_QUALITIES = (1.5, 3, 6, 12, 24, 48)  # an octave apart, which loses 3% of the SNR at the most
SPACING = 1.2  # of the log frequencies, times Q. It loses under 5%
WIDTHS = 2.0  # of a wavelet's transform, on each side, that are enough for a search
OVERSAMPLING = 1.2  # in time, at the least, which loses under 10%
# From each row of the search, and from all of them.
PEAKS = 4
CANDIDATES = 48
# The PSD that is robust in time comes from this quantile of the power, over so many frames and so
# many neighbouring frequencies. It counts where it is below QUIETER, which chance seldom gives.
QUANTILE = 0.25
FRAMES = 32
NEIGHBOURS = 3
QUIETER = 0.4
# Within so many τ, and of an SNR that leakage does not reach there.
BESIDE = 2
LOUD = 10
# An SNR, and a τ in tapers.
VERY_LOUD = 50
LONG = 0.25
LINE = 5.0  # a bin is held to so many times the PSD, or one line could pass for a long wavelet
# Half the size of the boxes that births come from, in units of τ, of 1 / Q and of 1: a box for a
# candidate itself, and one for the other parts of its transient. The prior's box has a share too.
NEAR = (0.7, 1.2, 0.7)
AROUND = (5.0, 6.0, 2.0)
PRIOR_SHARE = 0.15
VISITED = (0.25, 0.4, 0.25)


def q_transform(
    spectrum: Spectrum,
    weights: Array,
    frequency: float,
    quality: float,
    oversampling: float = OVERSAMPLING,
) -> Array:
    """Return a wavelet's squared SNR at even times, 2 |ψᴴW y|² / ψᴴWψ (Chatterji et al. 2004).

    One inverse FFT gives them all. Their number is a little over what its bandwidth needs.
    """
    reach = WIDTHS * 2 * frequency / quality
    ends = np.array([frequency - reach, frequency + reach + 1]).astype(int) - spectrum.first_bin
    low = max(ends[0], 0)
    high = min(ends[1], weights.size)
    shape = np.exp(
        -((quality / 2 * ((spectrum.first_bin + np.arange(low, high)) / frequency - 1)) ** 2)
    )
    weighted = shape * weights[low:high]
    size = 2 ** int(np.ceil(np.log2(oversampling * (high - low))))
    transform = np.fft.ifft(weighted * spectrum.coefficients[low:high], size, norm="forward")
    return squared_modulus(transform) * (2 / (weighted @ shape))


def find_candidates(spectrum: Spectrum, weights: Array, prior: WaveletPrior) -> Array:
    """Return the places of the loudest wavelets on a grid, loudest first."""
    lowest, highest = prior.box[:, LOG_FREQUENCY]
    end = prior.box[1, TIME]
    found = [np.empty((0, LOG_SNR + 1))]
    for quality in GRID_QUALITIES:
        count = int((highest - lowest) * quality / SPACING) + 1
        for log_frequency in lowest + (highest - lowest) * (np.arange(count) + 0.5) / count:
            frequency = np.exp(log_frequency)
            tau = half_duration(frequency, quality)
            if tau > prior.longest or frequency * (1 + 1 / quality) < prior.lowest:
                continue
            squares = q_transform(spectrum, weights, frequency, quality)
            at = np.flatnonzero(squares > LEAST_SNR**2)
            peak = (squares[at] >= squares[at - 1]) & (
                squares[at] >= squares[(at + 1) % squares.size]
            )
            early, late = (prior.clearance + tau) * (tau < prior.admitted)
            first, last = np.clip([early, end - late], *prior.span) * squares.size
            at = at[peak & (at >= first) & (at <= last)]
            for each in at[np.argsort(squares[at])[-PEAKS:]]:
                place = (
                    each / squares.size,
                    log_frequency,
                    np.log(quality),
                    np.log(squares[each]) / 2,
                )
                found.append(np.array([place]))
    places = np.concatenate(found)
    return places[np.argsort(-places[:, LOG_SNR])]


def admitted(spectrum: Spectrum, prior: WaveletPrior, wavelets: Array) -> Array:
    """Return the least τ that may follow a glitch into the clearance, at each end.

    A long, loud wavelet beside it admits other long ones, and a very loud one admits all. None does
    in a long segment, where a line's leakage is as long and loud.
    """
    if clearance(spectrum) >= CLEAR_TAPERS[1] * spectrum.taper:
        return prior.admitted
    time = wavelets[:, TIME]
    frequency, quality, snr = np.exp(wavelets[:, LOG_FREQUENCY:].T)
    tau = half_duration(frequency, quality)
    from_ends = np.array([time, prior.box[1, TIME] - time])
    beside = from_ends - BESIDE * tau < prior.clearance
    long = LONG * spectrum.taper / spectrum.duration
    each = np.select([snr > VERY_LOUD, (tau >= long) & (snr > LOUD)], [0, long], np.inf)
    return np.minimum(prior.admitted, np.where(beside, each, np.inf).min(axis=1, initial=np.inf))


def with_lines(noise: Array, psd: Array) -> Array:
    """Return a rough PSD, raised at the lines that it has smoothed away."""
    return np.maximum(psd, squared_modulus(noise) / LINE)


def robust_psd(spectrum: Spectrum, psd: Array) -> Array:
    """Return the PSD, lowered wherever much of the segment is quieter than it says.

    A PSD that has absorbed a long glitch hides it. But between the glitch's parts, the data that it
    whitens are too faint, and a low quantile over time shows by how much.
    """
    white = spectrum.white_series(spectrum.coefficients / np.sqrt(psd))
    edge = int(spectrum.taper * spectrum.sample_rate)
    length = 2 * spectrum.n // FRAMES
    if white.size - 2 * edge < white.size / 4:  # too few frames lie between the tapers
        return psd
    frames = np.lib.stride_tricks.sliding_window_view(
        white[edge : white.size - edge or None], length
    )
    window = np.hanning(length + 2)[1:-1]
    power = squared_modulus(np.fft.rfft(frames[:: max(length // 2, 1)] * window))
    expected = np.sum(window**2) * spectrum.n / (2 * psd.size) * -np.log(1 - QUANTILE)
    logs = np.pad(
        np.log(np.quantile(power, QUANTILE, axis=0) / expected + 1e-300), NEIGHBOURS // 2, "edge"
    )
    ratios = np.exp(np.convolve(logs, np.ones(NEIGHBOURS) / NEIGHBOURS, "valid"))
    centres = np.arange(ratios.size) * spectrum.n / length
    # Frames at the band's ends see beyond it, where there is nothing.
    inside = np.abs(centres - spectrum.bins.mean()) <= psd.size / 2 - spectrum.n / length
    if not inside.any():
        return psd
    return psd * np.interp(
        spectrum.bins, centres[inside], np.where(ratios < QUIETER, ratios, 1)[inside]
    )


def births_around(
    prior: WaveletPrior, wavelets: Array, candidates: Array, visited: Array | None = None
) -> Births:
    """Propose births near the pilot's wavelets and the loudest candidates, or else anywhere.

    Places that the chains have `visited` add a kernel estimate of the posterior. A wavelet can die
    only as readily as it could be born again, so one that no box is aimed at would seldom go.
    """

    def boxes(places: Array, halves: tuple[float, ...]) -> Array:
        _, frequency, quality, _ = np.exp(places.T)
        units = np.column_stack(
            [half_duration(frequency, quality), 1 / quality, np.ones(len(places))]
        )
        return places[:, None, :LOG_SNR] + np.array([[-1], [1]]) * (units * halves)[:, None]

    near = boxes(np.vstack([wavelets, candidates[:CANDIDATES]]), NEAR)
    around = boxes(wavelets, AROUND).repeat(1 + CANDIDATES // max(len(wavelets), 1), axis=0)
    anywhere = [prior.box] * int(1 + PRIOR_SHARE * (len(near) + len(around)))
    limits = np.column_stack([prior.span, prior.box[:, LOG_FREQUENCY:]])
    learnt = boxes(wavelets[:0] if visited is None else visited, VISITED)
    clipped = np.concatenate([near, around, anywhere, learnt]).clip(*limits)
    low, high = clipped[np.diff(clipped, axis=1).all(axis=(1, 2))].transpose(1, 0, 2).copy()
    return Births(low, high, np.prod(np.diff(prior.box, axis=0) / (high - low), axis=1) / len(low))
