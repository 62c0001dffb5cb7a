"""Packages that only some features need."""

from importlib import import_module
from typing import Any

from semipsd.core.errors import InputError


def optional(module: str, feature: str, remedy: str = "it") -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(f"{feature} needs {package}: install {remedy} ({error})") from None


def format_library(module: str, kind: str) -> Any:
    return optional(module, kind, "semipsd's 'formats' extra")
