"""Whether the runs between gaps are pooled, and how long the epochs are."""

from collections.abc import Iterable, Sequence

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.choices import AS_GIVEN, Log
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import MIN_SAMPLES, Settings
from semipsd.readers.values.checks import is_mostly_missing

FROM_RUNS = "Over half of the samples are missing, so the runs between the gaps were pooled."
UNEVEN = (
    "The level changes alike in every epoch, as after a trigger or a blow. So they have no window, "
    "and all their samples count alike (set taper to change it)."
)
SHORT_SHARE = 0.1  # of the samples, that may be lost in runs that are shorter than an epoch


def pools_runs(channels: Iterable[Series], settings: Settings) -> bool:
    """Return whether these are pooled though the user did not ask for that."""
    return not settings.needing_one_series and any(map(is_mostly_missing, channels))


def known_runs(values: Array) -> Array:
    """Return the runs of samples that all the channels have."""
    return runs(~np.isnan(values.sum(axis=0)))


def common_length(blocks: Iterable[Sequence[Series]]) -> int:
    """Return the longest epoch that loses little in shorter runs, and gives more than one epoch."""
    found = (np.diff(known_runs(np.array(block)))[:, 0] for block in blocks)
    lengths = np.sort(np.concatenate([np.empty(0, int), *found]))
    usable = lengths[lengths >= MIN_SAMPLES]
    if usable.sum() <= lengths.sum() / 2:
        raise InputError(
            f"the epochs are too short to use: most samples lie in runs of under {MIN_SAMPLES}, "
            "which is the least that a PSD needs"
        )
    n = usable[np.searchsorted(usable.cumsum(), SHORT_SHARE * usable.sum(), "right")]
    return int(n if np.sum(usable >= n) > 1 else max(n // 2, MIN_SAMPLES))


def log_epochs(length: float, degree: int, flat: bool, settings: Settings, log: Log) -> None:
    """Record how epochs of this length are made, and which parts they cannot have."""
    log.choose("epochs", True, AS_GIVEN if settings.pooled else FROM_RUNS)
    reason = AS_GIVEN if settings.epoch_length else "That length uses the most of the data."
    log.choose("epoch_length", length, reason)
    reason = "The epochs are prewhitened, so that Hann's window leaves no bias."
    log.choose("taper", settings.taper, reason if settings.taper is None else AS_GIVEN)
    if flat:
        log.announce("taper", 0.0, UNEVEN)
    reason = "Each epoch has its own mean." if settings.detrend == "auto" else AS_GIVEN
    log.choose("trend", degree, reason, "detrend")
    for part in ("transients", "tones", "envelope"):
        log.choose(part, False, "It works on one series, of which a pool keeps no samples.")
