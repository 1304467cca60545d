"""Settings written as `--set` flags that can be pasted into a command."""

import json
import shlex
from collections.abc import Mapping
from typing import Any

from mjnav.scenario.model import Scenario
from mjnav.scenario.overrides import first_step, path_of
from mjnav.support.schema import LARGEST, SMALLEST

Settings = dict[str, Any]
"""Values by their dotted keys, as `--set` names them."""


def value_of(scenario: Scenario, key: str) -> Any:
    """Return the value of a dotted key, or None if it is unset. In a list, a key with no index reads the first item."""
    value: Any = scenario
    path = path_of(key)
    while path:
        part, path = first_step(value if isinstance(value, dict) else {}, path)
        if isinstance(value, tuple) and not part.isdecimal():
            value = value[0]
        if value is None:
            return None
        if isinstance(value, dict):
            value = value.get(part)
        elif part.isdecimal():
            value = value[int(part)]
        else:
            value = getattr(value, part)
    return value


def changes(scenario: Scenario, settings: Mapping[str, Any]) -> Settings:
    """Return the settings that differ from the scenario's values."""
    return {key: value for key, value in settings.items() if _as_text(value) != _as_text(value_of(scenario, key))}


def flags(scenario: Scenario, settings: Mapping[str, Any]) -> str:
    """Return a `--set` flag for each setting that would change the scenario, quoted for a shell."""
    assignments = (f"{key}={_as_text(value)}" for key, value in changes(scenario, settings).items())
    return " ".join(f"--set {shlex.quote(assignment)}" for assignment in assignments)


def _as_text(value: Any) -> str:
    """Write a value as `--set` reads it. A positive number is clipped to the range that a scenario accepts."""
    if isinstance(value, str):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        clipped = min(max(value, SMALLEST), LARGEST) if value > 0 else value
        return f"{clipped:.6g}"
    return json.dumps(value, separators=(",", ":"))
