"""The inputs of `fit`: the scene or the robot's file, and whether the log suits it."""

import dataclasses
import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mjnav.bodies.model_kinds import BUNDLED_NAMES, kind_of_model
from mjnav.bodies.wheeled import Wheeled
from mjnav.errors import InputError
from mjnav.formats.logs import RobotLog, TopicChoice, read_log
from mjnav.formats.urdf_files import is_urdf
from mjnav.jit import Array
from mjnav.loading import load, open_scene
from mjnav.scenario.bundled import SCENES
from mjnav.scenario.flags import Settings
from mjnav.scenario.model import Scenario, overridden
from mjnav.setup.prepare import prepare
from mjnav.setup.timing import ample_duration
from mjnav.studies.audit.refusals import refuse_path_off_the_map
from mjnav.studies.fit.folder import FITTED
from mjnav.support.messages import note
from mjnav.support.numbers import rounded_down
from mjnav.support.problems import errors_in
from mjnav.support.resources import bundled_models

BUNDLED_LOG = "synthetic-cart"
_LONGEST_INTERVAL = 0.5
"""The longest usual time between two poses (s)."""
_TRIP = {"start": (0.0, 0.0), "goal": (5.0, 0.0)}
"""The trip across an empty floor, for a robot's file that comes without a scene."""
_CRUISE_SPEED = "controller.cruise_speed"


class FitScene(NamedTuple):
    """The scenario whose robot is fitted."""

    scenario: Scenario
    is_only_a_robot: bool = False
    """Whether the user gave just a robot's file, so that the trip is made up."""

    def fitted(self, settings: Settings) -> Scenario:
        """Return the scenario with these keys set. A made-up trip gets a speed and a duration that suit the robot."""
        scenario = self.scenario.updated(settings)
        if not self.is_only_a_robot or scenario.controller.cruise_speed:
            return scenario
        top_speed = prepare(scenario).vehicles[0].top_speed
        scenario = scenario.updated({_CRUISE_SPEED: rounded_down(min(1.0, 0.8 * top_speed))})
        return scenario.updated({"duration": ample_duration(prepare(scenario))})


def read_log_to_fit(log: str | os.PathLike[str], topics: TopicChoice) -> RobotLog:
    """Read a log's file, or the bundled log."""
    if not isinstance(log, str | os.PathLike):
        raise InputError(f"fit needs the path of a log, not a {type(log).__name__}")
    if os.fspath(log) != BUNDLED_LOG or Path(BUNDLED_LOG).exists():
        return read_log(log, topics)
    bundled = read_log(bundled_models() / "logs" / f"{BUNDLED_LOG}.csv", topics)
    return dataclasses.replace(bundled, notes=(note(f"{BUNDLED_LOG} is a simulation with noise, not a real robot."),))


def open_for_fit(
    scene: Scenario | str | os.PathLike[str], log: RobotLog, overrides: Mapping[str, Any], trip: Mapping[str, Any]
) -> FitScene:
    """Open a scene as `load` does, or else a robot's file. `trip` holds keyword arguments of `load`."""
    given = {key: value for key, value in trip.items() if value is not None}
    robot_keys = {f"robots.{key}": value for key, value in given.items()} | dict(overrides)
    needs_a_scene_file = "robot" in given or "row" in given
    if isinstance(scene, Scenario) and not needs_a_scene_file:
        return FitScene(scene.updated(robot_keys))
    if not isinstance(scene, str | os.PathLike):
        raise InputError("fit needs a scene's or a robot's file, or a Scenario that already has its robot")
    name = os.fspath(scene)
    if needs_a_scene_file or not _is_a_robot(name):
        return FitScene(_load_with_default_trip(name, log, overrides, given))
    with errors_in(name):
        _refuse_other_vehicle(kind_of_model(name))
        robot = _TRIP | {"vehicle": {"kind": "wheeled", "model": Path(name)}}
        document = {"name": Path(name).name.partition(".")[0], "dwell": 2.0, "robots": [robot]}
        return FitScene(overridden(document, robot_keys), is_only_a_robot=True)


def _load_with_default_trip(scene: str, log: RobotLog, overrides: Mapping[str, Any], trip: dict[str, Any]) -> Scenario:
    """Load a scene. On a map, the start and the goal default to the log's ends."""
    opened = open_scene(scene, overrides, **trip)
    if not opened.missing:
        return load(scene, overrides, **trip)
    first, last = log.positions[[0, -1], : opened.scenario.dimension].tolist()
    ends = {"start": first, "goal": last}
    try:
        with errors_in(log.name):
            refuse_path_off_the_map(opened.scenario, log)
        return load(scene, overrides, **trip, **{end: ends[end] for end in opened.missing})
    except InputError as error:
        remedy = f"The trip of {FITTED} is between the log's ends: give --start and --goal for another"
        raise InputError(f"{str(error).rstrip('.')}. {remedy}") from None


