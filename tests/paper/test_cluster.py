import pytest

import slurm
from conftest import QUICK, ROOT, chains, snakemake


def test_an_existing_slurm_is_left_alone(tmp_path):
    (tmp_path / "slurm.conf").touch()
    assert "will not be touched" in slurm.obstacle(tmp_path / "slurm.conf")


@pytest.mark.cluster
def test_the_miniature_through_slurm(tmp_path_factory, monkeypatch):
    if reason := slurm.obstacle():
        pytest.fail(reason, pytrace=False)
    state, remote, local = map(tmp_path_factory.mktemp, ("slurm", "remote", "local"))
    monkeypatch.setenv("SEMIPSD_PARTITION", "trial")
    prompt = ["--slurm-init-seconds-before-status-checks", 2, "--seconds-between-status-checks", 2]
    with slurm.throw_away_slurm(state):
        snakemake(
            remote, *QUICK, "--profile", ROOT / "workflow/profiles/slurm", *prompt, timeout=1200
        )
    assert not slurm.CONFIGURATION.exists()

    jobs = (state / "jobs.txt").read_text().splitlines()
    assert 5 < len(jobs) < 30
    assert all("JobState=COMPLETED" in job for job in jobs)
    assert len(list(remote.glob("results/quick/figures/*.pdf"))) == 15
    found = chains(remote / "results/quick")
    assert len(found) == 20
    snakemake(local, *(f"results/quick/{name}" for name in found), *QUICK)
    assert chains(local / "results/quick") == found
