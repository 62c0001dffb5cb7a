"""What is known of gravitational-wave detectors' data, and of GWOSC's files."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.series import Series
from semipsd.core.words import first_few

STRAIN = re.compile(r"(\w\w):(?!.*(mask|state|dq)).*(strain|hoft|hrec|\bh_\d+hz|der_data_h)", re.I)
QUALITY = ["DATA", *(f"{search}_CAT{n}" for search in ("CBC", "BURST") for n in (1, 2, 3))]
INJECTIONS = [f"NO_{kind}_HW_INJ" for kind in ("CBC", "BURST", "DETCHAR", "CW", "STOCH")]
FIRST_OF_O1, FIRST_OF_O4 = 1.1e9, 1.3e9  # GPS times in the breaks before those runs
LASTING = re.compile("CW|STOCH")  # injections that are on for months, and too weak to see
# In Hz, from GWOSC's technical details of each run. For the other detectors, far below 20 Hz there
# is no calibration or no sensitivity.
BANDS, USUAL_BAND = {"K1": (30.0, 1500.0), "G1": (40.0, 6000.0)}, (20.0, np.inf)
FILTERED_FROM, USUALLY_FILTERED_FROM = {"K1": 1500, "G1": 1620}, 1700  # at 4096 Hz


class Mask(NamedTuple):
    """GWOSC's flags: a number for each second, with a bit for each name."""

    bits: Array
    start: float
    names: Sequence[str]

    @classmethod
    def unnamed(cls, bits: Array, start: float, injections: bool) -> "Mask":
        """With the names of its run. Before O1 there were others, of which only two are known."""
        if start < FIRST_OF_O1:
            return cls(bits, start, ["HW" if injections else "DATA"])
        more = ["STOCH_CAT1", "CW_CAT1"] if start > FIRST_OF_O4 else []
        return cls(bits, start, INJECTIONS if injections else QUALITY + more)


def usable_band(detector: str) -> tuple[float, float]:
    return BANDS.get(detector, USUAL_BAND)


def detector_of(channel: str) -> str:
    """H1, for a channel such as H1:GWOSC-4KHZ_R1_STRAIN."""
    return found[1] if (found := STRAIN.match(channel)) else ""


def from_gwosc(series: Series, masks: Sequence[Mask] = ()) -> Series:
    """With what GWOSC says of its band, and against this stretch."""
    notes, warnings = _band_notes(series), []
    for bits, start, names in masks:
        low, flagged = max(0, int(series.start - start)), {}
        own = np.asarray(bits[low : int(np.ceil(series.end - start))], float)
        for bit, name in enumerate(names):
            # A bit says that all is well, but in S5 and S6, HW_CBC and so on say that it is not.
            state = np.nan_to_num(own).astype(np.int64) >> bit & 1
            if len(bad := runs((state == name.startswith("HW")) & ~np.isnan(own)) + low + start):
                flagged[name] = first_few([f"{a:.14g} to {b:.14g}" for a, b in bad], 5)
        if len(names) > 1:
            flagged.pop("HW", None)  # which stands for any of the kinds
        for times in dict.fromkeys(flagged.values()):
            failed = [name for name in flagged if flagged[name] == times]
            kinds = [re.sub("NO_|_?HW_?|INJ", "", name) for name in failed if "HW" in name]
            if not kinds:
                warnings.append(
                    f"The data fail GWOSC's quality flags {', '.join(failed)} from {times}."
                )
            else:
                listed = ", ".join(kinds) or "of an unknown kind"
                text = f"The data hold a hardware injection ({listed}) from {times}."
                (notes if all(map(LASTING.match, kinds)) else warnings).append(text)
    return replace(series.noting(*notes), warnings=(*series.warnings, *warnings))


def _band_notes(series: Series) -> list[str]:
    if round(series.sample_rate) == 4096:
        knee = FILTERED_FROM.get(series.detector, USUALLY_FILTERED_FROM)
        return [f"GWOSC's 4 kHz strain is filtered from about {knee} Hz: the PSD falls there."]
    usual = round(series.sample_rate) == 16384 and series.detector not in BANDS
    return ["GWOSC's 16 kHz strain is calibrated only up to 5 kHz."] * usual
