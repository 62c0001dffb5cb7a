"""Warnings about the data as they came: their faults, and power that the fit does not match."""

import numpy as np

from semipsd.core.comparison import Comparison
from semipsd.core.faults import Fault
from semipsd.core.words import first_few
from semipsd.posterior.noise import NoisePosterior

NAMED = 3  # times in a warning


def fault_warning(fault: Fault, posterior: NoisePosterior) -> str:
    """Say where it is, how large, and what it does to the PSD."""
    grid = posterior.spectrum
    times = [posterior.when(grid.start + at / grid.sample_rate) for at in fault.samples]
    listed = first_few(times, NAMED)
    size = f"{np.abs(fault.sizes).max():.2g} {posterior.unit}".strip()
    rise = f"{fault.excess:.0%}" if fault.excess < 1 else f"a factor of {1 + fault.excess:,.0f}"
    effect = f"That raises the PSD by {rise} in some octave"
    if fault.kind == "settling":
        return (
            f"The series starts {size} away, and is settling until {listed}. {effect}: leave out "
            f"its first {fault.samples[0]:,} samples, as with --start."
        )
    noun = fault.kind.removesuffix("s")
    found = f"There is a {noun} of {size} at {listed}"
    them = "it"
    if len(times) > 1:
        found = f"There are {len(times):,} {noun}s of up to {size}, at {listed}"
        them = "them"
    cure = f"fit {them} too, with --detrend steps (detrend='steps')"
    if fault.kind == "spikes":
        cure = f"treat {them} as missing, with --missing spikes (missing='spikes')"
    return f"{found}. {effect}: {cure}."


def audit_warning(comparison: Comparison | None, subject: str = "the fit") -> str | None:
    """Say where the fit's power is furthest from the data's, if it is too far."""
    if comparison is None or comparison.shortfalls.max() <= 1:
        return None
    worst = comparison.shortfalls.argmax()
    ratio = comparison.ratio[worst]
    others = np.sum(comparison.shortfalls > 1) - 1
    more = f", and it is off in {others} more of the octaves" if others else ""
    return (
        f"From frequency {comparison.low[worst]:.3g} to {comparison.high[worst]:.3g} {subject} "
        f"has {ratio:.2g} times the power that the data have{more}. Do not trust the PSD there."
    )
