"""The fault behind each workaround. When one of these fails, that workaround can go."""

import inspect
import subprocess
import sys
import venv

import pytest

from conftest import command, snakemake


@pytest.mark.slow
def test_allow_any_interpreter_path(tmp_path):
    venv.create(home := tmp_path / "it's", symlinks=True)
    (next(home.glob("lib/*/site-packages")) / "outer.pth").write_text("\n".join(sys.path))
    (tmp_path / "Snakefile").write_text('rule a:\n  output: touch("a")\n  script: "a.py"\n')
    (tmp_path / "a.py").touch()
    arguments = [home / "bin/python", *command(root=tmp_path)[1:]]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert "unexpected EOF" in done.stderr


@pytest.mark.slow
def test_planned_rules_and_inert_caption(tmp_path):
    (tmp_path / "Snakefile").write_text(
        'onstart:\n  print("hook:", sorted(locals()))\n'
        'rule a:\n  output: report("a.txt")\n  params: text="<b>bold</b>"\n  shell: "touch a.txt"\n'
    )
    assert "hook: ['log']" in snakemake(tmp_path, root=tmp_path)
    snakemake(tmp_path, "--report", "report.html", root=tmp_path)
    assert "<b>bold</b>" in (tmp_path / "report.html").read_text()


def test_give_htcondor_the_memory():
    plugin = pytest.importorskip("snakemake_executor_plugin_htcondor")
    assert '"mem_mb"' not in inspect.getsource(plugin)
