"""Bayesian estimation of a noise spectrum, alone or jointly with a signal.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from semipsd.core.errors import FitWarning, InputError
from semipsd.core.version import VERSION

__version__ = VERSION
__all__ = [
    "CSDFit",
    "FitWarning",
    "InputError",
    "PSDFit",
    "Reconstruction",
    "SegmentedFit",
    "Series",
    "SpectrogramFit",
    "estimate_csd",
    "estimate_psd",
    "estimate_psds",
    "estimate_spectrogram",
    "load",
    "read",
    "reconstruct",
]

if TYPE_CHECKING:
    from semipsd.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        # On first use, so that a job which needs no sampler does not wait for numba.
        if name in __all__:
            return getattr(import_module("semipsd.api"), name)
        raise AttributeError(f"module 'semipsd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
