"""A long fit is never silent, and Ctrl-C does not lose it."""

import json
import signal
import threading

import numpy as np
import pytest

import semipsd
from semipsd.cli import analyse, main
from semipsd.core.seeds import stream
from semipsd.export import folder
from semipsd.mcmc import model, progress
from semipsd.mcmc.chain import Chain
from semipsd.select.draft import Draft

ENDLESS = ["--iterations", "1000000000", "--thin", "100000"]


@pytest.fixture
def command(tmp_path):
    x = stream(1).standard_normal((300, 2))
    np.savetxt(tmp_path / "x.csv", x, delimiter=",", header="a,b", comments="")
    np.savetxt(
        tmp_path / "basis.csv", np.column_stack([np.arange(40), np.hanning(40)]), delimiter=","
    )
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    common = [
        str(tmp_path / "x.csv"),
        "--sample-rate=1",
        "--seed=1",
        "--out",
        str(tmp_path / "out"),
    ]
    signal_options = ["--basis", str(tmp_path / "basis.csv"), "--arrival=100"]
    own = {"psd": ["--column=a"], "csd": [], "reconstruct": ["--column=a", *signal_options]}
    yield lambda name, *more: main([name, *common, *own[name], *more])
    signal.signal(signal.SIGINT, usual)


def press_at(monkeypatch, owner, method, presses=1, number=signal.SIGINT):
    """Ctrl-C comes when this is first called."""
    plain, first = getattr(owner, method), threading.Lock()

    def pressing(*arguments, **options):
        if first.acquire(blocking=False):
            for _ in range(presses):
                signal.raise_signal(number)
        return plain(*arguments, **options)

    monkeypatch.setattr(owner, method, pressing)


@pytest.mark.parametrize(
    ("arguments", "when"),
    [
        (["psd", *ENDLESS, "--segments=2", "--chains=3", "--threads=1"], "burn_in"),
        (["psd", "--iterations=9000000", "--burn-in=100", "--thin=100"], "keep"),
        (["csd", *ENDLESS], "burn_in"),
        (["reconstruct", *ENDLESS], "burn_in"),
    ],
)
def test_ctrl_c_writes_the_result_so_far(command, tmp_path, monkeypatch, arguments, when):
    press_at(monkeypatch, Chain, when)
    assert command(*arguments) == 130
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert any("interrupted" in text and "unconverged" in text for text in summary["warnings"])
    assert semipsd.load(tmp_path / "out/posterior.parquet").warnings == summary["warnings"]
    assert command("psd", "--force", "--iterations=60") == 0


def test_a_run_that_was_being_extended_keeps_its_draws(command, tmp_path, monkeypatch):
    monkeypatch.setattr(model, "AIM_ESS", 1e6)
    press_at(monkeypatch, model, "longer")
    assert command("psd") == 130
    fit = semipsd.load(tmp_path / "out/posterior.parquet")
    assert (fit.psd_draws().shape[1], fit.summary()["interrupted"]) == (400, True)


def test_a_second_ctrl_c_discards_it(command, tmp_path, monkeypatch):
    press_at(monkeypatch, Draft, "pilot", presses=2)
    assert command("psd", *ENDLESS) == 130
    assert not (tmp_path / "out/summary.json").exists()


@pytest.mark.parametrize("shown", [None, False])
def test_piped_output_gets_a_line_now_and_then(monkeypatch, capsys, shown):
    monkeypatch.setattr(progress, "SHORTEST_WAIT", 0.001)
    semipsd.estimate_psd(stream(1).standard_normal(999), iterations=3000, seed=1, progress=shown)
    assert ("iterations of 6,000." in capsys.readouterr().err) == (shown is None)


def test_sigterm_writes_the_result_so_far_where_ctrl_c_is_ignored(command, tmp_path, monkeypatch):
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    press_at(monkeypatch, Chain, "burn_in", number=signal.SIGTERM)
    assert command("psd", *ENDLESS) == 130
    assert semipsd.load(tmp_path / "out/posterior.parquet").summary()["interrupted"]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_sigterm_while_writing_leaves_nothing_hidden(command, tmp_path, monkeypatch):
    press_at(monkeypatch, folder, "save_figure", presses=2, number=signal.SIGTERM)
    assert command("psd", "--iterations=60") == 130
    assert not [*(tmp_path / "out").iterdir()]


def test_of_two_commands_on_one_folder_one_is_refused(command, tmp_path, monkeypatch, capsys):
    plain, statuses = analyse.export, []

    def export(*arguments):
        statuses.append(command("psd", "--force", "--iterations=60"))
        return plain(*arguments)

    (tmp_path / f"out/{folder.STAGE}of-a-killed-one.partial").mkdir(parents=True)
    (tmp_path / "out" / folder.LOCK).touch()
    monkeypatch.setattr(analyse, "export", export)
    assert (command("psd", "--iterations=60"), statuses) == (0, [2])
    assert "another command is writing" in capsys.readouterr().err
    assert not [*(tmp_path / "out").glob(".*")]
