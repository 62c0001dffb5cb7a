"""Stored posteriors, as results."""

from collections.abc import Sequence

from semipsd.core.settings import File
from semipsd.fit.csd.fit import CrossPosterior
from semipsd.fit.joint.posterior import NoisePosterior, SignalPosterior
from semipsd.results.csd import CSDFit
from semipsd.results.psd import PSDFit
from semipsd.results.reconstruction import Reconstruction
from semipsd.results.segments import SegmentedFit
from semipsd.store.posteriors import load_posterior

AnyResult = PSDFit | SegmentedFit | Reconstruction | CSDFit


def load(path: File) -> AnyResult:
    """Open a posterior that `save`, the command line or the workflow stored."""
    posterior = load_posterior(path)
    if isinstance(posterior, SignalPosterior):
        return Reconstruction(posterior)
    if isinstance(posterior, CrossPosterior):
        return CSDFit(posterior)
    if isinstance(posterior, NoisePosterior):
        return PSDFit(posterior)
    return SegmentedFit(posterior.segments)


def load_parts(paths: Sequence[File]) -> AnyResult:
    """From the workflow's chains: one file, or one for each segment."""
    if len(paths) == 1:
        return load(paths[0])
    parts = map(load_posterior, paths)
    return SegmentedFit([part for part in parts if isinstance(part, NoisePosterior)])
