"""The Advanced LIGO design curve."""

from semipsd.core.arrays import Array


def design_psd(frequency: Array) -> Array:
    """Advanced LIGO, zero-detuned and at high power: the fit of Ajith (2011, arXiv:1107.1267)."""
    x = frequency / 245.4
    return 1e-48 * (0.0152 / x**4 + 0.2935 * x**2.25 + 2.7951 * x**1.5 - 6.508 * x**0.75 + 17.7622)
