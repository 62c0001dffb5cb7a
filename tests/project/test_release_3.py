"""A user's program against release 3: all that its manual added. Never change what it asks."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import semipsd
from conftest import allowing, overlay, snakemake
from semipsd.cli import main

TIME = np.arange(1024) / 512
BURST = np.exp(-(((TIME - 1) / 0.01) ** 2)) * np.cos(440 * (TIME - 1))
X, OWN = np.random.default_rng(1).standard_normal((2, 1024))
SWELLING = X * np.where(TIME > 1.2, 6, 1) + 20 * np.cos(2 * np.pi * 60.2 * TIME)
SAMPLER = {"iterations": 300, "burn_in": 100, "thin": 5, "chains": 2, "seed": 1, "threads": 1}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = {"time": TIME, "x": X + 20 * BURST, "y": X + OWN, "z": SWELLING}
    pd.DataFrame(table).to_csv("x.csv", index=False)
    np.save("epochs.npy", X.reshape(8, 128))
    return tmp_path


def test_transients(folder):
    fit = semipsd.estimate_psd(X + 20 * BURST, 512, transients=True, **SAMPLER)
    (found,) = fit.transients
    assert {"time", "duration", "frequency", "snr", "probability"} <= found.keys()
    assert np.abs(fit.cleaned - X).max() < 3
    curve = fit.transient_waveform(whitened=True)
    assert curve.median.shape == curve.interval(level=0.5)[0].shape == X.shape
    assert fit.summary()["transients"] == fit.transients

    both = semipsd.estimate_csd([X + 20 * BURST, OWN], 512, transients=True, **SAMPLER)
    assert (both.transients[0]["channel"], both.cleaned.shape) == ("1", (1024, 2))
    other = np.roll(BURST, 200)
    beside = semipsd.reconstruct(X + 20 * BURST + 9 * other, other, 512, transients=True, **SAMPLER)
    assert "detector" in beside.transients[0]


@allowing("level changes with time")
def test_tones_and_an_envelope(folder):
    fit = semipsd.estimate_psd(SWELLING, 512, envelope=None, detrend="auto", **SAMPLER)
    (tone,) = fit.tones
    names = {"frequency", "amplitude", "phase"}
    assert tone.keys() == names | {f"{name}_interval" for name in names}
    assert fit.envelope.median.shape == fit.envelope.interval(level=0.5)[1].shape == X.shape
    assert {"lowest", "highest", "loudest_time", "shape_changes"} <= {*fit.summary()["envelope"]}
    assert semipsd.estimate_psd(SWELLING, 512, envelope=False, **SAMPLER).envelope is None
    assert not fit.summary()["interrupted"]


def test_epochs(folder):
    fit = semipsd.estimate_psd(X.reshape(8, 128), 512, epochs=True, **SAMPLER)
    assert isinstance(fit, semipsd.PSDFit)
    assert fit.summary()["epochs"]["count"] == 8
    both = semipsd.estimate_csd(np.c_[X, X + OWN], 512, epoch_length=0.25, **SAMPLER)
    assert both.coherence(0, 1).median.shape == fit.median.shape


def test_estimate_spectrogram(folder):
    band = {"fmin": 4, "fmax": 250, "taper": 0.05, "gate": False, "lines": [60], "reference": None}
    data = {"gaps": "fill", "missing": [-999], "detrend": "linear", "progress": False}
    fit = semipsd.estimate_spectrogram(
        x=SWELLING, sample_rate=512, start=3, **band, **data, **SAMPLER
    )
    shape = fit.time.size, fit.frequency.size
    assert isinstance(fit, semipsd.SpectrogramFit) and isinstance(fit.average, semipsd.PSDFit)
    assert fit.median.shape == fit.interval(level=0.5)[0].shape == shape
    assert fit.ratio.median.shape == fit.changed.shape == shape
    assert fit.psd(time=4).median.shape == shape[1:]
    assert fit.power(fmin=10, fmax=100).median.shape == shape[:1]
    assert (fit.change_probability > 0.9, type(fit.jumps)) == (True, list)
    assert fit.whiten(x=SWELLING).shape == X.shape
    assert {"time", "frequency", "median"} <= {*fit.to_dataframe()}
    assert fit.to_arviz()["posterior"].sizes["draw"] == 40
    fit.plot().savefig("plot.png")
    fit.save("fit.parquet")
    assert str(semipsd.load("fit.parquet")) == str(fit)


def test_transfer_functions_and_series(folder):
    fit = semipsd.estimate_csd({"a": X, "b": X + OWN}, 512, **SAMPLER)
    assert fit.resonances == []
    assert len(fit.plot_transfer(i="a", j="b").axes) == 3
    assert "unexplained_frequencies" in fit.goodness["b"]

    series = semipsd.read("x.csv", column="y")
    assert (series.unit, series.time_zero, series.end) == ("", None, 2)
    assert series.excerpt(first=512, stop=1024).when(index=0) == "1"
    assert series.noting("A note.").notes[-1] == "A note."
    assert series.spans(runs=np.array([[0, 512]]), most=1) == "0 to 1"


@pytest.mark.parametrize(
    ("command", "files"),
    [
        (
            "psd x.csv --column x --transients --no-envelope",
            "transients.csv transients.png cleaned.hdf5",
        ),
        ("psd x.csv --column z --envelope --no-transients --detrend auto", "envelope.csv"),
        ("psd epochs.npy --sample-rate 512 --epochs --epoch-by rows", "psd_band.csv"),
        ("csd x.csv --column x --column y --epoch-length 0.25", "bode_channel2.png"),
        ("spectrogram x.csv --column z", "spectrogram.npz spectrogram.png psd.txt"),
    ],
    ids=["transients", "envelope", "epochs", "csd", "spectrogram"],
)
def test_flags(command, files, folder):
    assert main([*command.split(), "--out=out", "--iterations=300", "--seed=1"]) == 0
    assert {*files.split()} <= {path.name for path in (folder / "out").iterdir()}
    assert json.loads((folder / "out/summary.json").read_text())["seed"] == 1


@pytest.mark.slow
def test_config_keys_sheet_columns_and_targets(folder):
    row = {"file": "x.csv", "column": "x"}
    rows = [
        row | {"name": "a", "transients": "yes", "envelope": "no"},
        row | {"name": "b", "epoch_length": 0.25},
        row | {"name": "c", "spectrogram": "yes"},
        {
            "name": "d",
            "file": "epochs.npy",
            "sample_rate": 512,
            "epochs": "yes",
            "epoch_by": "rows",
        },
    ]
    pd.DataFrame(rows).to_csv("sheet.csv", index=False)
    studies = {
        "validation": "components pooling surfaces",
        "comparison": "transfer epochs spectrogram",
        "astrophysics": "transients",
    }
    arguments = overlay(
        folder,
        samples="sheet.csv",
        analysis={"transients": False, "envelope": None, "detrend": "auto"},
        studies={target: dict.fromkeys(names.split(), 1) for target, names in studies.items()},
        **dict.fromkeys(("strain_files", "glitch_files", "other_strain_files"), ("x.csv", "x.csv")),
    )
    printed = snakemake(folder, "analyses", *studies, "--dry-run", *arguments)
    assert {"analyses", *studies, "fit_epochs", "reduce_record"} <= {
        *re.findall(r"^(\w+) +\d+$", printed, re.M)
    }
