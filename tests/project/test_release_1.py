"""A user's program against release 1: all that its manual named. Never change what it asks."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import semipsd
from conftest import allowing, overlay, snakemake
from semipsd.cli import main

TIME = np.arange(1024) / 512
BURST = np.exp(-(((TIME - 1) / 0.03) ** 2)) * np.cos(440 * (TIME - 1))
X = np.random.default_rng(1).standard_normal(1024) + np.sin(2 * np.pi * 200 * TIME)
SAMPLER = {"iterations": 300, "burn_in": 100, "thin": 5, "chains": 2, "seed": 1, "threads": 1}
NOISE = {"fmin": 5, "fmax": 250, "taper": 0.1, "reference": ([1, 300], [1, 2]), "progress": False}


def use_basics(fit, folder):
    assert fit.seed == 1
    assert {type(text) for text in fit.warnings} == {str}  # so short a chain always has some
    lower, upper = fit.interval(level=0.5, uniform=False)
    assert np.all((lower <= fit.median) & (fit.median <= upper))
    assert fit.interval(0.9, True)[0].shape == fit.median.shape
    assert {"median", "lower", "upper"} <= set(fit.to_dataframe())
    assert fit.to_arviz()["posterior"].sizes["draw"] == 40
    fit.plot().savefig(folder / "plot.png")
    fit.save(path=folder / "fit.parquet")
    assert str(semipsd.load(path=folder / "fit.parquet")) == str(fit)


@allowing("sat at k_max")
def test_estimate_psd(tmp_path):
    fit = semipsd.estimate_psd(
        x=X, sample_rate=512, start=7, model="spline", gate=True, lines=[200], **NOISE, **SAMPLER
    )
    use_basics(fit, tmp_path)
    assert fit.psd_draws().shape == (2, 40, fit.frequency.size)
    assert fit.lines[0].keys() == {"frequency", "half_width", "height", "probability"}
    assert fit.diagnostics.keys() >= {
        *[
            "r_hat",
            "ess_bulk",
            "ess_tail",
            "worst_frequency",
            "unsettled_share",
            "at_limit",
            "acceptance",
        ]
    }
    assert fit.goodness.keys() >= {
        *["variance", "normality_p", "outlier_frequencies", "outlier_times"]
    }
    keys = """model samples sample_rate time_unit start duration fmin fmax taper iterations burn_in
        thin chains seed peak_frequency lines diagnostics goodness notes warnings"""
    assert fit.summary().keys() >= {*keys.split()}

    fit = semipsd.estimate_psd(
        X, 512, model="bernstein", k_max=20, degree_prior="klogk", segments=2, **SAMPLER
    )
    use_basics(fit, tmp_path)
    assert fit.psd_draws().shape == (2, 2, 40, fit.frequency.size)
    assert (fit.edges.tolist(), fit.change_probability.shape) == ([0, 1, 2], (1,))
    assert fit.stationary in (True, False)
    assert fit.segments[1].median.shape == fit.frequency.shape


def test_reconstruct(tmp_path):
    basis = pd.DataFrame({"time": TIME - 1, "burst": BURST})
    fit = semipsd.reconstruct(
        [X + 9 * BURST, X[::-1] + 9 * BURST],
        basis,
        512,
        start=0,
        arrival=1,
        window=0.01,
        prior="shrink",
        responses=[(1, 0.5), (1, -0.5)],
        delays=[0, 0],
        detectors=["H1", "L1"],
        cross="free",
        **NOISE,
        **SAMPLER,
    )
    use_basics(fit, tmp_path)
    assert fit.coefficients.shape == (2, 40, 2)
    assert fit.arrival_time.shape == fit.snr.shape == (2, 40)
    assert fit.time.shape == fit.mean.shape
    assert (fit.log_bayes_factor > 10, len(fit.noise), fit.parameters) == (True, 2, {})
    assert fit.diagnostics["r_hat"] > 0.9

    pd.DataFrame({"name": [f"A1O{i}" for i in range(1, 13)], "spin": range(12)}).to_csv(
        tmp_path / "known.csv", index=False
    )
    fit = semipsd.reconstruct(
        x=X,
        sample_rate=2048,
        catalogue="standin",
        pcs=3,
        parameters=tmp_path / "known.csv",
        arrival=0.25,
        sky=(1, 1, 1),
        detectors=["H1"],
        **SAMPLER,
    )
    assert (fit.coefficients.shape, fit.parameters["spin"].shape) == ((2, 40, 3), (2, 40))


def test_errors():
    assert issubclass(semipsd.InputError, ValueError)
    assert issubclass(semipsd.FitWarning, UserWarning)
    assert re.fullmatch(r"\d+\.\d+\.\d+", semipsd.__version__)
    with pytest.raises(TypeError):
        semipsd.estimate_psd(X, misspelt=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "files"),
    [
        (
            "psd x.csv --asd --gate --model spline --reference aligo --lines 60 200",
            "psd.txt asd.txt psd_band.csv psd.png goodness.png posterior.parquet",
        ),
        (
            "psd x.csv --segments 2 --model bernstein --k-max 9 --degree-prior klogk",
            "psd.txt psd_segment002.txt",
        ),
        (
            "reconstruct x.csv x.csv --basis b.csv --arrival 1 --window 0.01 --prior shrink "
            "--response 1 1 --response 1 0 --delays 0 0.001 --cross free",
            "waveform.csv waveform.png psd_detector2.txt",
        ),
        (
            "reconstruct x.csv --catalogue standin --pcs 2 --arrival 1 --sky 1 1 1 --detectors H1 "
            "--parameters known.csv",
            "waveform.csv psd.txt",
        ),
    ],
    ids=["spline", "bernstein", "basis", "catalogue"],
)
def test_flags(command, files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"time": TIME, "x": X, "y": -X}).to_csv("x.csv", index=False)
    pd.DataFrame({"time": TIME - 1, "burst": BURST}).to_csv("b.csv", index=False)
    pd.DataFrame({"name": [f"A1O{i}" for i in range(1, 13)], "spin": range(12)}).to_csv("known.csv")
    common = """--out out --force --sample-rate 512 --column x --channel X1:A --start 0 --duration 2
        --fmin 5 --fmax 250 --taper 0.1 --iterations 300 --burn-in 100 --thin 5 --chains 1
        --threads 1 --seed 1"""
    assert main([*command.split(), *common.split()]) == 0
    assert {*files.split()} <= {path.name for path in (tmp_path / "out").iterdir()}
    assert json.loads((tmp_path / "out/summary.json").read_text())["seed"] == 1


@pytest.mark.slow
def test_config_keys_sheet_columns_and_targets(tmp_path):
    (tmp_path / "x.csv").write_text("1\n")
    row = dict.fromkeys(
        ("start", "duration", "sample_rate", "fmin", "taper", "arrival", "window"), 1
    )
    row |= dict.fromkeys(("pcs", "response_plus", "response_cross", "delay", "segments"), 1)
    row |= dict.fromkeys(("ra", "dec", "polarisation", "name", "channel", "column"), 1)
    row |= dict.fromkeys(("file", "basis", "parameters", "cross", "reference"), "x.csv")
    row |= {"fmax": 2, "gate": "no", "model": "spline", "catalogue": "standin", "prior": "flat"}
    pd.DataFrame([row]).to_csv(tmp_path / "sheet.csv", index=False)
    sampler = {
        "model": "spline",
        "iterations": 600,
        "burn_in": 9,
        "thin": 2,
        "chains": 2,
        "k_max": 9,
        "degree_prior": "k2",
    }
    sampler |= {"fmin": 0, "fmax": 999, "taper": 0, "lines": [60], "reference": "aligo"}
    signal = {
        "waveform": "A1O3",
        "snr": 9,
        "pcs": 3,
        "snr_formula": "printed",
        "prior": "shrink",
        "window": 0.01,
    }
    quantities = """log_error psd_coverage band_width error_ratio width_ratio jump_offset match
        best_match match_shortfall model_shortfall signal_coverage coefficient_coverage
        interval_growth"""
    figure = {
        "name": "a",
        "experiments": ["a"],
        "caption": "A",
        "segment": 1,
        "estimate": "mean",
        "log_frequency": True,
        "target": "all",
    }
    figure["checks"] = {name: [0, 1] for name in quantities.split()}
    plots = "series psd psd_comparison reconstruction injection coefficients map"
    studies = {
        "validation": "prior calibration blocking reference",
        "comparison": "accuracy lines strain",
        "astrophysics": "event network shrinkage arrival source changes",
    }
    arguments = overlay(
        tmp_path,
        seed=2,
        results_dir="here",
        sample_rate=8192,
        catalogue="standin",
        catalogue_time_unit="ms",
        catalogue_sample_rate=8192,
        catalogue_parameters="x.csv",
        noises={
            "a": {
                "kind": "ar",
                "n": 4096,
                "ar": [0.1],
                "student_t": 4,
                "changes": [{"at": 9, "ar": []}],
            },
            "b": {"kind": "detector", "n": 64, "psd_file": "x.csv", "fmin": 9, "padding": 2},
            "c": {"kind": "detector", "n": 64, "asd_file": "x.csv"},
        },
        experiments={
            "a": {
                "noise": "a",
                "segments": 2,
                "signal": signal,
                "sampler": sampler,
                "replicates": 1,
            }
        },
        figures={plot: figure | {"plot": plot} for plot in plots.split()},
        replicates=1,
        replicated=["n128"],
        unit_root_noise="a",
        samples="sheet.csv",
        analysis=sampler,
        studies={target: dict.fromkeys(names.split(), 1) for target, names in studies.items()},
        strain_files=["x.csv", "x.csv"],
        strain_start=1,
        template_file="x.csv",
        reference_dir=".",
    )
    targets = ["all", "spline_figures", "analyses", *studies, *(f"fig{i:02}" for i in range(1, 16))]
    printed = snakemake(tmp_path, *targets, "--dry-run", *arguments)
    assert set(targets) <= set(re.findall(r"^(\w+) +\d+$", printed, re.M))
