"""A user's program against release 2: all that its manual added. Never change what it asks."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import semipsd
from conftest import allowing, overlay, snakemake
from semipsd.cli import main

TIME = np.arange(1024) / 512
BURST = np.exp(-(((TIME - 1) / 0.01) ** 2)) * np.cos(440 * (TIME - 1))
X, OWN = np.random.default_rng(1).standard_normal((2, 1024))
HOLED = np.where(np.arange(1024) % 100 == 50, -999, X)
SAMPLER = {"iterations": 300, "burn_in": 100, "thin": 5, "chains": 2, "seed": 1, "threads": 1}
DATA = {"gaps": "fill", "missing": [-999], "detrend": "linear"}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"ms": 1e3 * TIME, "x": HOLED, "y": X + OWN}).to_csv("x.csv", index=False)
    pd.DataFrame({"time": TIME - 1, "burst": BURST}).to_csv("b.csv", index=False)
    return tmp_path


@pytest.mark.parametrize("segments", [1, 2])
def test_read_and_what_a_fit_is_used_for(folder, segments):
    stretch = {"channel": None, "column": "x", "start": 0, "duration": 2, "sample_rate": 512}
    series = semipsd.read(
        path="x.csv", time_column="ms", time_unit="ms", missing=-999, gaps="fill", **stretch
    )
    assert isinstance(series, semipsd.Series)
    assert (series.sample_rate, series.start, series.time.shape) == (512, 0, series.values.shape)
    assert "count as missing" in " ".join(series.notes)

    fit = semipsd.estimate_psd(series, segments=segments, **DATA, **SAMPLER)
    assert isinstance(fit, semipsd.PSDFit if segments == 1 else semipsd.SegmentedFit)
    assert np.array_equal(fit.filled[HOLED > -999], X[HOLED > -999])
    assert fit.power(fmin=10, fmax=100).shape[-2:] == (2, 40)
    assert fit.whiten(x=OWN).shape == OWN.shape
    assert fit.autocovariance(lags=4).shape == (4,)
    assert fit.plot(ax=pyplot.figure().subplots()).axes[0].has_data()
    assert fit.goodness["variance"] == pytest.approx(1, abs=0.3)
    assert "gaps" in fit.diagnostics["acceptance"]


def test_estimate_csd(folder):
    band = {"fmin": 5, "fmax": 250, "taper": 0.1, "gate": True, "lines": [60], "progress": False}
    fit = semipsd.estimate_csd(
        x={"a": HOLED, "b": X + OWN}, sample_rate=512, start=3, **band, **DATA, **SAMPLER
    )
    size = fit.frequency.size
    assert isinstance(fit, semipsd.CSDFit)
    assert (fit.channels, fit.seed, fit.median.shape) == (["a", "b"], 1, (size, 2, 2))
    assert fit.csd_draws().shape == (2, 40, size, 2, 2)
    transfer = fit.transfer(i="a", j=1)
    for curve in (
        fit.psd(i=0),
        fit.residual(i="b"),
        fit.coherence(i=0, j=1),
        transfer.gain,
        transfer.phase,
    ):
        lower, upper = curve.interval(level=0.5)
        assert np.mean((lower <= curve.median) & (curve.median <= upper)) == 1
    assert transfer.median.dtype == complex
    assert {"variance", "unexplained"} <= fit.goodness["a"].keys()
    assert {"delay", "mean_coherence", "coherent_share"} <= fit.summary()["pairs"][0].keys()
    assert {"psd_1", "residual_2_lower", "gain_1_2", "csd_1_2_imag"} <= {*fit.to_dataframe()}
    assert fit.to_arviz()["posterior"].sizes["draw"] == 40
    fit.plot().savefig("plot.png")
    fit.save("fit.parquet")
    assert str(semipsd.load("fit.parquet")) == str(fit)


@allowing("has no effect")
def test_reconstruct(folder):
    sought = {"arrival": 1, "window": 0.005, "background": 4, "remainder": False}
    fit = semipsd.reconstruct(
        [HOLED + 9 * BURST, OWN + 9 * BURST], "b.csv", 512, **sought, **DATA, **SAMPLER
    )
    assert isinstance(fit, semipsd.Reconstruction)
    assert (fit.false_alarm_probability, fit.log_coherence_odds > 0) == (0.2, True)


@pytest.mark.parametrize(
    ("command", "files"),
    [
        ("psd x.csv --column x", "filled.csv psd.txt"),
        (
            "csd x.csv --column x --column y --asd",
            "csd_band.csv csd.png psd_channel2.txt filled_channel1.csv",
        ),
        (
            "reconstruct x.csv --column x --basis b.csv --arrival 1 --background 2 --no-remainder",
            "waveform.csv",
        ),
    ],
    ids=["psd", "csd", "reconstruct"],
)
def test_flags(command, files, folder):
    common = """--out out --time-column ms --time-unit ms --gaps fill --missing -999 runs
        --detrend 2 --iterations 300 --seed 1"""
    assert main([*command.split(), *common.split()]) == 0
    assert {*files.split()} <= {path.name for path in (folder / "out").iterdir()}
    assert json.loads((folder / "out/summary.json").read_text())["seed"] == 1


@pytest.mark.slow
def test_config_keys_sheet_columns_and_targets(folder):
    row = {"file": "x.csv", "time_column": "ms", "time_unit": "ms", "missing": -999, "gaps": "fill"}
    signal = {"name": "b", "basis": "b.csv", "arrival": 1, "remainder": "no", "background": 2}
    rows = [row | {"name": "a", "csd": "yes", "detrend": "linear"}, row | signal]
    pd.DataFrame(rows).to_csv("sheet.csv", index=False)
    studies = {"comparison": "convergence gaps cross", "astrophysics": "remainder significance"}
    arguments = overlay(
        folder,
        samples="sheet.csv",
        experiments={"aligo": {"signal": {"remainder": True}}},
        studies={target: dict.fromkeys(names.split(), 1) for target, names in studies.items()},
        **dict.fromkeys(("strain_files", "glitch_files", "other_strain_files"), ("x.csv", "x.csv")),
    )
    targets = ["remainder_figures", "analyses", *studies]
    printed = snakemake(folder, *targets, "--dry-run", *arguments)
    assert {*targets, "fit_channels", "reconstruct"} <= {
        *re.findall(r"^(\w+) +\d+$", printed, re.M)
    }
