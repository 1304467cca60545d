"""A scenario's values as the report lists them. What is long is left to the scenario's files."""

from typing import Any

from mjnav.geometry.occupancy import OccupancyMap
from mjnav.scenario.airframe import Airframe
from mjnav.scenario.toml_file import literal

_LISTED_POINTS = 3


def briefly(value: Any) -> str:
    if isinstance(value, OccupancyMap):
        rows, columns = value.blocked.shape
        return f"{columns:,}\u00d7{rows:,} cells, {value.resolution:g}\u00a0m"
    if isinstance(value, Airframe):
        return f"{len(value.rotors)} rotors, {value.mass:.4g} kg"
    if isinstance(value, tuple) and len(value) > _LISTED_POINTS and isinstance(value[0], tuple):
        return f"{len(value):,} waypoints"
    return literal(value)
