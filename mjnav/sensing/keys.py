"""The sensors' keys in a scenario, and the registry of sensors that users define."""

import re
from collections.abc import Container
from typing import Any

from pydantic import ConfigDict, model_validator

from mjnav.errors import InputError
from mjnav.sensing.lidar import Lidar
from mjnav.sensing.sensor import Sensor
from mjnav.support.registry import Registry
from mjnav.support.schema import Section
from mjnav.world.source import Source
from mjnav.world.sources import WorldKeys

SENSORS = Registry[type[Sensor]](__name__, {})
"""The sensors that users have registered, by their `key`."""


def register(sensor: type[Sensor]) -> type[Sensor]:
    """Let scenarios have the table `[sensors.KEY]`. Returns the class, so that it serves as a decorator."""
    key = getattr(sensor, "key", "")
    if not re.fullmatch(r"[A-Za-z]\w*", key, re.ASCII) or key == Lidar.key or hasattr(RegisteredSensors, key):
        raise InputError(f"{sensor.__name__}.key: {key!r} cannot name a sensor: choose another word, such as 'sonar'")
    SENSORS[key] = sensor
    return sensor


class RegisteredSensors(Section):
    """The `[sensors]` table, which has a table for each registered sensor that is in use."""

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="before")
    @classmethod
    def _validate_each(cls, tables: Any) -> Any:
        if not isinstance(tables, dict):
            return tables
        return {key: _validated(key, table) for key, table in tables.items()}

    def to_document(self, *, without: Container[str] = ()) -> dict[str, Any]:
        return {key: sensor.to_document() for key, sensor in self if key not in without}


def _validated(key: str, table: Any) -> Sensor:
    if key not in SENSORS:
        raise ValueError(
            f"no sensor is registered as {key!r:.60}: define it in Python and call mjnav.sensing.register first"
        )
    if isinstance(table, SENSORS[key]):
        return table
    if not isinstance(table, dict):
        raise ValueError(f"{key}: write a table of keys, not {table!r:.60}")
    try:
        return SENSORS[key](**table)
    except InputError as error:
        raise ValueError(f"{key}: {error}") from None


class SensorKeys(WorldKeys):
    """The part of a scenario that says how a robot learns of the world."""

    lidar: Lidar | None = None
    sensors: RegisteredSensors | None = None

    @property
    def all_sensors(self) -> tuple[Sensor, ...]:
        """The sensors, in the order in which they are read. The lidar is last, since its map uses the measured pose."""
        registered = [sensor for _, sensor in self.sensors or ()]
        return (*registered, self.lidar) if self.lidar else tuple(registered)

    @property
    def is_world_known(self) -> bool:
        """Whether the robots are told the obstacles. If not, each maps them with its own scans."""
        return self.lidar is None

    @property
    def known_sources(self) -> tuple[Source, ...]:
        """The sources of obstacles, as a robot knows them at the start."""
        if not self.is_world_known:
            return ()
        known = (source.as_known() for source in self.believed_sources)
        return tuple(source for source in known if source)

    @property
    def lidar_height(self) -> float | None:
        return self.lidar.height if self.lidar else None

    @property
    def mapping_range(self) -> float:
        """How far a robot sees if it has to map the world (m), and otherwise 0."""
        return self.lidar.range if self.lidar else 0.0
