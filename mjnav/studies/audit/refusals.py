"""The logs that give no verdict, because they do not belong to the scene or do not show enough."""

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.logs import RobotLog
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.rollout.closest import surface_of
from mjnav.scenario.model import Scenario
from mjnav.studies.audit.measuring import MeasuredPath
from mjnav.studies.audit.path import LoggedPath
from mjnav.world.clearance import FLOOR, MOVER

CHECK_FRAME = "check that the log is in the scene's frame, and in metres"


def refuse_path_off_the_map(scenario: Scenario, log: RobotLog) -> None:
    """Raise `InputError` if the path starts beyond the edges of the scene's map, or lies mostly beyond them."""
    is_off = is_off_the_map(scenario, log)
    if not (is_off[0] or is_off.mean() > 0.5):
        return
    assert scenario.cells
    raise InputError(
        f"the path is off the map: it spans {_extent(log.positions)}, and the map's free space spans "
        f"{_extent(scenario.cells.free_corners)}: {CHECK_FRAME}"
    )


def refuse_unusable_path(scene: Scenario, path: LoggedPath, measured: MeasuredPath) -> None:
    """Raise `InputError` if the log gives no verdict. `scene` is the scenario as the user gave it."""
    contact = measured.first_touch
    log = path.logs[0]
    for source in path.setup.scenario.sources:
        for start in in_space(path.positions[0]):
            if source.why_enclosed(start, "start"):
                raise InputError(f"the path starts inside a closed mesh of the {source.noun}: {CHECK_FRAME}")
    if contact["clearance"] > 0:
        if not (log.has_moved or log.simulated):
            raise InputError(f"the robot never moved in {log.times[-1]:.4g} s: check that these are the right poses")
        return
    surface = path.setup.name_of(surface_of(contact))
    if contact["surface_kind"] == FLOOR and contact["time"] <= log.times[1]:
        raise InputError(
            "the robot is tipped over in its first pose: give the pose of its base, with z up, and check the order "
            "of the quaternion's columns"
        )
    if lacks_heading(scene, log):
        raise InputError(
            f"it has no heading, and at {contact['time']:.5g} s the robot is so near {surface} that its heading "
            "decides whether it collided: add a column yaw"
        )
    if contact["time"] == 0 and contact["surface_kind"] != MOVER:
        start = ", ".join(f"{value:.6g}" for value in path.positions[0, contact["robot"]])
        remedy = CHECK_FRAME
        if scene.dimension == 3:
            remedy += ". A flight must be cut to begin after the take-off and to end before the landing"
        raise InputError(f"the path starts in collision with {surface}, or off the map, at ({start}): {remedy}")


def lacks_heading(scene: Scenario, log: RobotLog) -> bool:
    """Return whether the robot's clearance depends on its heading, and the log has none."""
    return scene.body.footprint is not None and log.headings is None


def is_off_the_map(scenario: Scenario, log: RobotLog) -> Array:
    """Return, for each pose, whether it is beyond the edges of the scenario's map. Without a map, none is."""
    cells = scenario.cells
    if cells is None:
        return np.zeros(len(log.times), bool)
    corner, *ends = cells.to_world(np.array([(0, 0), (cells.blocked.shape[1], 0), (0, cells.blocked.shape[0])]))
    fractions = (log.positions[:, :2] - corner) @ np.linalg.inv(ends - corner)
    return ((fractions < 0) | (fractions > 1)).any(axis=1)


def _extent(points: Array) -> str:
    low, high = points.min(axis=0), points.max(axis=0)
    return f"x from {low[0]:.6g} to {high[0]:.6g} m and y from {low[1]:.6g} to {high[1]:.6g} m"
