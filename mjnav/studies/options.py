"""Checking the numbers that a study is given."""

import numbers
from typing import Any

from mjnav.errors import InputError
from mjnav.scenario.model import Scenario
from mjnav.setup.starts import usual_clearance

LARGEST_SEED = 2**63 - 1


def whole(option: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{option}: write a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def metres(option: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) < 1e12:
        raise InputError(f"{option}: write a number of metres, 0 or more, not {value!r:.60}")
    return float(value)


def checked_clearance(given: object, scenario: Scenario) -> float:
    """`--start-clearance`, or its default."""
    return usual_clearance(scenario) if given is None else metres("--start-clearance", given)
