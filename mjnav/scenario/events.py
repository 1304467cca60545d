"""`[[events]]`: changes to a scenario's keys during a run, and the scenario as it stands between them."""

import functools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pydantic

from mjnav.bodies.wheeled import Wheeled
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.scenario.robot import Drag, Robot
from mjnav.scenario.sections import Hardware
from mjnav.support.schema import NonNegative, Section, Vector

if TYPE_CHECKING:
    from mjnav.scenario.model import Scenario

MAX_EVENTS = 1_000


class _Wind(Section):
    wind: Vector


_TABLES: dict[str, type[Section]] = {
    "robots.mass": Robot,
    "robots.payload": Robot,
    "robots.goal": Robot,
    "robots.drag.alpha": Drag,
    "robots.vehicle.floor_friction": Wheeled,
    "robots.vehicle.effectiveness": Wheeled,
    "wind": _Wind,
    "hardware.force_limit": Hardware,
    "hardware.position_bias": Hardware,
}
"""The keys that an event may set, each with the table that declares its type."""
_VECTORS = ("robots.goal", "wind", "hardware.position_bias")
_ONE_ROBOT = re.compile(r"robots\.(\d{1,9})\.(.*)", re.ASCII)


class Event(Section):
    """A change to some keys during a run.

    Attributes:
        time: When the change happens, in seconds.
        set: The new values, by their dotted keys: `{"robots.mass": 0.6}`. docs/events.md lists those that can change.
    """

    time: NonNegative
    set: dict[str, Any]

    def __hash__(self) -> int:
        return hash((self.time, frozenset(self.set.items())))

    def __str__(self) -> str:
        return ", ".join(f"{key} = {_as_text(value)}" for key, value in self.set.items())

    @pydantic.field_validator("set")
    @classmethod
    def _check_values(cls, given: dict[str, Any]) -> dict[str, Any]:
        if not given:
            raise ValueError('give at least one key, as in { "robots.mass" = 0.6 }')
        return {key: _checked_value(key, value) for key, value in _flattened(given)}


class Interval(NamedTuple):
    """The part of a run between two events."""

    start: float
    end: float
    """The time of the next event, or the scenario's duration (s)."""
    scenario: "Scenario"
    """The keys as they stand during the interval. It has no events of its own."""


def intervals(scenario: "Scenario") -> list[Interval]:
    """Return the intervals between a scenario's events, in order.

    The first always has the scenario's own keys, so it has no length if there is an event at time 0. Events at one
    time apply in the order in which they are listed. Those at or after the end of the run are left out.
    """
    if not scenario.events:
        return [Interval(0.0, scenario.duration, scenario)]
    current = scenario.model_copy(update={"events": ()})
    found = []
    start = 0.0
    previous_time = None
    for event in events_in_run(scenario):
        if event.time != previous_time:
            found.append(Interval(start, event.time, current))
        start = previous_time = event.time
        current = after_event(current, event)
    return [*found, Interval(start, scenario.duration, current)]


def scenario_at(scenario: "Scenario", time: float) -> "Scenario":
    """Return the keys as they stand at a time (s), after any event at that instant."""
    return next(each.scenario for each in reversed(intervals(scenario)) if each.start <= max(time, 0.0))


def values_over_time(scenario: "Scenario", times: Array, value_of: Callable[[Robot], Any]) -> Array:
    """Return (times, robots, ...): one value of each robot, such as its goal, as it stands at each time (s)."""
    spans = intervals(scenario)
    values = np.array([[value_of(robot) for robot in span.scenario.robots] for span in spans])
    return values[np.searchsorted([span.start for span in spans[1:]], times, side="right")]


def events_in_run(scenario: "Scenario", until: float = math.inf) -> list[Event]:
    """Return the events that happen before the duration is over, and before `until` (s), in order."""
    end = min(scenario.duration, until)
    return sorted((event for event in scenario.events if event.time < end), key=lambda event: event.time)


def values_set(scenario: "Scenario", key: str) -> list[Any]:
    """Return every value that the run's events give to a key, such as "robots.goal", for any robot."""
    changes = (change for event in events_in_run(scenario) for change in event.set.items())
    return [value for given, value in changes if _without_index(given)[0] == key]


def is_force_ever_limited(scenario: "Scenario") -> bool:
    """Return whether `[hardware]` or an event sets a force limit."""
    return bool(scenario.hardware.force_limit or values_set(scenario, "hardware.force_limit"))


