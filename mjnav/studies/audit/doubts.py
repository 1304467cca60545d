"""What a log cannot show, and the signs that it does not belong to the scene. None of these is ever a plain pass."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mjnav.formats.logs.robot_log import MAP_FRAMES, RobotLog
from mjnav.formats.logs.units import EPOCH_SECONDS
from mjnav.geometry.vector import in_space
from mjnav.scenario.model import Scenario
from mjnav.studies.audit.measuring import MeasuredPath
from mjnav.studies.audit.path import LoggedPath
from mjnav.studies.audit.refusals import CHECK_FRAME, is_off_the_map, lacks_heading
from mjnav.studies.audit.scene import FLYING_HEIGHT, is_log_of_root
from mjnav.support.messages import note
from mjnav.support.numbers import ceiled, floored
from mjnav.support.text import counted, listed

_FAR_FROM_OBSTACLES = 20.0
"""A path that never comes this near (m) to an obstacle may be in another frame."""
_FAR_FROM_START = 0.5
_LARGEST_OFFSET = 0.01
"""A model's root may be this far (m) from the point whose pose mjnav takes, without a warning."""
_FASTEST_ROBOT = 20.0
"""A log that keeps up a higher speed (m/s) is probably not in metres and seconds."""
_LONGEST_FREEZE = 2.0
"""A position may be repeated for this long (s) while the robot is commanded to drive."""
_SLOWEST_DRIVE = 0.05
"""A lower speed (m/s) does not count as driving."""
_LEAST_ALIGNMENT = math.cos(math.radians(20))
"""A wheeled robot usually travels within this angle of its heading, or of the opposite direction."""


class Doubt(NamedTuple):
    """A warning, with the few words that qualify the verdict. Without those, the verdict stands."""

    unchecked: str
    warning: str


def doubts_about(scene: Scenario, path: LoggedPath, measured: MeasuredPath, sampling_margin: float) -> list[Doubt]:
    """Return every reason to trust the verdict less. `scene` is the scenario as the user gave it."""
    min_clearance = float(measured.closest["clearance"])
    doubts = [
        *_breaks(path, float(measured.log.time[-1])),
        *_frozen_pose(path.logs[0]),
        *_frame(scene, path),
        *_clock(scene, path.logs[0]),
        *_heights(scene, path.logs[0]),
        *_heading(path, min_clearance - sampling_margin),
        *_body(scene, path, min_clearance - sampling_margin),
    ]
    if 0 < min_clearance <= sampling_margin:
        warning = (
            f"The poses are too sparse or too noisy to rule out a collision: the robot may have come "
            f"{ceiled(sampling_margin, 2)} m nearer than the {floored(min_clearance)} m that they show. Log more often."
        )
        doubts.append(Doubt("the motion between poses", warning))
    return doubts


def _breaks(path: LoggedPath, end: float) -> Iterator[Doubt]:
    """Yield the doubts about the times before `end` (s) for which the log has no poses to trust."""
    log = path.logs[0]
    gaps = log.gaps[log.times[log.gaps] < end]
    if len(gaps):
        spans = [f"{log.times[index]:.6g} to {log.times[index + 1]:.6g} s" for index in gaps]
        total = np.diff(log.times)[gaps].sum()
        name = f"{counted(len(gaps), 'gap')} in the log"
        yield Doubt(name, f"The robot may have collided during {name}, of {total:.4g} s in all: {listed(spans, 3)}.")
    jumps = path.jumps[log.times[path.jumps] < end]
    if len(jumps):
        sizes = np.linalg.norm(log.positions[jumps + 1] - log.positions[jumps], axis=1)
        places = [f"{size:.2g} m at {time:.6g} s" for size, time in zip(sizes, log.times[jumps], strict=True)]
        warning = f"The pose jumps by {listed(places, 3)}. On one side of a jump, the pose and its clearance are wrong."
        yield Doubt(f"{counted(len(jumps), 'jump')} in the pose", warning)
    for seconds, when in zip(path.end_gaps(end), ("before the first pose", "after the last pose"), strict=True):
        if seconds:
            evidence = "The robot was commanded to move" if log.commands else "The bag has messages"
            yield Doubt(f"the motion {when}", f"{evidence} {seconds:.4g} s {when}. A collision then would not show.")


