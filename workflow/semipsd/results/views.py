"""What exports, the paper and the studies need from a result, beyond what users are promised."""

from collections.abc import Callable
from typing import Any, cast

from semipsd.core.arrays import Array
from semipsd.fit.signal.posterior import SignalPosterior
from semipsd.posterior.noise import NoisePosterior
from semipsd.results.psd import PSDFit
from semipsd.results.reconstruction import Reconstruction
from semipsd.results.result import Files, Result
from semipsd.results.segments import SegmentedFit


def signal_posterior(fit: Reconstruction) -> SignalPosterior:
    return cast(SignalPosterior, fit._posterior)


def noise_posteriors(fit: PSDFit | SegmentedFit) -> list[NoisePosterior]:
    return fit._posteriors


def columns(result: Result) -> dict[str, Array]:
    return result._columns()


def overview(result: Result) -> Callable[[Any], object]:
    """Return what draws the result's main picture on a figure."""
    return result._draw


def files(result: Result, asd: bool) -> Files:
    return result._files(asd)
