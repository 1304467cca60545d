"""Settings written as flags that can be pasted into a command."""

import json
import shlex
from collections.abc import Mapping
from typing import Any

from mjnav.scenario.model import Scenario
from mjnav.support.schema import LARGEST, SMALLEST

Settings = dict[str, Any]
"""Values by their dotted keys, as `--set` names them."""


def value_of(scenario: Scenario, key: str) -> Any:
    """A key under `robots` is read from the first robot, unless it gives a number. One that is unset is None."""
    value: Any = scenario
    for step in key.split("."):
        if isinstance(value, tuple) and not step.isdecimal():
            value = value[0]
        if value is None or isinstance(value, dict):
            value = (value or {}).get(step)
            continue
        value = value[int(step)] if step.isdecimal() else getattr(value, step)
    return value


def changes(scenario: Scenario, settings: Mapping[str, Any]) -> Settings:
    """Those of the settings that the scenario does not have already."""
    return {key: value for key, value in settings.items() if _written(value) != _written(value_of(scenario, key))}


def flags(scenario: Scenario, settings: Mapping[str, Any]) -> str:
    """A `--set` for each setting that would change the scenario."""
    assignments = (f"{key}={_written(value)}" for key, value in changes(scenario, settings).items())
    return " ".join(f"--set {shlex.quote(assignment)}" for assignment in assignments)


def _written(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{min(max(value, SMALLEST), LARGEST):.6g}" if value > 0 else f"{value:.6g}"
    return json.dumps(value, separators=(",", ":"))
