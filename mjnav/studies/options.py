"""Validation of the numeric options that studies share."""

import numbers
from typing import Any

from mjnav.errors import InputError
from mjnav.scenario.model import Scenario
from mjnav.setup.starts import usual_clearance

LARGEST_SEED = 2**63 - 1


def checked_integer(option: str, value: Any, minimum: int, maximum: int) -> int:
    """Return the value of an option as an integer within bounds, or raise `InputError`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not minimum <= int(value) <= maximum:
        raise InputError(f"{option}: write a whole number from {minimum} to {maximum:,}, not {value!r}")
    return int(value)


def checked_distance(option: str, value: Any) -> float:
    """Return the value of an option as a distance (m), or raise `InputError`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) < 1e12:
        raise InputError(f"{option}: write a number of metres, 0 or more, not {value!r:.60}")
    return float(value)


def checked_start_clearance(given: object, scenario: Scenario) -> float:
    """Return `--start-clearance` (m), or its default if it was not given."""
    return usual_clearance(scenario) if given is None else checked_distance("--start-clearance", given)
