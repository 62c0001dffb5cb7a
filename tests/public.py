"""Every public function and member, for the tests of their docstrings."""

import doctest
import inspect
from functools import cached_property

import semipsd
from semipsd.results.curves import Transfer, Waveform
from semipsd.results.ratio import Ratio
from semipsd.results.shape import ShapeFit

OTHERS_PACKAGES = ("to_gwpy", "to_pycbc", "to_bilby")  # their examples run in tests/libraries


def members(kind):
    """By qualified name, so that what several classes inherit is listed once."""
    things = [
        *(getattr(semipsd, name) for name in semipsd.__all__),
        Transfer,
        Waveform,
        Ratio,
        ShapeFit,
    ]
    classes = [each for each in things if inspect.isclass(each) and not issubclass(each, Exception)]
    things += [m for each in classes for name, m in inspect.getmembers(each) if name[0] != "_"]
    functions = {"function": filter(inspect.isfunction, things)}
    functions["property"] = (
        getattr(each, "fget", None) or each.func
        for each in things
        if isinstance(each, property | cached_property)
    )
    return {each.__qualname__: each for each in functions[kind]}


def run_examples(function):
    test = doctest.DocTestParser().get_doctest(
        inspect.getdoc(function), {}, function.__name__, None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted > 1
    assert not failed
