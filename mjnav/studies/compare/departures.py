"""The ways in which a scenario departs from the paper's ODE, in the order in which `--explain` adds them."""

import math
from typing import NamedTuple

from mjnav.controllers.choice import BUILT_IN
from mjnav.scenario.events import events_in_run
from mjnav.scenario.flags import Settings
from mjnav.scenario.hardware_effects import HARDWARE_EFFECTS, hardware_effect
from mjnav.scenario.model import Scenario
from mjnav.scenario.sections import Hardware
from mjnav.studies.compare.point_mass import limits_in_words, outline_in_words
from mjnav.support.text import counted
from mjnav.theorem.coverage import KEYS_IN_THE_THEOREM, uncovered_keys

RATE = "rate"
SHAPE = "shape"
LIMITS = "limits"
DYNAMICS = "dynamics"
ENGINE = "engine"
"""For a sphere, the change from SciPy to MuJoCo. For a vehicle, that is part of `DYNAMICS`."""

_KEYS_OF_THE_TASK = ("controller", "obstacles", "tracks", "map_unknown", "robots.vehicle", "robots.heading_deg")
"""These keys say what is being tested and where, so every step keeps them."""
_SENSOR_KEYS = ("lidar", "sensors")


class Departure(NamedTuple):
    """One step of the explanation."""

    effect: str
    setting: str
    """The departure's values, in words."""
    removal: Settings = {}  # noqa: RUF012 (it is never changed)
    """The settings that remove the departure. Those that are not keys, such as `SHAPE`, have none."""
    needs: tuple[str, ...] = ()
    """The effects without which this one cannot run."""


def departures_of(scenario: Scenario, written: Scenario) -> list[Departure]:
    """Return the departures of a prepared scenario. `written` is the same scenario as the user gave it."""
    departures = [*_hardware(scenario), *_sensing(scenario, written), *_guard(scenario), *_forces(scenario)]
    departures += _loads(scenario)
    departures += _events(scenario)  # An event changes keys, so it must follow them.
    departures += _body(scenario)
    departures += _others(scenario, departures)

    # Whatever acts only on the real vehicle must follow it. For a sphere, the engine comes last.
    on_vehicle = [each for each in departures if DYNAMICS in each.needs]
    body = [each for each in departures if each.effect in (SHAPE, LIMITS, DYNAMICS, ENGINE)]
    first = [each for each in departures if each not in on_vehicle + body]
    return first + body + on_vehicle


def kept_sensors(scenario: Scenario) -> list[str]:
    """Return the sensors' tables that every step keeps, because a user's controller may read them."""
    if scenario.controller.name in BUILT_IN:
        return []
    return [key for key in _SENSOR_KEYS if key in uncovered_keys(scenario, KEYS_IN_THE_THEOREM)]


def _hardware(scenario: Scenario) -> list[Departure]:
    hardware = scenario.hardware
    groups: dict[str, list[str]] = {effect.group: [] for effect in HARDWARE_EFFECTS.values()}
    for key in hardware.effects:
        groups.setdefault(hardware_effect(key).group, []).append(key)
    departures = []
    for group, keys in groups.items():
        values = [hardware_effect(key).quantity(getattr(hardware, key)) for key in keys]
        removal = {f"hardware.{key}": getattr(Hardware(), key) for key in keys}
        if keys:
            departures.append(Departure(group, ", ".join(values), removal))
    return departures


def _sensing(scenario: Scenario, written: Scenario) -> list[Departure]:
    departures = []
    if scenario.map_is_belief:
        # A route that was planned on the map may run through the true obstacles, so it is planned again.
        routes = {f"robots.{index}.route": robot.route for index, robot in enumerate(written.robots)}
        removal = {"map_is_belief": False, "map_file": None} | routes
        departures.append(Departure("believed map", "in place of the true world", removal))
    if kept_sensors(scenario):
        return departures
    if scenario.lidar:
        departures.append(Departure("lidar", "in place of a known world", {"lidar": None}))
    names = [name for name, _ in scenario.sensors or ()]
    if names:
        departures.append(Departure("sensors", ", ".join(names), {"sensors": None}))
    return departures


def _guard(scenario: Scenario) -> list[Departure]:
    if not scenario.guard:
        return []
    needs = (DYNAMICS,) if scenario.robots[0].vehicle else (HARDWARE_EFFECTS["force_limit"].group,)
    return [Departure("guard", f"margin {scenario.guard.margin:g} m", {"guard": None}, needs)]


def _forces(scenario: Scenario) -> list[Departure]:
    departures = []
    if scenario.disturbance:
        amplitude = math.hypot(*scenario.disturbance.amplitude)
        departures.append(Departure("disturbance", f"up to {amplitude:.3g} N", {"disturbance": None}))
    if any(scenario.wind):
        still_air = (0.0,) * scenario.dimension
        departures.append(Departure("wind", f"{math.hypot(*scenario.wind):.3g} m/s", {"wind": still_air}))
    if scenario.force:
        departures.append(Departure("user's force", str(scenario.force), {"force": None}))
    return departures


def _events(scenario: Scenario) -> list[Departure]:
    if not scenario.events:
        return []
    events = events_in_run(scenario)
    setting = f"at {events[0].time:g} s" if len(events) == 1 else counted(len(events), "event")
    changes_body = any(".vehicle." in key or key.endswith(".payload") for event in events for key in event.set)
    needs = (DYNAMICS,) if changes_body and scenario.robots[0].vehicle else ()
    return [Departure("events", setting, {"events": ()}, needs)]


def _body(scenario: Scenario) -> list[Departure]:
    vehicle = scenario.robots[0].vehicle
    if vehicle:
        return [
            Departure(SHAPE, outline_in_words(vehicle)),
            Departure(LIMITS, limits_in_words(scenario)),
            Departure(DYNAMICS, f"the {vehicle.noun} in MuJoCo"),
        ]
    simulation = scenario.simulation
    setting = "MuJoCo"
    if simulation.timestep:
        setting += f", {simulation.integrator} at {simulation.timestep:g} s"
    if simulation.contacts:
        setting += ", with contacts"
    return [Departure(ENGINE, setting)]


def _loads(scenario: Scenario) -> list[Departure]:
    """Return the payload and the actuators' effectiveness, which the controller is not told of."""
    departures = []
    needs = (DYNAMICS,) if scenario.robots[0].vehicle else ()
    vehicles = [robot.vehicle for robot in scenario.robots if robot.vehicle]
    payload = max(robot.payload for robot in scenario.robots)
    if payload:
        departures.append(Departure("payload", f"{payload:g} kg", {"robots.payload": 0.0}, needs))
    scales = [vehicle.effectiveness for vehicle in vehicles if vehicle.effectiveness is not None]
    if scales:
        departures.append(Departure("effectiveness", str(scales[0]), {"robots.vehicle.effectiveness": None}, needs))
    return departures


def _others(scenario: Scenario, known: list[Departure]) -> list[Departure]:
    """Return a departure for each key that is outside the theorem and in no other step, so that none is hidden."""
    covered = {key for departure in known for key in departure.removal} | {*_KEYS_OF_THE_TASK, *kept_sensors(scenario)}
    departures = []
    for key, default in uncovered_keys(scenario, KEYS_IN_THE_THEOREM).items():
        if key not in covered and key.partition(".")[0] not in covered:
            departures.append(Departure(key, "as in the scenario", {key: default}))
    return departures
