"""Warnings about keys that a scenario gives, but that its run leaves out or overrules.

A saved scenario spells out every default, so a key at its default gets no warning.
"""

from collections.abc import Iterator

import shapely

from mjnav.controllers.kinds import KINDS
from mjnav.controllers.settings import ControllerSettings
from mjnav.scenario.events import intervals
from mjnav.scenario.model import Scenario
from mjnav.scenario.robot import KEYS_FROM_VEHICLE_MODEL, Robot
from mjnav.scenario.sections import GuardSettings
from mjnav.support.messages import note
from mjnav.world.sources import SOURCES


def unused_keys(scenario: Scenario) -> list[str]:
    """Return a warning for each key that has no effect, or not the effect that it seems to have."""
    warnings = [warning for kind in SOURCES for warning in kind.warnings(scenario)]
    for part in (_vehicles, _robots, _controller, _fleet, _hardware, _guard, _disturbance, _events, _wind):
        warnings += part(scenario)
    warnings += wheeled_guard_warnings(scenario)
    return warnings


def _unused(key: str, value: float, reason: str) -> str:
    shown = str(value).lower() if isinstance(value, bool) else f"{value:.12g}"
    return f"{key} = {shown} is not used: {reason}."


def _vehicles(scenario: Scenario) -> Iterator[str]:
    """Yield the warnings about each distinct vehicle, naming the first robot that has it."""
    seen = set()
    for index, robot in enumerate(scenario.robots):
        if not robot.vehicle or robot.vehicle in seen:
            continue
        seen.add(robot.vehicle)
        model = robot.vehicle.model
        for key in KEYS_FROM_VEHICLE_MODEL:
            given, used = getattr(robot, key), getattr(model, key)
            if key in robot.model_fields_set and given != used:
                yield _unused(f"robots.{index}.{key}", given, f"the vehicle's model gives {used:g}")
        yield from model.notes
        yield from robot.vehicle.warnings()
        if model.gravity and model.gravity[: scenario.dimension] != scenario.gravity:
            yield f"The gravity in the vehicle's file, {list(model.gravity)}, is not used: the scenario's is."


def _robots(scenario: Scenario) -> Iterator[str]:
    """Yield one warning for each unused key of a robot. A fleet's robots often share a mistake, so name the first."""
    seen = set()
    for index, robot in enumerate(scenario.robots):
        for key, value, reason in _unused_by_robot(scenario, robot):
            if key not in seen:
                seen.add(key)
                yield _unused(f"robots.{index}.{key}", value, reason)


def _unused_by_robot(scenario: Scenario, robot: Robot) -> Iterator[tuple[str, float, str]]:
    """Yield the name and the value of each unused key of one robot, and the reason."""
    if robot.waypoint_tolerance and robot.route is None:
        yield "waypoint_tolerance", robot.waypoint_tolerance, "the robot has no route"
    if robot.waypoint_tolerance and robot.route == "auto" and not scenario.is_world_known:
        yield "waypoint_tolerance", robot.waypoint_tolerance, "a route that is planned from scans has no waypoints"
    if robot.heading_deg is not None and not robot.body.has_heading:
        yield "heading_deg", robot.heading_deg, "only a wheeled robot has a heading"
    if robot.height and robot.vehicle:
        yield "height", robot.height, "a vehicle's size comes from its model"
    elif robot.height and scenario.dimension == 3:
        yield "height", robot.height, "in 3D the robot is a sphere"
    elif robot.height and not scenario.world_file:
        yield "height", robot.height, "only the shapes of a world_file have heights"
    if robot.drag.alpha and robot.drag.kind == "none":
        yield "drag.alpha", robot.drag.alpha, 'the drag\'s kind is "none"'
    if robot.drag.force and robot.drag.kind != "coulomb":
        yield "drag.force", robot.drag.force, 'only "coulomb" drag has a limiting force'


def _controller(scenario: Scenario) -> Iterator[str]:
    controller = scenario.controller
    for key in scenario.controller_kind.unused_keys:
        value = getattr(controller, key)
        if value not in (0, ControllerSettings.model_fields[key].default):
            yield _unused(f"controller.{key}", value, f"the {controller.name} controller has no such setting")
    if controller.parameters and scenario.controller_kind.is_continuous:
        yield f"controller.parameters is not used: the {controller.name} controller has none."
    if controller.name == "adaptive" and controller.mass_prior and not controller.sigma_m:
        reason = "the estimate decays towards it only if sigma_m is above 0. The initial estimate is mass_estimate"
        yield _unused("controller.mass_prior", controller.mass_prior, reason)


