"""A component that the library has never heard of is sampled, stored, loaded and summarised."""

import json

import numpy as np
import pytest

import semipsd
from semipsd.components.linear import Linear
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.export.folder import export
from semipsd.fit.psd import fit_one
from semipsd.mcmc.progress import Progress
from semipsd.select.condition import condition

N, HEIGHT = 1024, 5.0
STEP = 1.0 * (np.arange(N) >= 600)


class Step(Linear):
    """A jump in the mean at a known time."""

    name = "step"
    terms = (0,)
    coefficients = np.zeros(1)
    precisions = np.zeros(1)

    def columns(self, likelihood, j):
        return likelihood.terms[j].transform(STEP[None])

    def update(self, likelihood, rng):
        """Its block draws it."""

    def draw(self):
        return {"height": self.coefficients[0]}


def test_it_needs_no_other_edit(tmp_path):
    x = stream(1).standard_normal(N) + HEIGHT * STEP
    x[590:597] = np.nan
    settings = Settings(iterations=1500, seed=1, detrend="constant")
    (segment,) = condition(Series(x, 1.0), settings)
    fit = semipsd.PSDFit(fit_one(segment, settings, Progress(), Step()))
    assert np.abs(np.log(fit.median / 2)).max() < 0.5

    export(fit, tmp_path)
    loaded = semipsd.load(tmp_path / "posterior.parquet")
    height = json.loads((tmp_path / "summary.json").read_text())["parts"]["step"]["height"]
    assert height == loaded.summary()["parts"]["step"]["height"]
    assert height["median"] == pytest.approx(HEIGHT, abs=0.4)
    assert height["lower"] < height["median"] < height["upper"] < height["lower"] + 1
    assert loaded.to_arviz()["posterior"]["step_height"].shape == (2, 100)

    without = semipsd.PSDFit(fit_one(segment, settings, Progress()))
    assert without.median[0] > 100  # This is the control.