def after_event(scenario: "Scenario", event: Event) -> "Scenario":
    """Return the scenario with one event's values. A key for one robot overrules the same key for all."""
    for given, value in sorted(event.set.items(), key=lambda change: bool(_ONE_ROBOT.fullmatch(change[0]))):
        key, index = _without_index(given)
        first, *path = key.split(".")
        if first != "robots":
            scenario = _replaced(scenario, [first, *path], value)
            continue
        robots = list(scenario.robots)
        for number in _chosen_robots(scenario, index):
            robots[number] = _replaced(robots[number], path, value)
        scenario = scenario.model_copy(update={"robots": tuple(robots)})
    return scenario


def refuse_impossible_events(scenario: "Scenario") -> None:
    """Raise `ValueError` for the first key of an event that does not fit the rest of the scenario."""
    for number, event in enumerate(scenario.events):
        for given, value in event.set.items():
            problem = _problem(scenario, given, value)
            if problem:
                raise ValueError(f"events.{number}.set: {given}: {problem}")


def _problem(scenario: "Scenario", given: str, value: Any) -> str:
    """Return why an event cannot give a key this value in this scenario, or an empty string."""
    key, index = _without_index(given)
    count = len(scenario.robots)
    if index is not None and index >= count:
        return f"there is no robot {index}: count from 0 to {count - 1}"
    if key in _VECTORS and len(value) != scenario.dimension:
        return f"is {len(value)}D, but the world is {scenario.dimension}D: give {scenario.dimension} coordinates"
    if key == "robots.goal" and count > 1:
        return "a new goal in a fleet is not supported, as its robots keep off each other's goals: keep one robot"
    if key == "robots.goal" and scenario.robots[0].route is not None and not scenario.is_world_known:
        return "with a lidar, a route is planned to one goal only: remove the route, or the lidar"
    problems = (_robot_problem(scenario.robots[number], key, value) for number in _chosen_robots(scenario, index))
    return next(filter(None, problems), "")


def _robot_problem(robot: Robot, key: str, value: Any) -> str:
    match key:
        case "robots.mass" if robot.vehicle:
            return "a vehicle's mass comes from its model: set robots.payload instead"
        case "robots.drag.alpha" if robot.drag.kind == "none":
            return 'the robot has no drag: give it a kind from the start, as in drag = { kind = "linear", alpha = 0 }'
        case "robots.vehicle.floor_friction" if not isinstance(robot.vehicle, Wheeled):
            return "only a wheeled robot touches the floor: remove this key"
        case "robots.vehicle.effectiveness" if robot.vehicle:
            return robot.vehicle.effectiveness_problem(value)
        case "robots.vehicle.effectiveness":
            return "only a vehicle has actuators of its own: set hardware.force_limit instead"
    return ""


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value with its dotted key. TOML reads a dotted key without quotes as nested tables."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield re.sub(r"\[(\d+)\]", r".\1", f"{prefix}{key}"), value


def _checked_value(given: str, value: Any) -> Any:
    """Return a value as the key's own table would hold it, or raise `ValueError`."""
    key = _without_index(given)[0]
    if key not in _TABLES:
        raise ValueError(f"{given} cannot change during a run. The keys that can are {', '.join(_TABLES)}")
    if value is None:
        raise ValueError(f"{given}: give it a value")
    name = key.rpartition(".")[2]
    try:
        return getattr(_table_of_one_key(key)(**{name: value}), name)
    except InputError as error:
        raise ValueError(given + str(error).removeprefix(name)) from None


@functools.cache
def _table_of_one_key(key: str) -> type[Section]:
    name = key.rpartition(".")[2]
    field = _TABLES[key].model_fields[name]
    definition: dict[str, Any] = {name: (field.annotation, field)}
    return pydantic.create_model("EventValue", __base__=Section, **definition)


def _without_index(given: str) -> tuple[str, int | None]:
    """Return a key as it is written for all robots, and the index of the one robot that it names, if any."""
    match = _ONE_ROBOT.fullmatch(given)
    return (f"robots.{match[2]}", int(match[1])) if match else (given, None)


def _chosen_robots(scenario: "Scenario", index: int | None) -> range:
    return range(len(scenario.robots)) if index is None else range(index, index + 1)


def _replaced(table: Any, path: list[str], value: Any) -> Any:
    """Return a copy of a table with `value` at `path`. The value is not validated again."""
    name, *rest = path
    return table.model_copy(update={name: _replaced(getattr(table, name), rest, value) if rest else value})


def _as_text(value: float | tuple[float, ...]) -> str:
    return f"[{', '.join(map(_as_text, value))}]" if isinstance(value, tuple) else f"{value:g}"
