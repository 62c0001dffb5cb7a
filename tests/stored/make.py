"""Store a small fit of every kind, and what it says, with whichever semipsd is on the path.

python tests/stored/make.py tests/stored/vN      once, when format version N is released
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import semipsd

SHORT = {"iterations": 300, "chains": 2, "seed": 1}
TIME = np.arange(512) / 256


def burst(time, phase=0.0):
    return np.exp(-((time / 0.05) ** 2)) * np.cos(2 * np.pi * 40 * time - phase)


def fits():
    one, other = np.random.default_rng(1).standard_normal((2, TIME.size))
    tones = 2 * np.sin(2 * np.pi * 60.2 * TIME) + np.sin(2 * np.pi * 91.7 * TIME)
    curve = ([1, 30, 128], [5, 1, 2])
    yield "lines", semipsd.estimate_psd(one + tones, 256, reference=curve, lines=[60], **SHORT)
    glitchy = one + 40 * burst(TIME - 1.3)
    yield "gate", semipsd.estimate_psd(glitchy, 256, gate=True, taper=0.2, fmin=8, **SHORT)

    lag = TIME[:128] - 0.25
    basis = pd.DataFrame({"time": lag, "cos": burst(lag), "sin": burst(lag, np.pi / 2)})
    network = [one + 6 * burst(TIME - 1), other + 5 * burst(TIME - 1.01, 1)]
    seen = {"arrival": 1, "responses": [(1, 0.2), (0.3, 0.9)], "delays": [0, 0.01], **SHORT}
    named = {"detectors": ["H1", "L1"], "window": 0.05, "prior": "shrink"}
    yield "network", semipsd.reconstruct(network, basis, 256, **named, **seen)
    halves = {"model": "bernstein", "segments": 2}
    yield "cross", semipsd.reconstruct(network, basis, 256, cross="free", **halves, **seen)
    kicked = one - 30 * np.exp(-(((np.arange(512) - 256) / 1.2) ** 2))
    source = {"catalogue": "standin", "pcs": 4, "arrival": 0.125}
    yield "source", semipsd.reconstruct(kicked, None, 2048, **source, **SHORT)

    holed = np.where((TIME > 0.5) & (TIME < 0.6), np.nan, one + tones + 5 * TIME)
    yield "gaps", semipsd.estimate_psd(holed, 256, detrend="linear", **SHORT)
    yield "segments", semipsd.estimate_psd(one, 256, segments=2, model="bernstein", **SHORT)
    searched = {"arrival": 1, "window": 0.01, "background": 2, "taper": 0.05}
    yield "background", semipsd.reconstruct(network[0], basis, 256, **searched, **SHORT)
    channels = {"a": one + tones, "b": np.roll(one, 5) + other - tones}
    yield "transients", semipsd.estimate_psd(glitchy, 256, transients=True, **SHORT)
    swelling = other * np.where(TIME > 1.2, 6, 1) + 3 * tones
    yield "envelope", semipsd.estimate_psd(swelling, 256, **SHORT)
    uneven = np.c_[one + tones, other].reshape(8, 64, 2) * np.arange(1, 9)[:, None, None]
    yield "epochs", semipsd.estimate_psd(uneven[..., 0], 256, epochs=True, **SHORT)
    yield "epochs_channels", semipsd.estimate_csd(uneven, 256, epochs=True, **SHORT)
    yield "spectrogram", semipsd.estimate_spectrogram(swelling, 256, taper=0.1, **SHORT)
    glide = one + 9 * np.sin(2 * np.pi * (30 * TIME + 15 * TIME**2))
    yield "glide", semipsd.estimate_spectrogram(glide, 256, **SHORT)
    faulty = one + 30 * (TIME == 1) + 9 * (TIME > 1.5)
    yield "faults", semipsd.estimate_psd(faulty, 256, **SHORT)
    yield "tails", semipsd.estimate_psd(one**3, 256, **SHORT)
    both = [one + 4 * burst(TIME - 1), other - 3 * burst(TIME - 1.004)]
    named = {"detectors": ["H1", "L1"], "strain": False, "arrival": 1, "window": 0.1}
    yield "burst", semipsd.reconstruct(both, None, 256, **named, **SHORT)
    yield "sky", semipsd.reconstruct(both, basis, 256, sky="free", **named, **SHORT)
    sought = {"parameters": {"phase": (-1, 1)}, "arrival": 1, "window": 0.05}
    yield "function", semipsd.reconstruct(both[0], burst, 256, **sought, **SHORT)
    ringing = 9 * burst(8 * (np.arange(512) - 330) / 2048)
    source |= {"taper": 0.01}
    yield (
        "completed",
        semipsd.reconstruct(
            [kicked + ringing, other + kicked - one + ringing], None, 2048, **source, **SHORT
        ),
    )
    yield "channels", semipsd.estimate_csd(channels, 256, **SHORT)


def told(fit):
    """What a user can get from a fit, thinned."""
    if hasattr(fit, "coherence"):
        curves = {"median": np.abs(fit.median), "lower": fit.coherence(0, 1).interval(0.5)[0]}
    elif hasattr(fit, "changed"):
        surfaces = {"median": fit.median, "lower": fit.interval()[0]}
        thinned = {name: values[::5, ::23].ravel().tolist() for name, values in surfaces.items()}
        return json.loads(json.dumps({"curves": thinned, "summary": fit.summary()}))
    else:
        curves = {
            "median": fit.median,
            "half": fit.interval(0.5),
            "all": fit.interval(uniform=True),
        }
    curves |= dict(fit.to_dataframe().items())
    for index, noise in enumerate(getattr(fit, "noise", [])):
        curves[f"noise {index}"] = [noise.median, *noise.interval()]
    thinned = {name: np.ravel(values)[::23].tolist() for name, values in curves.items()}
    return json.loads(json.dumps({"curves": thinned, "summary": fit.summary()}))


if __name__ == "__main__":
    warnings.simplefilter("ignore", semipsd.FitWarning)
    folder = Path(sys.argv[1])
    for name, fit in fits():
        fit.save(folder / f"{name}.parquet")
    found = {path.stem: told(semipsd.load(path)) for path in sorted(folder.glob("*.parquet"))}
    (folder / "told.json").write_text(json.dumps(found) + "\n")
