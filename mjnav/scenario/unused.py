"""Warnings for keys that a scenario gives, and that its run leaves out or overrules.

A saved scenario spells out every default, so a key at its default is not taken as a wish.
"""

from collections.abc import Iterator

from mjnav.controllers.kinds import KINDS
from mjnav.controllers.settings import ControllerSettings
from mjnav.scenario.model import DEFAULT_RATE, FROM_THE_MODEL, Scenario
from mjnav.world.sources import SOURCES


def unused_keys(scenario: Scenario) -> list[str]:
    of_the_world = [warning for kind in SOURCES for warning in kind.warnings(scenario)]
    return [*of_the_world, *_of_the_robots(scenario), *_of_the_controller(scenario), *_of_the_rest(scenario)]


def _unused(key: str, value: float, reason: str) -> str:
    shown = str(value).lower() if isinstance(value, bool) else f"{value:.12g}"
    return f"{key} = {shown} is not used: {reason}."


def _of_the_robots(scenario: Scenario) -> Iterator[str]:
    said = set()
    for index, robot in enumerate(scenario.robots):
        if robot.vehicle and robot.vehicle not in said:
            said.add(robot.vehicle)
            yield from _of_a_vehicle(scenario, index)
    # A fleet's robots often share a mistake, which is then named once.
    for index, robot in enumerate(scenario.robots):
        if robot.waypoint_tolerance and robot.route is None:
            yield _unused(f"robots.{index}.waypoint_tolerance", robot.waypoint_tolerance, "the robot has no route")
            break
        if robot.waypoint_tolerance and robot.route == "auto" and not scenario.is_world_known:
            reason = "a route that is planned from scans has no waypoints"
            yield _unused(f"robots.{index}.waypoint_tolerance", robot.waypoint_tolerance, reason)
    for index, robot in enumerate(scenario.robots):
        if robot.heading_deg is not None and not scenario.has_a_floor:
            yield _unused(f"robots.{index}.heading_deg", robot.heading_deg, "only a wheeled robot has a heading")
            break
    for index, robot in enumerate(scenario.robots):
        if robot.drag.alpha and robot.drag.kind == "none":
            yield _unused(f"robots.{index}.drag.alpha", robot.drag.alpha, 'the drag\'s kind is "none"')
            break


def _of_a_vehicle(scenario: Scenario, index: int) -> Iterator[str]:
    robot = scenario.robots[index]
    assert robot.vehicle
    model = robot.vehicle.model
    for key in FROM_THE_MODEL:
        if key in robot.model_fields_set and getattr(robot, key) != (used := getattr(model, key)):
            yield _unused(f"robots.{index}.{key}", getattr(robot, key), f"the vehicle's model gives {used:g}")
    yield from model.notes
    yield from robot.vehicle.warnings()
    if model.gravity and model.gravity[: scenario.dimension] != scenario.gravity:
        yield f"The gravity in the vehicle's file, {list(model.gravity)}, is not used: the scenario's is."


def _of_the_controller(scenario: Scenario) -> Iterator[str]:
    controller = scenario.controller
    for key in scenario.controller_kind.unused_keys:
        if (value := getattr(controller, key)) not in (0, ControllerSettings.model_fields[key].default):
            yield _unused(f"controller.{key}", value, f"the {controller.name} controller has no such setting")
    if controller.parameters and scenario.controller_kind.is_continuous:
        yield f"controller.parameters is not used: the {controller.name} controller has none."
    if controller.name == "adaptive" and controller.mass_prior and not controller.sigma_m:
        reason = "nothing leaks towards it while sigma_m is 0. The first guess of the mass is mass_estimate"
        yield _unused("controller.mass_prior", controller.mass_prior, reason)


def _of_the_rest(scenario: Scenario) -> Iterator[str]:
    if len(scenario.robots) == 1:
        for key, value in scenario.fleet.to_document().items():
            yield _unused(f"fleet.{key}", value, "there is only one robot")
    hardware = scenario.hardware
    rate = hardware.rate or DEFAULT_RATE
    for sensor in scenario.all_sensors:
        if sensor.sample_rate and sensor.sample_rate > rate:
            reason = f"it is read on the controller's ticks, which come at {rate:g} Hz"
            yield _unused(f"{sensor.table_name}.rate", sensor.sample_rate, reason)
    if hardware.seed and not scenario.is_random and scenario.controller.name in KINDS:  # A user's may read the seed.
        yield f"hardware.seed = {hardware.seed} is not used in a run without noise."
    if hardware.obstacle_range is not None and not scenario.is_world_known:
        yield _unused("hardware.obstacle_range", hardware.obstacle_range, "the robot knows only what its lidar returns")
    elif hardware.obstacle_range is not None and not (scenario.obstacles or scenario.tracks):
        reason = "there are no obstacles to sense, and the wall and a map are known in advance"
        yield _unused("hardware.obstacle_range", hardware.obstacle_range, reason)
    if push := scenario.disturbance:
        for axis, amplitude in enumerate(push.amplitude):
            if amplitude and not push.frequency[axis] and not push.phase[axis]:
                reason = "its frequency and phase are 0, and so is their sine. A phase of 1.5708 gives a steady force"
                yield _unused(f"disturbance.amplitude.{axis}", amplitude, reason)