def _is_a_robot(name: str) -> bool:
    """Return whether the argument SCENE names a vehicle's model, and not a scenario or a map."""
    if not os.path.isfile(name):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return name in BUNDLED_NAMES and name not in SCENES
    path = Path(name)
    if is_urdf(path):
        return True
    from mjnav.mjcf.scene.reader import is_scene_file  # MuJoCo is slow to import

    return path.suffix.lower() in (".xml", ".mjcf") and not is_scene_file(path) and kind_of_model(path) is not None


def _refuse_other_vehicle(kind: str | None) -> None:
    if kind != "wheeled":
        raise InputError(
            f"only wheeled robots and force-driven spheres can be fitted, and this is a {kind}: "
            "remove robots.vehicle to fit it as a sphere"
        )


def refuse_unfittable_scene(scenario: Scenario) -> None:
    """Raise `InputError` unless the scenario has one robot, of a kind that can be fitted."""
    if len(scenario.robots) > 1:
        raise InputError(f"robots: a log is fitted to one robot, and this scene has {len(scenario.robots)}: keep one")
    vehicle = scenario.robots[0].vehicle
    if vehicle and not isinstance(vehicle, Wheeled):
        _refuse_other_vehicle(vehicle.kind)


def poses_to_fit(scenario: Scenario, log: RobotLog) -> Array:
    """Return the log's poses as a `Recording` holds them, or raise `InputError` if the log does not suit the robot."""
    commands = log.commands
    if commands is None:
        raise InputError(
            "it has no commands, so it can be audited but not fitted: record linear and angular for a wheeled robot "
            "(in a bag, its Twist topic), or fx and fy for a sphere"
        )
    if not log.has_moved:
        raise InputError("the robot never moved, so there is nothing to fit: record it while it drives")
    if not commands.values.any():
        raise InputError("the robot moved, but every command is zero: record the commands that it really followed")
    if log.interval > _LONGEST_INTERVAL:
        raise InputError(
            f"its poses are {log.interval:.3g} s apart: record them at {1 / _LONGEST_INTERVAL:g} Hz or more"
        )
    dimension = scenario.dimension
    if scenario.body.takes_twists:
        if commands.kind != "twist":
            raise InputError("its commands are forces, and a wheeled robot is fitted to twists: add linear and angular")
        if log.headings is None:
            raise InputError("a wheeled robot is fitted to its heading too: add a column yaw, or a quaternion")
        return np.column_stack([log.positions[:, :2], log.headings])
    if commands.kind != "force":
        raise InputError("its commands are twists, and the scene's robot is a sphere: name the robot with --robot FILE")
    if min(log.positions.shape[1], commands.values.shape[1]) < dimension:
        raise InputError("the scene is 3D, so the log needs z and fz: add them, or use a 2D scene")
    return log.positions[:, :dimension]


def split_time(log: RobotLog, until: object) -> float:
    """Return the time from the start of the log (s) at which the fitted part ends."""
    if until is None:
        return float(np.median(log.times))
    if isinstance(until, bool) or not isinstance(until, numbers.Real):
        raise InputError(f"--until: write a time in seconds, not {until!r:.60}")
    length = float(log.times[-1])
    for time in (float(until) - log.start_time, float(until)):  # on the log's own clock, or else from its start
        if 0 < time < length:
            return time
    raise InputError(
        f"--until {float(until):g}: the log lasts {length:.6g} s, and its end is needed to test the fit: "
        "give a time within it, or leave the option out"
    )


def alone_on_a_floor(scenario: Scenario, rate: float) -> Scenario:
    """Return the scenario in which commands are replayed: just the robot and its actuators, with ticks at this rate."""
    origin = (0.0,) * scenario.dimension
    trip = {"start": origin, "goal": origin, "velocity": origin, "route": None, "waypoint_tolerance": None}
    return Scenario.model_validate(
        {
            "robots": [scenario.robots[0].model_copy(update=trip)],
            "gravity": origin if scenario.body.takes_twists else scenario.gravity,
            "hardware": scenario.hardware.model_dump(include={"delay", "lag", "force_limit"}) | {"rate": rate},
            "simulation": scenario.simulation.model_dump(include={"timestep", "integrator"}),
        }
    )


def messages_about(scenario: Scenario, log: RobotLog) -> list[str]:
    """Return the warnings and notes about the log, and about what its replay leaves out of the scene."""
    messages = list(log.notes)
    if log.is_odometry:
        messages.append(
            "The poses are odometry, which hides slip, so the fit describes the wheels and not the robot's real "
            "motion. Use poses from localisation or motion capture before you trust the gains or the friction."
        )
    conditions = {
        "wind": any(scenario.wind),
        "disturbance": scenario.disturbance,
        "events": scenario.events,
        "force": scenario.force,
        "gravity": scenario.body.takes_twists and any(scenario.gravity),
    }
    left_out = [key for key, is_set in conditions.items() if is_set]
    if left_out:
        messages.append(note(f"The log is replayed without the scene's {' and '.join(left_out)}."))
    return messages
