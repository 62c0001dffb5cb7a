"""How the segment of a spectrogram differs from that of a PSD."""

from dataclasses import replace

import numpy as np

from semipsd.core.choices import Log
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.select.band import DETECTOR_TAPER, announce_taper
from semipsd.select.condition import condition
from semipsd.select.segment import Segment
from semipsd.select.strain import choose_strain

# Under the usual taper, strain's lines ring at the ends as if they changed. So it lasts this many
# seconds, but within these shares of the stretch.
TAPER = 1.0
TAPER_SHARES = np.array([1 / 32, 1 / 8])


def condition_for_a_surface(series: Series, settings: Settings) -> Segment:
    """Return the one segment of a `checked` series."""
    log = Log()
    log.choose("transients", False, "A spectrogram shows them, so they are not taken out.", None)
    settings = replace(settings, transients=False)
    if choose_strain(series, len(series), settings, log):
        taper = round(float(np.clip(TAPER, *TAPER_SHARES * len(series) / series.sample_rate)), 1)
        if settings.taper is None and taper > DETECTOR_TAPER:
            settings = replace(settings, taper=taper)
            announce_taper(taper, log)
        log.notes.append("Detector strain: signals and glitches stay, and show as changes.")
    return condition(series, settings, log=log)[0]
