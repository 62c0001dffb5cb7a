"""`help()` is enough: each public name explains itself, and its example runs."""

import inspect
import re

import pytest

import semipsd
from public import OTHERS_PACKAGES, members, run_examples

FUNCTIONS, PROPERTIES = members("function"), members("property")


def section(function, title):
    text = inspect.getdoc(function) + "\n\nEnd\n---"
    return re.search(rf"^{title}\n-+\n(.*?)^\w+\n---", text, re.M | re.S)[1]


def test_all_the_public_names_are_found():
    assert {"estimate_psd", "load", "Shown.plot", "CSDFit.transfer", "Curve.interval"} < {
        *FUNCTIONS
    }
    assert {"PSDFit.median", "Reconstruction.mean", "Series.time"} < {*PROPERTIES}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_its_parameters_its_result_and_an_example(name):
    function = FUNCTIONS[name]
    if parameters := {*inspect.signature(function).parameters} - {"self"}:
        heads = re.findall(r"^\**\w[\w, ]*", section(function, "Parameters"), re.M)
        assert {*re.findall(r"\w+", " ".join(heads))} == parameters
    assert section(function, "Returns").strip()
    assert f"{function.__name__}(" in section(function, "Examples")


@pytest.mark.parametrize("name", PROPERTIES)
def test_a_member_says_what_it_is_and_an_array_its_shape(name):
    text = inspect.getdoc(PROPERTIES[name]) or inspect.getdoc(
        getattr(semipsd.PSDFit, name.split(".")[1])
    )
    assert len(text.split()) > 5
    if "ndarray" in str(PROPERTIES[name].__annotations__["return"]).lower():
        assert "of shape (" in text


@pytest.mark.slow
@pytest.mark.filterwarnings("error::semipsd.FitWarning")
@pytest.mark.parametrize("name", [name for name in FUNCTIONS if not name.endswith(OTHERS_PACKAGES)])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(FUNCTIONS[name])
