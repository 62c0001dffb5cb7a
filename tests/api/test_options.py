"""Options: named, typed, and checked."""

import inspect
import re
from dataclasses import fields

import numpy as np
import pytest

import semipsd
from conftest import allowing
from semipsd.core.settings import Settings, SignalSettings
from semipsd.readers.request import Request

X = np.sin(np.arange(99.0) ** 2)


@pytest.mark.parametrize(
    ("function", "kinds", "absent"),
    [
        (semipsd.estimate_psd, [Settings], ()),
        (semipsd.reconstruct, [Settings, SignalSettings], ("epochs", "epoch_length")),
        (semipsd.read, [Request], ("epochs", "epoch_by", "piece")),  # it returns one series
    ],
)
def test_every_option_is_a_typed_keyword_with_the_one_default(function, kinds, absent):
    parameters = inspect.signature(function).parameters
    assert all(
        one.kind != one.VAR_KEYWORD and one.annotation != one.empty for one in parameters.values()
    )
    for field in (field for kind in kinds for field in fields(kind)):
        if field.name not in absent:
            assert parameters[field.name].default == field.default


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iteration": 5}, "no option 'iteration'. Did you mean 'iterations'"),
        ({"fs": 5}, "use sample_rate"),
        ({"nperseg": 256}, "leave it out.*epoch_length"),
        ({"gate": "no"}, "gate must be True or False"),
        ({"progress": "yes"}, "progress must be True or False"),
        ({"lines": 12.5}, "lines must be a list of numbers"),
        ({"lines": "60"}, "lines must be a list of numbers"),
        ({"chains": True}, "chains must be a whole number"),
        ({"thin": None}, "thin must be a whole number"),
        ({"fmin": "20"}, "fmin must be a number"),
        ({"reference": 3}, "reference must be"),
    ],
)
@pytest.mark.parametrize("signal", [False, True])
def test_a_bad_option_is_named(options, message, signal):
    with pytest.raises(semipsd.InputError, match=message):
        semipsd.reconstruct(X, X[::-1], **options) if signal else semipsd.estimate_psd(X, **options)


@pytest.mark.parametrize(
    ("name", "value"), [("detectors", "H1"), ("catalogue", 3), ("pcs", 2.5), ("window", "1")]
)
def test_a_bad_option_of_the_signal_is_named(name, value):
    with pytest.raises(semipsd.InputError, match=f"{name} must be"):
        semipsd.reconstruct(X, **{"catalogue": "standin", "arrival": 9, name: value})


def test_read_gives_what_the_command_line_would_fit(tmp_path):
    np.savetxt(tmp_path / "x.txt", np.column_stack([5 + np.arange(99) / 4, X, -X]))
    series = semipsd.read(tmp_path / "x.txt", column=3, start=6, duration=10)
    assert (series.sample_rate, series.start, len(series)) == (4, 6, 40)
    assert np.array_equal(series, -X[4:44])
    assert callable(semipsd.read)  # no submodule has taken the name


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"k_max": 400, "degree_prior": "klogk"}, ["k_max", "degree_prior"]),
        ({"k_max": 400, "degree_prior": "klogk", "model": "bernstein"}, []),
        ({"lines": [0.1, 0.4], "fmax": 0.3}, ["lines"]),
        ({"lines": [0.1, 0.4]}, []),
        (
            {"basis": X[::-1], "pcs": 3, "remainder": False, "k_max": 9},
            ["pcs", "remainder", "k_max"],
        ),
    ],
)
@allowing("has no effect")
def test_an_option_without_effect_gets_a_warning(options, named):
    fit = semipsd.reconstruct if "basis" in options else semipsd.estimate_psd
    warnings = " ".join(fit(X, iterations=60, seed=1, **options).warnings)
    assert re.findall(r"(\w+) has no effect", warnings) == named
