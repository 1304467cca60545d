"""What a log cannot show, and the signs that it does not belong to the scene. None of these is ever a plain pass."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.logs.robot_log import MAP_FRAMES, RobotLog
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.rollout.closest import surface_of
from mjnav.scenario.model import Scenario
from mjnav.studies.audit.measuring import MeasuredPath
from mjnav.studies.audit.path import LoggedPath
from mjnav.studies.audit.scene import FLYING_HEIGHT
from mjnav.support.messages import note
from mjnav.support.numbers import ceiled, floored
from mjnav.support.text import counted, listed
from mjnav.world.clearance import FLOOR, MOVER

_CHECK_FRAME = "check that the log is in the scene's frame, and in metres"
_FAR_FROM_OBSTACLES = 20.0
"""A path that never comes this near (m) to an obstacle may be in another frame."""
_FAR_FROM_START = 0.5
_LARGEST_OFFSET = 0.01
"""A model's root may be this far (m) from the point whose pose mjnav takes, without a warning."""
_LONGEST_BLIND_DRIVE = 1.0
"""A robot may be commanded to move this long (s) before its first pose or after its last, without a warning."""


class Doubt(NamedTuple):
    """A warning, with the few words that qualify the verdict. Without those, the verdict stands."""

    unchecked: str
    warning: str


def refuse_path_off_the_map(scenario: Scenario, log: RobotLog) -> None:
    """Raise `InputError` if the path starts beyond the edges of the scene's map, or lies mostly beyond them."""
    is_off = _is_off_the_map(scenario, log)
    if not (is_off[0] or is_off.mean() > 0.5):
        return
    assert scenario.cells
    raise InputError(
        f"the path is off the map: it spans {_extent(log.positions)}, and the map's free space spans "
        f"{_extent(scenario.cells.free_corners)}: {_CHECK_FRAME}"
    )


def refuse_unusable_path(scene: Scenario, path: LoggedPath, measured: MeasuredPath) -> None:
    """Raise `InputError` if the log gives no verdict. `scene` is the scenario as the user gave it."""
    contact = measured.first_touch
    log = path.logs[0]
    for source in path.setup.scenario.sources:
        for start in in_space(path.positions[0]):
            if source.why_enclosed(start, "start"):
                raise InputError(f"the path starts inside a closed mesh of the {source.noun}: {_CHECK_FRAME}")
    if contact["clearance"] > 0:
        if not (log.has_moved or log.simulated):
            raise InputError(f"the robot never moved in {log.times[-1]:.4g} s: check that these are the right poses")
        return
    surface = path.setup.name_of(surface_of(contact))
    if contact["surface_kind"] == FLOOR and contact["time"] <= log.times[1]:
        raise InputError("the robot is tipped over in its first pose: give the pose of its base, with z up")
    if _lacks_heading(scene, log):
        raise InputError(
            f"it has no heading, and at {contact['time']:.5g} s the robot is so near {surface} that its heading "
            "decides whether it collided: add a column yaw"
        )
    if contact["time"] == 0 and contact["surface_kind"] != MOVER:
        start = ", ".join(f"{value:.6g}" for value in path.positions[0, contact["robot"]])
        raise InputError(f"the path starts in collision with {surface}, or off the map, at ({start}): {_CHECK_FRAME}")


