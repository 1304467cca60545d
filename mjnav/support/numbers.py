"""Rounding in a chosen direction: for settings, and for printed figures that must not overstate a result."""

import decimal
import functools
import math


def number(value: float, digits: int = 3) -> str:
    """Format a number to `digits` significant digits. Large numbers, below ten million, are written in full."""
    if not math.isfinite(value):
        return "not finite"
    if 10**digits <= abs(value) < 1e7:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"  # Adding zero turns -0.0 into 0.0.


def _format_rounded(rounding: str, value: float, digits: int = 3) -> str:
    """Format a number as `number` does, with one of the `decimal` module's rounding modes."""
    if not math.isfinite(value):
        return number(value)
    rounded = decimal.Context(digits, rounding).create_decimal(repr(float(value)))
    return number(float(rounded), digits)


floored = functools.partial(_format_rounded, decimal.ROUND_FLOOR)
"""Format a number, rounded down. It is for clearances, which must never look larger than they are."""
ceiled = functools.partial(_format_rounded, decimal.ROUND_CEILING)
"""Format a number, rounded up. It is for errors and forces, which must never look smaller than they are."""


def rounded_down(value: float, digits: int = 2) -> float:
    """Round a positive setting down to `digits` significant digits, ignoring floating-point error in its last bits."""
    exponent = math.floor(math.log10(value)) - digits + 1
    return float(f"{math.floor(value / 10.0**exponent + 1e-9)}e{exponent}")


def rounded_up(value: float, digits: int = 2) -> float:
    """Round a positive setting up to `digits` significant digits, ignoring floating-point error in its last bits."""
    exponent = math.floor(math.log10(value)) - digits + 1
    return float(f"{math.ceil(value / 10.0**exponent - 1e-9)}e{exponent}")


def logarithmic_steps(low: float, high: float, steps: tuple[float, ...]) -> tuple[float, ...]:
    """Return every product of a step and a power of ten from `low` to `high`, in ascending order."""
    exponents = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    values = [float(f"{step}e{exponent}") for exponent in exponents for step in steps]
    return tuple(value for value in values if low <= value <= high)
