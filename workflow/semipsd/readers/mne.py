"""MNE's `Raw` and `Epochs`, which are known by their attributes."""

from collections.abc import Callable
from functools import partial
from typing import Any

from semipsd.core.errors import InputError
from semipsd.core.series import Series

UNITS = {107: "V", 112: "T", 201: "T/m"}  # by FIFF's code
NO_SIGNALS = ("stim", "syst", "ias", "chpi", "exci")  # the types of triggers and status channels


def is_recording(x: Any) -> bool:
    return hasattr(type(x), "ch_names") and hasattr(type(x), "get_data")


def has_epochs(x: Any) -> bool:
    return is_recording(x) and hasattr(x, "events")


def readers(x: Any) -> dict[str, Callable[[], Series | list[Series]]]:
    """Return a reader of each channel that holds a signal, by name."""
    channels = enumerate(zip(x.ch_names, x.get_channel_types(), strict=True))
    # Epochs that are not loaded yet are read for all the channels at once, so only once.
    x = x.copy().load_data() if has_epochs(x) and not x.preload else x
    return {name: partial(_read, x, at) for at, (name, kind) in channels if kind not in NO_SIGNALS}


def _read(x: Any, at: int) -> Series | list[Series]:
    if x.ch_names[at] in x.info["bads"]:
        raise InputError("it is marked as bad, in info['bads']")
    rate = float(x.info["sfreq"])
    unit = UNITS.get(int(x.info["chs"][at]["unit"]), "")
    series = partial(Series, sample_rate=rate, start=float(x.times[0]), unit=unit)
    if has_epochs(x):
        return [*map(series, x.get_data([at], verbose=False)[:, 0])]
    if not hasattr(x, "first_samp"):  # an average of epochs, which has no annotations
        return series(x.get_data([at])[0])
    notes = ("Spans with a BAD annotation are taken as missing.",) if len(x.annotations) else ()
    return series(x.get_data([at], reject_by_annotation="NaN", verbose=False)[0], notes=notes)