def doubts_about(scene: Scenario, path: LoggedPath, measured: MeasuredPath, sampling_margin: float) -> list[Doubt]:
    """Return every reason to trust the verdict less. `scene` is the scenario as the user gave it."""
    min_clearance = float(measured.closest["clearance"])
    doubts = [
        *_breaks(path, float(measured.log.time[-1])),
        *_frame(scene, path),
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
    if log.commands and log.commands.kind == "twist":
        moving = log.commands.times[log.commands.values.any(axis=1)]
        before, after = -moving.min(initial=0.0), moving.max(initial=0.0) - log.times[-1]
        for seconds, when in ((before, "before the first pose"), (after, "after the last pose")):
            if seconds > _LONGEST_BLIND_DRIVE:
                yield Doubt(f"the motion {when}", f"The robot was commanded to move {seconds:.4g} s {when}.")


def _frame(scene: Scenario, path: LoggedPath) -> Iterator[Doubt]:
    """Yield the doubts about whether the log's coordinates and times are the scene's."""
    log = path.logs[0]
    if log.is_odometry:
        warning = "The poses rest on odometry, which drifts and hides slip. Record tf from the map's frame too."
        yield Doubt("the drift of odometry", warning)
    elif log.frame and log.frame not in MAP_FRAMES:
        warning = f"The poses are in the frame {log.frame}, which is taken to be the scene's. Check that it is."
        yield Doubt(f"the frame {log.frame}", warning)
    is_off = _is_off_the_map(scene, log)
    if is_off.any():
        yield Doubt("", f"The path goes off the map at {log.times[is_off.argmax()]:.6g} s: {_CHECK_FRAME}.")
    if not scene.sources:
        yield Doubt("", "The scene has no obstacles, so there was nothing to collide with.")
    elif not (scene.workspace_radius or log.simulated or scene.moving) and _is_far_from_obstacles(scene, log):
        warning = f"The path is off the map, over {_FAR_FROM_OBSTACLES:g} m from every obstacle: {_CHECK_FRAME}."
        yield Doubt("the log's frame", warning)
    offset = math.dist(scene.robots[0].start, path.positions[0, 0])
    if offset > _FAR_FROM_START:
        yield Doubt("", f"The log begins {offset:.3g} m from the scene's start, which is not used: {_CHECK_FRAME}.")
    if scene.moving and log.start_time:
        yield Doubt("", note(f"The moving obstacles' time 0 is the log's first pose, at {log.start_time:.12g} s."))
    heights = in_space(log.positions)[:, 2]
    if scene.dimension == 2 and np.abs(heights).max() > FLYING_HEIGHT:
        remedy = " If the robot flew, give --goal X,Y,Z." if scene.world_file and not scene.body.footprint else ""
        yield Doubt(
            "", f"The log's z is between {heights.min():.3g} and {heights.max():.3g} m, but the audit is 2D.{remedy}"
        )


def _body(scene: Scenario, path: LoggedPath, least_clearance: float) -> Iterator[Doubt]:
    """Yield the doubts about where the robots' parts were. `least_clearance` (m) allows for the sampling."""
    log = path.logs[0]
    if _lacks_heading(scene, log):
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
    if offset > _LARGEST_OFFSET and not log.simulated:
        warning = (
            f"The poses are taken to be of the point midway between the driven wheels. The model's root is "
            f"{offset:.2g} m from there: if the log is of the root, clearances may be wrong by that much."
        )
        yield Doubt("which point of the robot was logged" if 0 < least_clearance <= offset else "", warning)


def _lacks_heading(scene: Scenario, log: RobotLog) -> bool:
    return scene.body.footprint is not None and log.headings is None


def _is_off_the_map(scenario: Scenario, log: RobotLog) -> Array:
    """Return, for each pose, whether it is beyond the edges of the scenario's map. Without a map, none is."""
    cells = scenario.cells
    if cells is None:
        return np.zeros(len(log.times), bool)
    corner, *ends = cells.to_world(np.array([(0, 0), (cells.blocked.shape[1], 0), (0, cells.blocked.shape[0])]))
    fractions = (log.positions[:, :2] - corner) @ np.linalg.inv(ends - corner)
    return ((fractions < 0) | (fractions > 1)).any(axis=1)


def _is_far_from_obstacles(scenario: Scenario, log: RobotLog) -> bool:
    """Return whether the box around the path is far from the box around the obstacles, seen from above."""
    centers, radii = (np.concatenate(part) for part in zip(*(each.extent() for each in scenario.sources), strict=True))
    if not len(radii):
        return False
    low = (centers[:, :2] - radii[:, None]).min(axis=0) - _FAR_FROM_OBSTACLES
    high = (centers[:, :2] + radii[:, None]).max(axis=0) + _FAR_FROM_OBSTACLES
    return bool((log.positions[:, :2].max(axis=0) < low).any() or (log.positions[:, :2].min(axis=0) > high).any())


def _extent(points: Array) -> str:
    low, high = points.min(axis=0), points.max(axis=0)
    return f"x from {low[0]:.6g} to {high[0]:.6g} m and y from {low[1]:.6g} to {high[1]:.6g} m"