def _frozen_pose(log: RobotLog) -> Iterator[Doubt]:
    """Yield a doubt if the very same pose is repeated while commands to drive keep coming."""
    if log.simulated or not log.commands or log.commands.kind != "twist":
        return
    latest = (np.searchsorted(log.commands.times, log.times[1:], "right") - 1).clip(min=0)
    is_fresh = np.abs(log.times[1:] - log.commands.times[latest]) < _LONGEST_FREEZE / 2
    is_driven = is_fresh & (np.abs(log.commands.values[latest, 0]) > _SLOWEST_DRIVE)
    is_frozen = is_driven & ~np.diff(log.positions, axis=0).any(axis=1)
    is_frozen[log.gaps] = False
    edges = np.flatnonzero(np.diff(is_frozen, prepend=False, append=False))
    freezes = log.times[edges].reshape(-1, 2)
    spans = [f"{start:.6g} to {end:.6g} s" for start, end in freezes if end - start > _LONGEST_FREEZE]
    if spans:
        warning = (
            f"The position does not change from {listed(spans, 3)}, although the robot is commanded to drive. "
            "Either its localisation had stopped, or the robot was held."
        )
        yield Doubt("a frozen pose", warning)


def _frame(scene: Scenario, path: LoggedPath) -> Iterator[Doubt]:
    """Yield the doubts about whether the log's coordinates are the scene's."""
    log = path.logs[0]
    if log.is_odometry:
        warning = "The poses rest on odometry, which drifts and hides slip. Record tf from the map's frame too."
        yield Doubt("the drift of odometry", warning)
    elif log.frame and log.frame not in MAP_FRAMES:
        warning = f"The poses are in the frame {log.frame}, which is taken to be the scene's. Check that it is."
        yield Doubt(f"the frame {log.frame}", warning)
    is_off = is_off_the_map(scene, log)
    if is_off.any():
        yield Doubt("", f"The path goes off the map at {log.times[is_off.argmax()]:.6g} s: {CHECK_FRAME}.")
    if not scene.sources:
        yield Doubt("", "The scene has no obstacles, so there was nothing to collide with.")
    elif not (scene.workspace_radius or log.simulated or scene.moving) and _is_far_from_obstacles(scene, log):
        warning = f"The path is off the map, over {_FAR_FROM_OBSTACLES:g} m from every obstacle: {CHECK_FRAME}."
        yield Doubt("the log's frame", warning)
    offset = math.dist(scene.robots[0].start, path.positions[0, 0])
    if offset > _FAR_FROM_START:
        yield Doubt("", f"The log begins {offset:.3g} m from the scene's start, which is not used: {CHECK_FRAME}.")
    speed = np.percentile(np.linalg.norm(path.velocities[:, 0], axis=1), 90)
    if speed > _FASTEST_ROBOT and not log.simulated:
        warning = f"The robot moves at {speed:.3g} m/s. Give any other unit in the header, as in x [cm] or time [us]."
        yield Doubt("the log's units", warning)


def _clock(scene: Scenario, log: RobotLog) -> Iterator[Doubt]:
    """Yield the doubts about whether the moving obstacles keep the log's time."""
    start = f"{log.start_time:.15g}"
    if not scene.moving or abs(log.start_time) <= log.interval or (scene.tracks and scene.tracks.start):
        return
    sentence = f"The moving obstacles' time 0 is the log's first pose, at {start} s."
    if scene.tracks:
        remedy = f"If the tracks are on the log's clock, add --set tracks.start={start}."
    elif log.start_time < EPOCH_SECONDS[0]:
        remedy = "If their times are on the log's clock, subtract that from them."
    else:
        yield Doubt("", note(sentence))
        return
    yield Doubt("the moving obstacles' clock", f"{sentence} {remedy}")


