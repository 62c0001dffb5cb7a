"""A function and its priors, as a command line or a sample sheet names them."""

import runpy
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from semipsd.core.checks import nearest
from semipsd.core.errors import InputError


def load_function(file: str, name: str) -> Callable:
    """Run the file, which may import its neighbours, and return this function of it."""
    path = Path(file).expanduser()
    if not path.is_file():
        raise InputError(f"cannot read {file}: there is no such file")
    folder = str(path.resolve().parent)
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        names = runpy.run_path(str(path), run_name=path.stem)
    except (Exception, SystemExit) as error:
        raise InputError(f"running {file} raised {type(error).__name__}: {error}") from error
    functions = {key: value for key, value in names.items() if callable(value)}
    if name not in functions:
        raise InputError(f"{file} has no function {name!r}{nearest(name, functions)}")
    return functions[name]


def read_priors(given: Any) -> Any:
    """Return the priors by name, from text such as 'frequency 100 400; decay loguniform 1 50'.

    The parts may come as a list too. Anything else is returned as it is.
    """
    if isinstance(given, Mapping) or not isinstance(given, str | list):
        return given
    parts = given.split(";") if isinstance(given, str) else given
    priors = {}
    for part in filter(None, (str(each).replace("−", "-").split() for each in parts)):
        if part[0] in priors:
            raise InputError(f"the parameter {part[0]} has two priors")
        priors[part[0]] = _prior(part[0], part[1:])
    return priors


def _prior(name: str, words: Sequence[str]) -> Any:
    from scipy import stats

    has_kind = bool(words) and words[0][0].isalpha()
    try:
        numbers = [float(word) for word in words[has_kind:]]
    except ValueError:
        numbers = []
    if not numbers or (not has_kind and len(numbers) != 2):
        raise InputError(
            f"the prior of {name} is {' '.join(words)!r}. Write a range, such as 100 400, or one "
            "of scipy.stats with its arguments, such as loguniform 0.001 0.05"
        )
    if not has_kind:
        return tuple(numbers)
    kinds = {key: own for key, own in vars(stats).items() if hasattr(own, "freeze")}
    if words[0] == "uniform":  # SciPy's has a start and a width, where most would write the ends.
        raise InputError(f"the prior of {name}: for a uniform one, write just its two ends")
    if words[0] not in kinds:
        raise InputError(f"scipy.stats has no distribution {words[0]!r}{nearest(words[0], kinds)}")
    try:
        return kinds[words[0]](*numbers)
    except TypeError:
        raise InputError(f"the prior of {name}: {words[0]} takes other arguments") from None
