"""Series with gaps, and the short fits that the tests make of them."""

import numpy as np

import semipsd
from semipsd.core.seeds import stream
from semipsd_workflow.simulate.noise import ar_noise

N, AR = 1024, [1.5, -0.75]
INDEX, WHITE, RED = np.arange(N), stream(1).standard_normal(N), ar_noise(AR, N, stream(1))[0]
LOST = (stream(2).random(N) < 0.15) & (INDEX % (N - 1) > 0) | (abs(INDEX - 300) < 25)


def fit(x, **options):
    return semipsd.estimate_psd(x, **{"iterations": 3000, "chains": 1, "seed": 1} | options)


def error(found, truth):
    return np.abs(np.log(found.median / truth)).mean()


def said(found):
    return " ".join(text for text in found.warnings if "converged" not in text)
