"""Posteriors on disk."""

from dataclasses import dataclass
from os import PathLike

from semipsd.components.coupling.fractions import Fractions
from semipsd.components.coupling.model import Regression
from semipsd.core.basis import Basis
from semipsd.core.draws import Draws, Ragged
from semipsd.core.errors import InputError
from semipsd.core.settings import Schedule
from semipsd.core.spectra import Spectrum
from semipsd.fit.csd.posterior import CrossPosterior
from semipsd.fit.joint.posterior import NoisePosterior, Pooling
from semipsd.fit.joint.total import Levels, Total
from semipsd.fit.signal.posterior import SignalPosterior
from semipsd.fit.spectrogram.autoregression import Autoregression
from semipsd.fit.spectrogram.frames import Frames
from semipsd.fit.spectrogram.posterior import SurfacePosterior
from semipsd.noise.bernstein.model import Bernstein
from semipsd.noise.pooled.model import Pooled
from semipsd.noise.spline.model import Spline
from semipsd.store.lorentzians import Lorentzians
from semipsd.store.records import read_records, write_records


@dataclass
class Segments:
    segments: list[NoisePosterior]


Posterior = NoisePosterior | Segments | SignalPosterior | CrossPosterior | SurfacePosterior
CLASSES = {
    "basis": Basis,
    "bernstein": Bernstein,
    "cross": CrossPosterior,
    "regression": Regression,
    "fractions": Fractions,
    "lorentzians": Lorentzians,
    "spline": Spline,
    "total": Total,
    "levels": Levels,
    "pooled": Pooled,
    "pooling": Pooling,
    "draws": Draws,
    "ragged": Ragged,
    "noise": NoisePosterior,
    "schedule": Schedule,
    "segments": Segments,
    "signal": SignalPosterior,
    "spectrum": Spectrum,
    "surface": SurfacePosterior,
    "frames": Frames,
    "autoregression": Autoregression,
}


def save_posterior(posterior: Posterior, path: str | PathLike) -> None:
    write_records(posterior, path, CLASSES)


def load_posterior(path: str | PathLike) -> Posterior:
    found = read_records(path, CLASSES, "a posterior")
    if not isinstance(found, Posterior):
        raise InputError(f"{path} is a file of semipsd's, but not a posterior")
    return found
