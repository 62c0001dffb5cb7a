"""Which of the library's files rerun which jobs."""

import pytest

from conftest import ROOT
from semipsd_workflow.paper.sources import sources


def behind(script, *modules):
    found = sources(ROOT / f"workflow/scripts/{script}.py", *modules)
    return {"/".join(path.relative_to(ROOT / "workflow").parts[1:]) for path in found}


def test_imports_are_followed_to_the_end():
    assert {"readers/curves.py", "readers/tables/cells.py", "core/design.py"} <= behind("simulate")
    assert {"plots/psd.py", "plots/paper.mplstyle"} <= behind("export")  # by lazy imports
    folders = {name.partition("/")[0] for name in behind("simulate") | behind("figure")}
    assert folders & {"kernels", "mcmc", "simulate", "plots"} == {"simulate", "plots"}


@pytest.mark.parametrize(
    "job",
    [["fit_noise"], ["fit_signal"], ["reconstruct"], ["trials", "semipsd_workflow.studies.lines"]],
    ids=str,
)
def test_a_plot_reruns_no_chain(job):
    assert "noise/bernstein/moves.py" in behind(*job)
    assert not any(name.startswith("plots/") for name in behind(*job))


def test_a_module_that_is_gone_does_not_drop_out():
    with pytest.raises(ModuleNotFoundError):
        behind("trials", "semipsd.gone.away")


def test_every_rule_with_a_script_hashes_that_script():
    rules = "".join(path.read_text() for path in (ROOT / "workflow/rules").glob("*.smk"))
    scripts = [*(ROOT / "workflow/scripts").glob("[!_]*.py")]
    assert {f'code_of("{script.stem}"' in rules for script in scripts} == {True}
