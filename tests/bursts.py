"""A burst as a basis, and the short reconstructions that the tests make with it."""

import numpy as np
import pandas as pd

import semipsd
from semipsd.core.seeds import stream

RATE, TIME = 512, np.arange(1024) / 512
LAG = np.arange(-100, 100) / RATE


def burst(time, phase=0.0):
    return np.exp(-((time / 0.03) ** 2)) * np.cos(2 * np.pi * 70 * time - phase)


TABLE = pd.DataFrame({"time": LAG, "cos": burst(LAG), "sin": burst(LAG, np.pi / 2)})


def noise(seed=0):
    return stream(seed).standard_normal(TIME.size)


def fit(x, basis=TABLE, **options):
    usual = {"sample_rate": RATE, "iterations": 1500, "thin": 2, "chains": 1, "seed": 1}
    return semipsd.reconstruct(x, basis, **usual | options)
