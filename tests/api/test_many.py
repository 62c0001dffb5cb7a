"""Many series at once."""

import json
import os
import re

import numpy as np
import pandas as pd
import pytest

import semipsd
from conftest import allowing
from semipsd.cli import main
from semipsd.fit.workers import Workers

QUICK = {"iterations": 600, "seed": 1}


@pytest.fixture
def table(rng):
    columns = rng.standard_normal((256, 10)) * np.arange(1, 11)
    return pd.DataFrame(columns, np.arange(256) / 50, [*"abcdefghij"]).rename_axis("time")


@allowing("fits have warnings")
def test_each_fit_is_that_of_its_own_seed_whatever_the_others_and_the_cores(table):
    fits = semipsd.estimate_psds(table, **QUICK)
    assert [*fits] == [*table] and len({fit.seed for fit in fits.values()}) == 10
    alone = semipsd.estimate_psd(table["c"], iterations=600, seed=fits["c"].seed)
    assert np.array_equal(alone.median, fits["c"].median) and alone.frequency[-1] > 24
    fewer = semipsd.estimate_psds({"c": table["c"]}, threads=1, **QUICK)
    assert np.array_equal(fewer["c"].median, alone.median)
    assert fits.to_dataframe()["seed"].tolist() == [fit.seed for fit in fits.values()]


@allowing("fits have warnings")
def test_arrays_lists_and_epochs(rng):
    x = rng.standard_normal((640, 3)) * [1, 10, 100]
    for given, options in [
        (x, {}),
        (x.T, {}),
        ([*x.T], {}),
        (x, {"epoch_length": 64}),
        (x.reshape(10, 64, 3), {"epochs": True}),
    ]:
        fits = semipsd.estimate_psds(given, **options, **QUICK)
        levels = {name: round(np.log10(fit.median.mean() / 2)) for name, fit in fits.items()}
        assert levels == {"1": 0, "2": 2, "3": 4}


@allowing("fits have warnings")
def test_a_bad_series_is_named_and_the_rest_are_kept(table):
    table = table[[*"abcd"]].assign(b=0.0, d=np.nan)
    for given in (table, dict(table)):
        with pytest.warns(semipsd.FitWarning) as caught:
            fits = semipsd.estimate_psds(given, **QUICK)
        assert [*fits] == ["a", "c"] and [*fits.errors] == ["b", "d"]
        assert re.match("Series b has no fit: .*constant", str(caught[0].message))
        assert fits.to_dataframe().set_index("name")["error"].loc["b"] == fits.errors["b"]


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones((64, 2)), {}, "no series could be fitted. 1: "),
        ({}, {}, "no series"),
        (np.ones(64), {}, r"\(samples, series\)"),
        (np.random.default_rng(1).standard_normal((40, 64)), {}, "wider than it is long"),
        (np.ones((64, 2)), {"nperseg": 8}, "no option 'nperseg'"),
        (np.ones((64, 2)), {"segments": 2}, "does not go with many"),
        (np.ones((64, 2)), {"shape": "bump"}, "power_law or knee"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(semipsd.InputError, match=message):
        semipsd.estimate_psds(x, **options)


def test_the_command_makes_one_table(table, tmp_path, capsys):
    table.assign(b=0.0).rename(columns={"a": "=a$"}).to_csv(tmp_path / "x.csv")
    out = tmp_path / "out"
    command = ["psd", str(tmp_path / "x.csv"), "--each", "--iterations", "600", "--out", str(out)]
    assert main([*command, "--shape", "power_law", "--seed", "1"]) == 0
    assert "Series b has no fit" in capsys.readouterr().out
    rows = pd.read_csv(out / "channels.csv", index_col="name")
    assert [*rows.index] == ["'=a$", *"bcdefghij"] and "constant" in rows.error["b"]
    assert rows.slope.abs().max() < 0.4 and (out / "channels.png").exists()
    assert semipsd.load(out / "posterior_channel003.parquet").seed == rows.seed["c"]
    assert [*json.loads((out / "summary.json").read_text())["errors"]] == ["b"]

    assert main([*command, "--column", "d", "--column", "c", "--force"]) == 0
    assert pd.read_csv(out / "channels.csv").name.tolist() == ["d", "c"]
    assert not (out / "posterior_channel003.parquet").exists()


@pytest.mark.slow
def test_a_worker_gives_the_same_fit_and_one_that_dies_loses_nothing():
    x = np.random.default_rng(1).standard_normal(128)

    def fit(doomed):
        if os.getpid() == doomed:
            os._exit(1)
        return os.getpid(), semipsd.estimate_psd(x, iterations=600, seed=1)

    workers = Workers()
    try:
        workers.start(1, int)
        places = (workers.run(os.getpid) for _ in range(10**8))
        worker = next(place for place in places if place != os.getpid())
        (there, theirs), (here, ours) = workers.run(fit, 0), workers.run(fit, worker)
    finally:
        workers.stop()
    assert (there, here) == (worker, os.getpid())
    assert np.array_equal(theirs.psd_draws(), ours.psd_draws())
    assert str(theirs) == str(ours)
