"""What is known of gravitational-wave detectors' data, and of GWOSC's files."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.series import Series

STRAIN = re.compile(r"(\w\w):(?!.*(mask|state|dq)).*(strain|hoft|hrec|\bh_\d+hz|der_data_h)", re.I)
QUALITY = ["DATA", *(f"{search}_CAT{n}" for search in ("CBC", "BURST") for n in (1, 2, 3))]
INJECTIONS = [f"NO_{kind}_HW_INJ" for kind in ("CBC", "BURST", "DETCHAR", "CW", "STOCH")]
LASTING = re.compile("CW|STOCH")  # injections that are on for months, and too weak to see
BAND_NOTES = {
    4096: "GWOSC's 4 kHz strain is filtered from about 1700 Hz: the PSD falls there.",
    16384: "GWOSC's 16 kHz strain is calibrated only up to 5 kHz.",
}


class Mask(NamedTuple):
    """GWOSC's flags: a number for each second, in which each bit that is set says all is well."""

    bits: Array
    start: float
    names: Sequence[str]


def detector_of(channel: str) -> str:
    """H1, for a channel such as H1:GWOSC-4KHZ_R1_STRAIN."""
    return found[1] if (found := STRAIN.match(channel)) else ""


def from_gwosc(series: Series, masks: Sequence[Mask] = ()) -> Series:
    """With what GWOSC says of its band, and against this stretch."""
    notes, warnings = [*filter(None, [BAND_NOTES.get(round(series.sample_rate))])], []
    for bits, start, names in masks:
        low = max(0, int(series.start - start))
        own, flagged = np.nan_to_num(bits[low : int(np.ceil(series.end - start))], nan=-1), {}
        for bit, name in enumerate(names):
            if len(bad := runs(own.astype(np.int64) >> bit & 1 == 0) + low + start):
                times = ", ".join(f"{a:.14g} to {b:.14g}" for a, b in bad[:5])
                flagged[name] = times + f" and {len(bad) - 5} more" * (len(bad) > 5)
        for times in dict.fromkeys(flagged.values()):
            failed = [name for name in flagged if flagged[name] == times]
            kinds = [name.split("_")[1] for name in failed if name.startswith("NO_")]
            if not kinds:
                warnings.append(
                    f"The data fail GWOSC's quality flags {', '.join(failed)} from {times}."
                )
            else:
                text = f"The data hold a hardware injection ({', '.join(kinds)}) from {times}."
                (notes if all(map(LASTING.match, kinds)) else warnings).append(text)
    return replace(series.noting(*notes), warnings=(*series.warnings, *warnings))
