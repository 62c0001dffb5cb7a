"""The folders are as docs/architecture.md says."""

import graphlib

import grimp
import pytest

from conftest import ROOT

LIBRARY, TESTS = ROOT / "workflow/semipsd", ROOT / "tests"


def test_the_tests_mirror_the_library():
    def folders(root, pattern):
        return {path.parent.relative_to(root).as_posix() for path in root.glob(f"*/**/{pattern}")}

    tested = folders(TESTS, "test_*.py") - {"api", "libraries", "project"}
    sources = folders(LIBRARY, "*.py") | folders(ROOT / "workflow/semipsd_workflow", "*.py")
    assert tested == sources - {"noise"}  # It has only the protocols of its folders.


def test_no_modules_import_each_other_in_a_circle():
    """Imports for type checking, and those within functions, count too."""
    graph = grimp.build_graph("semipsd", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len([*graphlib.TopologicalSorter(imports).static_order()]) > 100
    imports["semipsd.core.arrays"] = {"semipsd.api"}  # the control
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports).prepare()
