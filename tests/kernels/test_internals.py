"""Each use of numba's private parts: what it gains, and that a fit survives its loss."""

import errno
import os
import subprocess
import sys

import numba
import pytest

from conftest import copy_of_checkout
from semipsd.kernels import internals

PRIVATE_NAMES = ["caching:IndexDataCacheFile", "options:DefaultOptions._nrt", "serialize:dumps"]
# numba needs its own names, so they are hidden from the library alone.
WITHOUT_A_NAME = """
import sys
from semipsd.kernels import internals

def private(path, found=internals.private):
    asked.append(path)
    return found(path + "_is_gone" if sys.argv[1] == path else path)

asked = []
internals.private = private
import numpy as np
from semipsd.components.missing.dense import factorise_blocks

two = np.arange(2)
factors = factorise_blocks(np.array([[0, 2]]), np.array([[[4.0, 0.0]]]), 0 * two, two)
print(factors.round(6), factorise_blocks.stats.cache_hits.total(), sys.argv[1] in asked)
"""


def python(code, *arguments, **variables):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.check_output(command, text=True, env=os.environ | variables).strip()


def cached(function, folder, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(folder))
    return numba.njit(cache=True)(function)


@pytest.mark.slow
@pytest.mark.parametrize("name", PRIVATE_NAMES)
def test_kernels_compile_and_load_without_a_private_name(tmp_path, name):
    for hits in range(2):
        printed = python(WITHOUT_A_NAME, name, SEMIPSD_CACHE=str(tmp_path))
        assert printed == f"[0.5 0.  0.5] {hits} True"


@pytest.mark.parametrize("name", PRIVATE_NAMES)
def test_the_pinned_numba_has_each_name(name):
    assert internals.private(name) is not None


def test_a_kernel_without_the_private_cache_is_left_as_it_is(tmp_path):
    plain = type("Kernel", (), {"__name__": "plain"})()
    internals.cache_by_name(plain, tmp_path)
    internals.check_cached_code(plain)
    internals.forgive_cache_faults(plain)
    assert vars(plain) == {}


@pytest.mark.slow
def test_an_edit_moves_only_the_kernels_that_import_it(tmp_path):
    library = copy_of_checkout(tmp_path) / "workflow"
    code = (
        "from semipsd.kernels.jit import folder_of;"
        "from semipsd.components.envelope.walk import sweep;"
        "from semipsd.components.missing.dense import solve_blocks;"
        "print(folder_of(sweep).name, folder_of(solve_blocks).name)"
    )
    before = python(code, PYTHONPATH=str(library)).split()
    with (library / "semipsd/kernels/variates.py").open("a") as callee:
        callee.write("# An edit.\n")
    after = python(code, PYTHONPATH=str(library)).split()
    assert [old == new for old, new in zip(before, after, strict=True)] == [False, True]


@pytest.mark.parametrize("by_name", [False, True])
def test_cache_by_name(tmp_path, monkeypatch, by_name):
    def hits(install):
        source = tmp_path / install / "operator.py"
        source.parent.mkdir()
        source.write_text("def double(x): return 2 * x")
        scope = {"__name__": "operator"}
        exec(compile(source.read_text(), source, "exec"), scope)
        kernel = cached(scope["double"], tmp_path, monkeypatch)
        if by_name:
            internals.cache_by_name(kernel, tmp_path)
        assert kernel(2) == 4
        return kernel.stats.cache_hits.total()

    assert (hits("first"), hits("second")) == (0, by_name)


@pytest.mark.parametrize("fault", ["*.nbi", "*.nbc", "full"])
def test_forgive_cache_faults(tmp_path, monkeypatch, fault):
    def double(x):
        return 2 * x

    def call(forgiving):
        kernel = cached(double, tmp_path, monkeypatch)
        if forgiving:
            internals.forgive_cache_faults(kernel)
        return kernel(2)

    def full(*paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    if fault == "full":
        monkeypatch.setattr(os, "replace", full)
    else:
        call(False)
        next(tmp_path.rglob(fault)).write_bytes(b"")
    with pytest.raises((EOFError, OSError)):
        call(False)
    assert call(True) == 4
    assert fault == "full" or call(False) == 4  # The cache was mended.


@pytest.mark.slow
def test_damaged_machine_code_is_compiled_again(tmp_path):
    def hits():
        printed = python(WITHOUT_A_NAME, "", SEMIPSD_CACHE=str(tmp_path))
        assert printed.startswith("[0.5 0.  0.5] ")
        return int(printed.split()[-2])

    hits()
    (file,) = tmp_path.rglob("*.nbc")
    content = bytearray(file.read_bytes())
    content[200:4200] = bytes(4000)
    file.write_bytes(content)
    assert [hits(), hits()] == [0, 1]
