"""What exports, the paper and the studies need from a result, beyond what users are promised."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from semipsd.core.arrays import Array
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.fit.signal.posterior import SignalPosterior
from semipsd.results.csd import CSDFit
from semipsd.results.psd import PSDFit
from semipsd.results.reconstruction import Reconstruction
from semipsd.results.result import Result
from semipsd.results.segments import SegmentedFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Picture = Callable[["Figure"], object]


def signal_posterior(fit: Reconstruction) -> SignalPosterior:
    return fit._posterior


def noise_posteriors(fit: PSDFit | SegmentedFit) -> list[NoisePosterior]:
    return fit._posteriors


def noise_by_detector(fit: Reconstruction) -> list[PSDFit | SegmentedFit]:
    return [noise for _, noise in fit._noise_by_detector]


def by_channel(fit: CSDFit) -> list[tuple[Array, PSDFit]]:
    """Each one's median PSD, and the fit that knows its goodness and its gaps."""
    return [(fit.median[:, i, i].real, part) for i, part in enumerate(fit._parts)]


def overview(result: Result) -> Picture:
    return result._draw


def goodness(fit: PSDFit | SegmentedFit) -> Picture:
    from semipsd.plots.goodness import Whitened, draw_goodness

    whitened = [Whitened(c.spectrum, c.coefficients, c.series, c.threshold) for c in fit._checks]
    return lambda figure: draw_goodness(figure, whitened, fit._posteriors[0].time_unit)


def columns(result: Result) -> dict[str, Array]:
    return result._columns()


def filled(fit: PSDFit | SegmentedFit) -> dict[str, Array] | None:
    """Columns of the completed series, if anything was missing."""
    if not len(gaps := fit._gaps):
        return None
    values, missing = fit.filled, np.zeros(fit.filled.size + 1, int)
    np.add.at(missing, gaps, np.tile([1, -1], (len(gaps), 1)))
    time = fit._grid.start + np.arange(values.size) / fit._grid.sample_rate
    return {"time": time, "value": values, "missing": missing.cumsum()[:-1]}
