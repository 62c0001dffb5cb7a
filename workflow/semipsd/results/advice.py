"""Warnings of what a fit leaves unexplained. Each offers only what the fit did not use."""

import numpy as np

from semipsd.components.tails import Tails
from semipsd.components.transients.part import Wavelets
from semipsd.components.transients.prior import clearance
from semipsd.core.arrays import Array
from semipsd.core.leakage import allowance
from semipsd.posterior.noise import NoisePosterior
from semipsd.results.envelope import envelope_of
from semipsd.results.goodness import FALSE_ALARM, Goodness
from semipsd.select.envelope.evidence import glitch_length
from semipsd.select.gate import GLITCH

NAMED = 3  # outliers in a warning
GATE_MARGIN = 1.1  # the gate whitens more roughly, so may miss a glitch that is near its threshold
# The advice: so much longer, and this share of the segment.
TAPER_GROWTH = 4
TAPER_SHARE = 1 / 32
UNSTEADY = 0.7  # the independent share of the bins at which a 90% band holds only 83%
WILD = 0.3  # of the whitened power. A few outliers with more are named, however heavy the tails
DOMINANT = 0.5  # of the whitened power, in the time that a glitch lasts


def misfits(check: Goodness, posterior: NoisePosterior, drive: bool = False) -> list[str]:
    """An envelope takes excursions in time for its own, so only a dominant one is named.

    In a `drive`, they are what the other channels respond to, and must not be removed.
    """
    spline = posterior.model.name == "spline"
    glitches = _beyond_leakage(check)
    envelope = envelope_of([posterior])
    if drive and (envelope or not is_steady(check)):
        return [
            "It is a drive that changes with time, as a blow or a sweep does, so its PSD is only "
            "an average over the record. The transfer functions from it are not affected."
        ]
    if envelope:
        in_time = _dominant_burst(check, envelope.median**2, posterior)
    elif any(fault.kind != "spikes" for fault in posterior.faults):
        in_time = None  # A step or a decay has been named, and the whitened series rings with it.
    elif posterior.part(Tails):
        is_dominant = np.sum(check.series[glitches[:NAMED]] ** 2) > WILD * np.sum(check.series**2)
        in_time = _glitches(check, glitches, posterior) if is_dominant else None
    elif _seems_to_change(check, posterior):
        in_time = _changing_level(check)
    else:
        in_time = _glitches(check, glitches, posterior) if glitches else None
    leaks_show = not envelope and glitches != check.peaks
    abnormality = None if posterior.faults else _abnormality(check, spline, leaks_show)
    found = in_time, _narrow_features(check, spline), abnormality
    return [*filter(None, found)]


def _seems_to_change(check: Goodness, posterior: NoisePosterior) -> bool:
    has_another_cause = posterior.part(Wavelets) or posterior.faults or check.leakage
    return check.independence < UNSTEADY and not has_another_cause


def is_steady(check: Goodness) -> bool:
    return check.independence >= UNSTEADY and not _beyond_leakage(check)


def _beyond_leakage(check: Goodness) -> list[int]:
    """The peaks that leakage at the ends does not explain."""
    roll_off = check.spectrum.taper * check.spectrum.sample_rate
    allowed = check.threshold * allowance(check.samples, roll_off, check.leakage)
    return [peak for peak in check.peaks if abs(check.series[peak]) > allowed[peak]]


def _glitches(check: Goodness, peaks: list[int], posterior: NoisePosterior) -> str:
    rate = check.spectrum.sample_rate
    size = abs(check.series[peaks[0]])
    cures = []
    if min(peaks[0], check.samples - peaks[0]) / rate < clearance(check.spectrum):
        cures.append("it lies by the taper, so move the stretch")  # no wavelet may fit it there
    elif not posterior.part(Wavelets):
        cures.append("fit it with --transients (transients=True)")
    if not posterior.gate and size >= GATE_MARGIN * GLITCH:
        cures.append("cut it out with --gate (gate=True)")
    listed = ", ".join(posterior.when(check.time(peak)) for peak in peaks[:NAMED])
    return (
        f"A glitch or another transient at {listed} reaches {size:.0f} standard deviations and "
        f"biases the PSD: {', or '.join(cures) or 'choose a stretch without it'}."
    )


def _changing_level(check: Goodness) -> str:
    return (
        "The noise's level changes with time, so the band should be about "
        f"{check.independence**-0.5:.1f} times as wide, and lines may be false: choose a steadier "
        "stretch, or fit the level with --envelope (envelope=True)."
    )


def _dominant_burst(check: Goodness, power: Array, posterior: NoisePosterior) -> str | None:
    length = glitch_length(power.size, power.size)
    sums = np.r_[0, power.cumsum()] / power.sum()
    shares = sums[length:] - sums[:-length]
    if shares.max() < DOMINANT:
        return None
    when = posterior.when(check.time(int(power.argmax())))
    return (
        f"A short burst at {when} holds {shares.max():.0%} of the whitened power, so the PSD is "
        "mostly its own. If it is not what you are after, choose a stretch without it."
    )


def _narrow_features(check: Goodness, spline: bool) -> str | None:
    frequencies = check.statistics["outlier_frequencies"]
    if not frequencies:
        return None
    listed = ", ".join(f"{frequency:.6g}" for frequency in frequencies[:NAMED])
    cure = "" if spline else ": use the spline model"
    return f"The fit misses narrow features at frequency {listed}{cure}."


def _abnormality(check: Goodness, spline: bool, leaks_show: bool) -> str | None:
    grid = check.spectrum
    found = check.statistics
    # The test takes the bins to be independent, so is stricter than its level where they are not.
    abnormal = found["normality_p"] < FALSE_ALARM ** (1 / check.independence) * grid.independence**4
    if check.leakage and (abnormal or leaks_show):
        taper = max(TAPER_GROWTH * grid.taper, TAPER_SHARE * grid.duration)
        return (
            "Strong lines or a steep wall leak past the taper, which raises the PSD beside them "
            f"and lifts the whitened variance at both ends to {check.leakage:.1f}: "
            f"raise taper, to about {taper:.2g}."
        )
    if not abnormal:
        return None
    cure = "The series may not be stationary and Gaussian" if spline else "Try the spline model"
    return (
        f"The whitened data are not standard normal (variance {found['variance']:.3f}, "
        f"p = {found['normality_p']:.1g}): the PSD does not describe them. {cure}."
    )
