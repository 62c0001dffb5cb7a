"""Stand-in waveforms: a phenomenological model of rotating core collapse, not a simulation.

Each has a slow rise during collapse, a trough at bounce, a ring-down of the proto-neutron star,
and stochastic convection. The first three grow with β until centrifugal support softens the
bounce, near β = 0.1; convection matters most for slow rotators.
"""

import numpy as np

from semipsd.catalogue import grid
from semipsd.catalogue.prepare import Catalogue
from semipsd.core.arrays import Array
from semipsd.core.seeds import stream

LABEL = "stand-in waveforms (phenomenological)"
ADVICE = (
    "The injected signals and the PCs are STAND-IN waveforms, not the paper's. For the real "
    "catalogue, which is downloaded once:\n    make ARGS='--config catalogue=abdikamalov'"
)
MS = np.arange(-4096, 4096) / 32.768  # milliseconds from the bounce


def catalogue() -> Catalogue:
    models = grid.BASE + grid.TEST
    return Catalogue(
        LABEL,
        {model.name: (MS / 1e3, waveform(model)) for model in models},
        aligned=True,
        held_out=[model.name for model in grid.TEST],
        parameters=grid.parameters(models),
    )


def waveform(model: grid.Model) -> Array:
    """h+ at 10 kpc. The random parts depend on the model alone."""
    rng, t, beta = stream(2014, model.name), MS, model.beta
    support = 1 / (1 + np.exp(-(beta - 0.12) / 0.03))
    differential = (3 - model.a_index) / 2
    strength = 11 * np.tanh(beta / 0.075) * (1 - 0.4 * support) * (1 + 0.06 * differential)
    after = np.maximum(t, 0)

    width = 0.28 + 0.9 * support**2 + 0.1 * np.exp(-beta / 0.01)
    onset = -2.3 * width
    collapse = 0.5 / (1 + np.maximum(onset - t, 0) / (2.5 * width)) ** 1.1
    collapse += 0.03 * rng.uniform(0.3, 1.5) * np.exp(-0.5 * ((t + 55) / 40) ** 2)  # early infall
    collapse /= 1 + np.exp(np.clip((t - 0.55 * onset) / (0.3 * width), -50, 50))
    bounce = -np.exp(-0.5 * (t / width) ** 2)

    pitch = (0.76 + 0.6 * beta) * (1 - 0.55 * support**2) * (1 + 0.02 * rng.standard_normal())
    ring = np.zeros_like(t)
    modes = ((1.0, 0.85, 1.4), (0.93 + 0.02 * differential, 0.2, 9.0), (0.3, 0.13, 7.0))
    for ratio, size, decay in modes:
        drift = 1 + 0.002 * rng.standard_normal() * after
        phase = 2 * np.pi * pitch * ratio * after * drift
        ring -= (
            size
            * np.cos(phase)
            * np.exp(-after / decay)
            * (1 - np.exp(-((after / (1.6 * width)) ** 4)))
        )

    def rumble(centre: float, spread: float) -> Array:
        """Noise of unit variance in a band of kHz."""
        shape = np.exp(-0.5 * ((np.fft.rfftfreq(t.size, t[1] - t[0]) - centre) / spread) ** 2)
        noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(t.size)) * shape)
        return noise / noise.std()

    prompt = (after / 8) ** 2 * np.exp(2 - after / 4) + 0.15 * (after / 25) * np.exp(1 - after / 25)
    convection = (0.35 + 0.55 * np.exp(-beta / 0.04)) * prompt * rumble(0.09, 0.07)
    convection += 0.2 * (1 - np.exp(-after / 3)) * np.exp(-after / 45) * rumble(0.8, 0.3)
    return 1e-21 * (strength * (collapse + bounce + ring * (1 - 0.5 * support)) + convection)
