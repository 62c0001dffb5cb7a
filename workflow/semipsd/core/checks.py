"""Checks on one option's value. Each returns it as a plain Python value."""

import math
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from os import PathLike
from typing import Any

from semipsd.core.errors import InputError


def choose(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def flag(name: str, value: Any) -> bool:
    if hasattr(value, "__len__") or value not in (None, False, True):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def number(name: str, value: Any, minimum: float = -math.inf, unit: str = "") -> float:
    """`unit` is what a quantity with a unit of its own is converted to."""
    value = _magnitude(name, value, unit) if unit else value
    if not _is_real(value) or not math.isfinite(value) or value < minimum:
        bound = f" of at least {minimum:g}" if math.isfinite(minimum) else ""
        raise InputError(f"{name} must be a number{bound}, not {value!r}")
    return float(value)


def numbers(name: str, values: Any, minimum: float = -math.inf) -> list[float]:
    if (
        isinstance(values, str)
        or not isinstance(values, Iterable)
        or not getattr(values, "ndim", 1)
    ):
        raise InputError(f"{name} must be a list of numbers, such as [60], not {values!r}")
    return [number(name, value, minimum) for value in values]


def positive(name: str, value: Any, unit: str = "") -> float:
    value = number(name, value, unit=unit)
    if value <= 0:
        raise InputError(f"{name} must be positive, not {value!r}")
    return float(value)


def whole(name: str, value: Any, minimum: int) -> int:
    if not _is_real(value) or not (isinstance(value, Integral) or float(value).is_integer()):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if int(value) < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {value}")
    return int(value)


def path(name: str, value: Any) -> None:
    if not isinstance(value, str | PathLike):
        raise InputError(f"{name} must be a name or a path, not {value!r:.60}")


def nearest(name: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    return "".join(f". Did you mean {close!r}?" for close in get_close_matches(name, [*choices], 1))


def _is_real(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _magnitude(name: str, value: Any, unit: str) -> Any:
    """Of astropy's and pint's quantities, and of GPS times."""
    if unit == "s" and (hasattr(value, "gpsSeconds") or hasattr(value, "gps")):
        return float(getattr(value, "gps", value))
    convert = getattr(value, "to_value", None) or getattr(value, "m_as", None)
    try:
        return float(convert(unit)) if convert else value
    except (TypeError, ValueError):
        raise InputError(f"{name} must be in {unit}, or convertible to it, not {value}") from None