def _fleet(scenario: Scenario) -> Iterator[str]:
    if len(scenario.robots) == 1:
        for key, value in scenario.fleet.to_document().items():
            yield _unused(f"fleet.{key}", value, "there is only one robot")


def _hardware(scenario: Scenario) -> Iterator[str]:
    hardware = scenario.hardware
    rate = scenario.tick_rate
    for sensor in scenario.all_sensors:
        if sensor.sample_rate and sensor.sample_rate > rate:
            reason = f"the sensor is read at most once for each tick of the controller, which runs at {rate:g} Hz"
            yield _unused(f"{sensor.table_name}.rate", sensor.sample_rate, reason)
    if scenario.lidar and scenario.lidar.height and not scenario.world_file:
        yield _unused("lidar.height", scenario.lidar.height, "only the shapes of a world_file have heights")
    is_registered = scenario.controller.name in KINDS  # A user's own controller may read the seed.
    if hardware.seed and not scenario.is_random and is_registered:
        yield f"hardware.seed = {hardware.seed} is not used in a run without noise."
    if hardware.obstacle_range is None:
        return
    if not scenario.is_world_known:
        yield _unused("hardware.obstacle_range", hardware.obstacle_range, "the robot knows only what its lidar returns")
    elif not (scenario.obstacles or scenario.tracks):
        reason = "there are no obstacles to sense, and the workspace boundary and any map are known in advance"
        yield _unused("hardware.obstacle_range", hardware.obstacle_range, reason)


def _guard(scenario: Scenario) -> Iterator[str]:
    guard = scenario.guard
    if guard and guard.braking and not scenario.robots[0].vehicle:
        yield _unused("guard.braking", guard.braking, "a sphere's braking follows from its force limit and mass")


def wheeled_guard_warnings(scenario: Scenario) -> Iterator[str]:
    """Yield the warnings about a wheeled robot's guard. None applies to the analytic plant, which guards a sphere."""
    guard = scenario.guard
    vehicle = scenario.robots[0].vehicle
    if not (guard and vehicle and vehicle.footprint):
        return
    for key in ("mass", "drag", "disturbance", "risk"):
        if getattr(guard, key) != GuardSettings.model_fields[key].default:
            yield f"guard.{key} is not used: the guard of a wheeled robot relies only on guard.braking."
    lidar = scenario.lidar
    if lidar and not lidar.is_full_circle:
        yield (
            f"The lidar is blind over {360 - lidar.fov_deg:g} degrees, where the guard knows only what earlier scans "
            "showed. The robot may back or turn into anything else. For a full circle, set lidar.fov_deg = 360."
        )
    if lidar and lidar.min_range:
        origin = shapely.Point(lidar.offset or (0, 0))
        if not shapely.Polygon(vehicle.footprint.corners).contains(origin.buffer(lidar.min_range)):
            yield (
                f"The lidar is blind within its min_range of {lidar.min_range:g} m, which reaches beyond the robot. "
                "The guard knows only what earlier scans showed there, so start with that space clear."
            )
    if any(scenario.gravity):
        yield "The guard can only send a stop, and wheels may creep down a slope: cover the creep with guard.margin."
    if scenario.hardware.position_drift and not lidar and not guard.margin:
        yield "The guard does not allow for hardware.position_drift, which has no bound: give it a guard.margin."
    if vehicle.model.moving_joints:
        yield note("The guard sweeps the footprint at rest, and does not know where a trailer or an arm has moved to.")


def _events(scenario: Scenario) -> Iterator[str]:
    for number, event in enumerate(scenario.events):
        if event.time >= scenario.duration:
            yield _unused(f"events.{number}.time", event.time, f"the run ends at {scenario.duration:g} s")


def _wind(scenario: Scenario) -> Iterator[str]:
    windy = [interval.scenario for interval in intervals(scenario) if any(interval.scenario.wind)]
    if windy and not any(robot.drag.bound for each in windy for robot in each.robots):
        yield 'wind is not used: it acts through drag, and no robot has any. Add drag = { kind = "linear", alpha = 1 }.'


def _disturbance(scenario: Scenario) -> Iterator[str]:
    disturbance = scenario.disturbance
    if not disturbance:
        return
    for axis, amplitude in enumerate(disturbance.amplitude):
        if amplitude and not disturbance.frequency[axis] and not disturbance.phase[axis]:
            reason = "its frequency and phase are 0, so its force is always 0. A phase of 1.5708 gives a steady force"
            yield _unused(f"disturbance.amplitude.{axis}", amplitude, reason)
