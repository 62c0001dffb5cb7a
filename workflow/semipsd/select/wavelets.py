"""How long the chains' wavelets may be, by those that the pilot found."""

import numpy as np

from semipsd.components.transients.prior import LOG_FREQUENCY, LONGEST, WaveletPrior
from semipsd.components.transients.search import BESIDE, LOUD
from semipsd.components.transients.wavelet import half_duration
from semipsd.core.arrays import Array
from semipsd.core.choices import Log


def choose_reach(prior: WaveletPrior, wavelets: Array, log: Log) -> WaveletPrior:
    """Return the prior for the chains, with no longer wavelets than the loud ones call for."""
    frequency, quality, snr = np.exp(wavelets[:, LOG_FREQUENCY:].T)
    needed = half_duration(frequency, quality)[snr > LOUD].max(initial=0)
    longest = float(np.clip(BESIDE * needed, *LONGEST))
    reason = "A long wavelet could pass for a line, so it is allowed only if a loud glitch has one."
    log.choose("long_wavelets", longest > LONGEST[0], reason, None)
    reason = "Leakage looks like wavelets at the ends, so they go there only after a loud glitch."
    log.choose("wavelets_at_ends", bool(np.isfinite(prior.admitted).any()), reason, None)
    return prior._replace(longest=longest)
