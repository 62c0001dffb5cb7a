"""What exports, the paper and the studies need from a result, beyond what users are promised."""

from collections.abc import Callable
from typing import Any, cast

from semipsd.core.arrays import Array
from semipsd.fit.signal.posterior import SignalPosterior
from semipsd.posterior.noise import NoisePosterior
from semipsd.results.many import PSDFits
from semipsd.results.psd import PSDFit
from semipsd.results.reconstruction import Reconstruction
from semipsd.results.result import Files, Result
from semipsd.results.segments import SegmentedFit
from semipsd.results.shape import ShapeFit


def signal_posterior(fit: Reconstruction) -> SignalPosterior:
    return cast(SignalPosterior, fit._posterior)


def noise_posteriors(fit: PSDFit | SegmentedFit) -> list[NoisePosterior]:
    return fit._posteriors


def columns(result: Result) -> dict[str, Array]:
    return result._columns()


def overview(result: Result) -> Callable[[Any], object]:
    """Return what draws the result's main picture on a figure."""
    return result._draw


def files(result: Result | PSDFits, asd: bool, shape: ShapeFit | None) -> Files:
    """Yield all that goes in a folder of results."""
    if isinstance(result, PSDFits):
        yield "summary.json", result._summary()
    else:
        yield "summary.json", result.summary() | ({"shape": shape.summary()} if shape else {})
        yield "posterior.parquet", result
    yield from result._files(asd)
    yield from shape._files() if shape else ()


def named_shape(result: Any, name: str | None) -> ShapeFit | None:
    """Return the fit of the shape with this name, if there is one. It issues no warning."""
    return None if name is None else cast(PSDFit, result)._shape(name)
