"""The package, installed as a user would, in a clean environment outside the checkout."""

import os
import subprocess
import sys
import venv

import numpy as np
import pytest

from conftest import ROOT
from semipsd.seeds import stream


@pytest.mark.install
def test_from_a_wheel_and_from_git(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command, folder=tmp_path):
        subprocess.run(list(map(str, command)), cwd=folder, env=environment, check=True)

    run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
    venv.create(tmp_path / "env", with_pip=True)
    programs = tmp_path / "env" / "bin"
    np.save(tmp_path / "x.npy", stream(1).standard_normal(4096))
    for name, source in {
        "wheel": next(tmp_path.glob("*.whl")),
        "git": f"git+{ROOT.as_uri()}",
    }.items():
        run(programs / "pip", "install", "--quiet", source)
        folder = tmp_path / name
        folder.mkdir()
        options = ["--sample-rate", 2, "--model", "bernstein", "--iterations", 3000, "--seed", 1]
        run(programs / "semipsd", "psd", "../x.npy", "--out", ".", *options, folder=folder)
        assert np.loadtxt(folder / "psd.txt")[:, 1].mean() == pytest.approx(1, 0.1)
        paper = [
            programs / "semipsd",
            "paper",
            "fig03",
            "--configfile",
            "workflow/overlays/quick.yaml",
        ]
        run(*paper, folder=folder)
        run(*paper, "--report", "report.html", folder=folder)
        assert "fig03" in (folder / "report.html").read_text()
        assert (folder / "results/quick/figures/fig03_reconstruction.pdf").stat().st_size > 10_000
        run(programs / "pip", "uninstall", "--quiet", "--yes", "semipsd")
