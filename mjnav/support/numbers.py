"""Rounding: to round settings, and to text that never claims more than is true."""

import decimal
import functools
import math


def number(value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return "not finite"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e7 else f"{value + 0.0:.{digits}g}"


def _directed(rounding: str, value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return number(value)
    return number(float(decimal.Context(digits, rounding).create_decimal(repr(float(value)))), digits)


floored = functools.partial(_directed, decimal.ROUND_FLOOR)
"""For clearances, which must never look larger than they are."""
ceiled = functools.partial(_directed, decimal.ROUND_CEILING)
"""For errors and forces, which must never look smaller."""


def rounded_down(value: float, digits: int = 2) -> float:
    """For choosing a setting. Unlike a printed bound, it forgives the last digits of floating point."""
    exponent = math.floor(math.log10(value)) - digits + 1
    return float(f"{math.floor(value / 10.0**exponent + 1e-9)}e{exponent}")


def rounded_up(value: float, digits: int = 2) -> float:
    exponent = math.floor(math.log10(value)) - digits + 1
    return float(f"{math.ceil(value / 10.0**exponent - 1e-9)}e{exponent}")
