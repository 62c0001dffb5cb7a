"""The first fit on a machine compiles on two cores.

A noise model's kernel takes longer than all the others together, so a second process compiles it
into the cache. Meanwhile this one compiles those of the pilot and of the summaries.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from semipsd.core.cores import available_threads
from semipsd.core.draws import Draws, Ragged
from semipsd.core.seeds import stream
from semipsd.core.settings import Settings
from semipsd.core.spectra import plain_spectrum
from semipsd.kernels import jit
from semipsd.kernels.diagnostics import diagnose
from semipsd.noise.bernstein.kernel import advance as bernstein_kernel
from semipsd.noise.bernstein.model import Bernstein
from semipsd.noise.model import Startable
from semipsd.noise.spline.continuum import ORDER, spline_size
from semipsd.noise.spline.kernel import advance as spline_kernel
from semipsd.noise.spline.model import Spline

KERNELS: dict[str, Any] = {"bernstein": bernstein_kernel, "spline": spline_kernel}


def compile_chain(name: str) -> None:
    """Compile the kernel of this noise model, by making one draw."""
    rng = stream(0)
    spectrum = plain_spectrum(rng.standard_normal(64), 1.0)
    power = spectrum.periodogram
    ones = np.ones(spectrum.bins.size)
    model: Startable = Bernstein.of(spectrum, ones, Settings.k_max, Settings.degree_prior)
    if name == "spline":
        position = np.linspace(0, 4.5, ones.size)
        prior = Spline.prior_on(spectrum, np.empty(0), ones < 0, np.zeros(spline_size(position)), 4)
        model = Spline(position, ones, prior=prior)
    model.start(power, ones, rng).update(power, 1, 1)


def compile_summaries(name: str) -> None:
    diagnose(stream(0).standard_normal((1, 1, 64)))
    if name == "spline":
        no_lines = Ragged.of([np.empty(0, np.int32)])
        draws = Draws({"coefficients": np.zeros((1, ORDER)), "gains": no_lines})
        Spline(np.zeros(1), np.ones(1)).psd(draws, 0, 1)


def load_cached() -> None:
    """Load each chain's kernel that another process has compiled by now."""
    for name, kernel in KERNELS.items():
        if jit.is_cached(kernel) and not kernel.signatures:
            compile_chain(name)


@contextmanager
def compiling_ahead(settings: Settings) -> Iterator[None]:
    """Enclose a pilot. If the second process fails, the chain compiles its kernel as usual."""
    name = settings.model
    cores = settings.threads or available_threads()
    second = _start(name) if cores > 1 and jit.awaits_caching(KERNELS[name]) else None
    if second is None:
        yield
        return
    jit.announce()
    try:
        yield
        compile_summaries(name)
        second.wait()
    finally:
        second.kill()
        second.wait()


def _start(name: str) -> subprocess.Popen | None:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    command = [sys.executable, "-P", "-m", __name__, name]
    silent = subprocess.DEVNULL
    try:
        return subprocess.Popen(command, env=environment, stdout=silent, stderr=silent)
    except OSError:
        return None


if __name__ == "__main__":
    compile_chain(sys.argv[1])