def _heights(scene: Scenario, log: RobotLog) -> Iterator[Doubt]:
    """Yield the doubts about whether the log's z should count."""
    heights = in_space(log.positions)[:, 2]
    sentence = f"The log's z is between {heights.min():.3g} and {heights.max():.3g} m"
    is_sphere_in_building = scene.world_file and not scene.robots[0].vehicle
    if scene.dimension == 2 and np.abs(heights).max() > FLYING_HEIGHT:
        remedy = " If the robot flew, give --goal X,Y,Z." if is_sphere_in_building else ""
        ignores_overhangs = scene.world_file and (scene.body.footprint or scene.robots[0].height)
        yield Doubt("the log's z" if ignores_overhangs else "", f"{sentence}, but the audit is 2D.{remedy}")
    elif scene.dimension == 3 and is_sphere_in_building and not log.simulated:
        remedy = "If it drove on the floor, remove the column z or give --goal X,Y."
        yield Doubt("", note(f"{sentence}, and the robot is taken to fly over whatever is lower. {remedy}"))


def _heading(path: LoggedPath, least_clearance: float) -> Iterator[Doubt]:
    """Yield a doubt if a wheeled robot does not face the way it goes. `least_clearance` (m) allows for the sampling."""
    log = path.logs[0]
    footprint = path.setup.body.footprint
    if footprint is None or log.headings is None or log.simulated:
        return
    along_x, along_y = path.velocities[:, 0].T
    speeds = np.hypot(along_x, along_y)
    is_moving = speeds > max(_SLOWEST_DRIVE, np.percentile(speeds, 99) / 2)  # At low speeds, noise gives the direction.
    if is_moving.mean() < 0.1:
        return
    alignments = np.cos(log.headings - np.arctan2(along_y, along_x))[is_moving]
    if np.median(np.abs(alignments)) < _LEAST_ALIGNMENT:
        direction = "sideways"
    elif np.percentile(alignments, 90) < 0:
        direction = "backwards"
    else:
        return
    warning = (
        f"By its headings, the robot moves {direction}. Check that they are of its front, anticlockwise from +x, "
        "and the order of a quaternion's columns."
    )
    yield Doubt("the robot's heading" if 0 < least_clearance <= footprint.reach else "", warning)


def _body(scene: Scenario, path: LoggedPath, least_clearance: float) -> Iterator[Doubt]:
    """Yield the doubts about where the robots' parts were. `least_clearance` (m) allows for the sampling."""
    log = path.logs[0]
    if lacks_heading(scene, log):
        radius = path.setup.scenario.robots[0].radius
        warning = (
            f"The log has no heading, so clearance is measured from a circle of radius {radius:.3g} m around the "
            "footprint, and the true clearance may be larger. Add a column yaw."
        )
        yield Doubt("the robot's heading", warning)
    vehicles = {robot: vehicle for robot, vehicle in enumerate(path.setup.vehicles) if vehicle.footprint}
    if any(vehicle.model.moving_joints and not path.has_joint_positions(robot) for robot, vehicle in vehicles.items()):
        yield Doubt(
            "the joints' motion", "The log has no joint positions, so the robot's joints are taken to be at rest."
        )
    offset = math.hypot(*vehicles[0].model.position[:2]) if vehicles else 0.0
    if log.body_frame and "base" not in log.body_frame:
        warning = (
            f"The poses are of the frame {log.body_frame}, which is taken for the robot's base. If that is a sensor, "
            "choose the base instead, as in --topic pose=/tf:base_link."
        )
        yield Doubt(f"where {log.body_frame} is on the robot", warning)
    elif offset > _LARGEST_OFFSET and not (log.simulated or is_log_of_root(scene, log)):
        warning = (
            f"The poses are taken to be of the point midway between the driven wheels. The model's root is "
            f"{offset:.2g} m from there: if the log is of the root, clearances may be wrong by that much."
        )
        yield Doubt("which point of the robot was logged" if 0 < least_clearance <= offset else "", warning)


def _is_far_from_obstacles(scenario: Scenario, log: RobotLog) -> bool:
    """Return whether the box around the path is far from the box around the obstacles, seen from above."""
    centers, radii = (np.concatenate(part) for part in zip(*(each.extent() for each in scenario.sources), strict=True))
    if not len(radii):
        return False
    low = (centers[:, :2] - radii[:, None]).min(axis=0) - _FAR_FROM_OBSTACLES
    high = (centers[:, :2] + radii[:, None]).max(axis=0) + _FAR_FROM_OBSTACLES
    return bool((log.positions[:, :2].max(axis=0) < low).any() or (log.positions[:, :2].min(axis=0) > high).any())
