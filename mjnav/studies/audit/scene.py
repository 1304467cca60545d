"""The scenario in which a log is judged: the scene's world and body, with the log's trip and no controller."""

import dataclasses
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.bodies import Vehicle
from mjnav.bodies.model import heading_of
from mjnav.bodies.wheeled.chassis import Chassis
from mjnav.errors import InputError
from mjnav.formats.logs import RobotLog
from mjnav.formats.logs.transforms import BASE_FRAMES
from mjnav.geometry.vector import in_space
from mjnav.loading import open_scene
from mjnav.scenario.events import scenario_at
from mjnav.scenario.model import LONGEST_DURATION, Scenario
from mjnav.setup import defaults
from mjnav.setup.vehicles import with_vehicles_ready
from mjnav.support.numbers import rounded_up
from mjnav.support.text import counted

_KEYS_OF_A_SIMULATION = "controller disturbance events fleet force guard hardware lidar sensors simulation"
"""The keys that say how a robot would move. An audit has the log instead."""
FLYING_HEIGHT = 0.5
"""A log whose z changes by more than this (m) is taken to be 3D, if the scene does not settle that."""
_ROOM_AROUND_PATH = 10.0
"""A derived workspace boundary is at least this far (m) beyond a real robot's path."""


class AuditedScene(NamedTuple):
    """A scene as the user gave it."""

    scenario: Scenario
    has_goal: bool
    """Whether the scene has a goal of its own. Otherwise its goal is the log's last position."""


def open_for_log(
    scene: str | os.PathLike[str], log: RobotLog, overrides: Mapping[str, Any] | None, trip: Mapping[str, Any]
) -> AuditedScene:
    """Open a scene whose start and goal default to the log's ends. `trip` holds keyword arguments of `load`."""
    dimensions = [2, 3][: log.positions.shape[1] - 1]
    if np.ptp(in_space(log.positions)[:, 2]) > FLYING_HEIGHT:
        dimensions.reverse()
    errors = []
    for dimension in dimensions:
        start, goal = log.positions[[0, -1], :dimension].tolist()
        try:
            opened = open_scene(scene, overrides, **trip, default_ends={"start": start, "goal": goal})
        except InputError as error:
            errors.append(error)
            continue
        if opened.is_a_map and "dwell" not in (overrides or {}):
            return AuditedScene(opened.scenario.updated({"dwell": None}), "goal" not in opened.missing)
        return AuditedScene(opened.scenario, "goal" not in opened.missing)
    raise errors[0]


def refuse_mismatch(scenario: Scenario, logs: Sequence[RobotLog]) -> None:
    """Raise `InputError` if the logs cannot be those of the scenario's robots."""
    first = logs[0]
    if len(logs) != len(scenario.robots):
        raise InputError(
            f"it is the log of {counted(len(logs), 'robot')}, and the scene has {len(scenario.robots)}: "
            "give a scene with as many. A fleet can be audited only from a run's own log.csv"
        )
    if first.positions.shape[1] < scenario.dimension:
        raise InputError("the scene is 3D, and the log has no column z: add one, or give a 2D scene")
    if any(not np.array_equal(log.times, first.times) for log in logs):
        raise InputError("the robots have poses at different times: fill in every row")
    if first.times[-1] > LONGEST_DURATION:
        raise InputError(
            f"it lasts {first.times[-1]:.3g} s, and the limit is {LONGEST_DURATION:,.0f} s: "
            "if its times are not in seconds, give their unit, as in time [ms]"
        )


def is_log_of_root(scenario: Scenario, log: RobotLog) -> bool:
    """Return whether a log says that its poses are of the base link of a wheeled robot's URDF."""
    vehicle = scenario.robots[0].vehicle
    is_from_urdf = vehicle is not None and isinstance(vehicle.model, Chassis) and bool(vehicle.model.urdf_summary)
    return is_from_urdf and log.body_frame.endswith(BASE_FRAMES)


def between_wheels(scenario: Scenario, log: RobotLog) -> RobotLog:
    """Return the log of a robot's root as that of the point midway between its driven wheels, facing its front."""
    vehicle = scenario.robots[0].vehicle
    assert vehicle
    root = vehicle.model
    to_front = Rotation.from_euler("z", -heading_of(root.quaternion))
    attitudes = Rotation.from_quat(log.attitudes, scalar_first=True) * to_front
    positions = log.positions - attitudes.apply(root.position * [1, 1, 0])
    return dataclasses.replace(log, positions=positions, attitudes=attitudes.as_quat(scalar_first=True))


def audited_scenario(scene: AuditedScene, logs: Sequence[RobotLog]) -> Scenario:
    """Return the scene's world and bodies, with the logs' starts and duration."""
    duration = float(logs[0].times[-1])
    scenario = scene.scenario
    zeros = [0.0] * scenario.dimension
    changes: dict[str, Any] = {
        "duration": duration,
        "workspace_radius": _workspace_radius(scenario, logs),
        "simulation.contacts": scenario.simulation.contacts,
        "wind": zeros,
        "robots.velocity": zeros,
        "robots.route": None,
        "robots.waypoint_tolerance": None,
    }
    if not scene.has_goal:
        changes["dwell"] = None
    last_keys = scenario_at(scenario.model_copy(update={"duration": LONGEST_DURATION}), duration * (1 - 1e-9))
    for index, (robot, log) in enumerate(zip(last_keys.robots, logs, strict=True)):
        start, end = log.positions[[0, -1], : scenario.dimension].tolist()
        keys: dict[str, Any] = {"start": start, "goal": robot.goal if scene.has_goal else end}
        if robot.vehicle and robot.vehicle.footprint and log.headings is None:
            keys |= _enclosing_circle(robot.vehicle)
        elif robot.body.has_heading and log.headings is not None:
            keys["heading_deg"] = math.degrees(log.headings[0])
        changes |= {f"robots.{index}.{key}": value for key, value in keys.items()}
    unused = {
        key: field.default for key, field in Scenario.model_fields.items() if key in _KEYS_OF_A_SIMULATION.split()
    }
    return scenario.model_copy(update=unused).updated(changes)


def _enclosing_circle(vehicle: Vehicle) -> dict[str, Any]:
    """Return the keys that replace a vehicle by a cylinder that holds it, whichever way it faces."""
    assert vehicle.footprint
    radius = vehicle.model.bounding_radius if vehicle.model.moving_joints else vehicle.footprint.reach
    return {"vehicle": None, "heading_deg": None, "radius": radius, "height": vehicle.model.overall_height}


def _workspace_radius(scenario: Scenario, logs: Sequence[RobotLog]) -> float:
    """Return the radius of the boundary (m). A derived one is no obstacle to a real robot, so it is far off."""
    if scenario.workspace_radius:
        return scenario.workspace_radius
    ready = with_vehicles_ready(scenario) if scenario.robots[0].vehicle else scenario
    radius = defaults.workspace_radius(ready)
    if logs[0].simulated:
        return radius
    farthest = np.linalg.norm(logs[0].positions[:, : scenario.dimension] - scenario.workspace_center, axis=1).max()
    return max(radius, rounded_up(farthest + 2 * ready.robots[0].radius + _ROOM_AROUND_PATH))
