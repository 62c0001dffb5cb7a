"""A sample sheet of one record in three files, the last too short to be reduced alone."""

import json

import numpy as np
import pytest

import semipsd
from semipsd.core.seeds import stream
from semipsd_workflow.simulate.noise import ar_noise

LENGTHS = 6000, 5000, 500


def pooled_sheet(folder):
    """Returns Snakemake's arguments."""
    rows = ["name,file,sample_rate,epoch_length"]
    for number, length in enumerate(LENGTHS):
        x = ar_noise([0.9], length, stream(number))[0]
        x[3000:3010] += 100 * (number == 1)
        np.save(folder / f"{number}.npy", x)
        rows.append(f"record,{number}.npy,64,{'' if number else 2}")
    (folder / "sheet.csv").write_text("\n".join(rows))
    return ["--config", "samples=sheet.csv"]


def assert_pooled_as_by_one_process(folder):
    results = folder / "results/analyses/record"
    summary = json.loads((results / "summary.json").read_text())
    series = [semipsd.read(folder / f"{number}.npy", sample_rate=64) for number in range(3)]
    with pytest.warns(semipsd.FitWarning, match="loud"):
        alone = semipsd.estimate_psd(series, epoch_length=2, seed=summary["seed"])
    assert len([*folder.glob("results/stretches/record/reduced*.parquet")]) == len(LENGTHS)
    assert np.array_equal(semipsd.load(results / "posterior.parquet").median, alone.median)
    assert [each["record"] for each in summary["epochs"]["left_out"]] == ["1.npy"]
