"""Stored posteriors, as results."""

from collections.abc import Sequence

from semipsd.core.settings import File

# A file can hold only the kinds of record whose classes have been imported.
from semipsd.noise.bernstein.model import Bernstein  # noqa: F401
from semipsd.noise.pooled.model import Pooled  # noqa: F401
from semipsd.noise.spline.model import Spline  # noqa: F401
from semipsd.posterior.noise import NoisePosterior
from semipsd.posterior.tree import Posterior
from semipsd.results.csd import CSDFit
from semipsd.results.psd import PSDFit
from semipsd.results.reconstruction import Reconstruction
from semipsd.results.result import view
from semipsd.results.segments import SegmentedFit
from semipsd.results.spectrogram import SpectrogramFit
from semipsd.store.lorentzians import Lorentzians  # noqa: F401
from semipsd.store.records import read_stored

AnyResult = PSDFit | SegmentedFit | Reconstruction | CSDFit | SpectrogramFit


def load(path: File) -> AnyResult:
    """Open a posterior that `save`, the command line or the workflow stored.

    Parameters
    ----------
    path : str or path-like
        A Parquet file, from this release or from any earlier one.

    Returns
    -------
    PSDFit, SegmentedFit, Reconstruction, CSDFit or SpectrogramFit
        The result as it was stored.

    Raises
    ------
    InputError
        If the file is damaged, is not a posterior, or is from a later release.

    Examples
    --------
    >>> import numpy as np, semipsd
    >>> x = np.random.default_rng(1).standard_normal(512)
    >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
    >>> fit.save("fit.parquet")
    >>> np.array_equal(semipsd.load("fit.parquet").median, fit.median)
    True
    """
    return view(read_stored(path, Posterior, "a posterior"))


def load_parts(paths: Sequence[File]) -> AnyResult:
    """Open the workflow's chains, which are in one file or in one for each segment."""
    if len(paths) == 1:
        return load(paths[0])
    return SegmentedFit([read_stored(path, NoisePosterior, "a segment's PSD") for path in paths])
