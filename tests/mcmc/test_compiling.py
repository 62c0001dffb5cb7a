"""The second process that compiles a chain's kernel."""

import subprocess
import sys

import pytest

from semipsd.core.settings import Settings
from semipsd.kernels import jit
from semipsd.mcmc import compiling


@pytest.fixture
def started(monkeypatch):
    """The processes that start, as if the cache were empty."""
    processes, start = [], subprocess.Popen
    monkeypatch.setattr(jit, "awaits_caching", lambda kernel: True)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: processes.append(start(*a, **k)) or processes[-1]
    )
    return processes


@pytest.mark.slow
@pytest.mark.parametrize("model", ["bernstein", "spline"])
def test_it_leaves_the_kernel_in_the_cache(started, model):
    with compiling.compiling_ahead(Settings(model, threads=2)):
        pass
    assert [process.returncode for process in started] == [0]
    assert jit.is_cached(compiling.KERNELS[model])


def test_it_ends_with_a_pilot_that_fails(started):
    with pytest.raises(KeyboardInterrupt), compiling.compiling_ahead(Settings(threads=2)):
        raise KeyboardInterrupt
    assert started[0].returncode < 0


def test_a_fit_goes_on_without_it(started, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    for threads in (1, 2):
        with compiling.compiling_ahead(Settings(threads=threads)):
            pass
    assert not started
